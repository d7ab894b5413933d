"""Photographic tone reproduction (Reinhard, Stark, Shirley and Ferwerda 2002)."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones
from ..surround import Adaptation, Surround, widest_even
from ..view import View

_SIZES = [1.6**n for n in range(9)]  # the paper's scales s, in pixels, and one to test the last by
_MIDDLE_GREY = 0.18
_LEAST_RANGE = 1e-3  # stops, so that an even scene divides by no zero
Key = Annotated[
    float | None,
    About("The grey that the log average becomes.", 0.01, 2, common=True, typical=0.18),
]


def automatic_key(scene: Scene) -> float:
    """Reinhard (2003): by where the log average lies between the 1st and 99th percentiles."""
    low, high = np.log2([scene.percentile(1), scene.percentile(99)])
    # (2 log L̄ − log Lmin − log Lmax) / (log Lmax − log Lmin), in which log L̄ is 0.
    place = (-low - high) / max(high - low, _LEAST_RANGE)
    return float(_MIDDLE_GREY * 4 ** np.clip(place, -1, 1))


def reinhard(
    scene: Scene,
    *,
    key: Key = None,
    white: Annotated[
        float | None,
        About("The scaled luminance that burns out to white.", 0.1, 1e4, common=True, typical=16),
    ] = None,
) -> Tones:
    """The global photographic curve (Reinhard et al. 2002)."""
    key = key or automatic_key(scene)
    white = white or max(key * scene.percentile(100), 1.0)  # below 1 it would add contrast

    def curve(world: Array) -> Array:
        """L (1 + L / Lwhite²) / (1 + L), for the scaled luminance L."""
        scaled = key * world
        return scaled * (1 + scaled / white**2) / (1 + scaled)

    return Tones(curve)


def reinhard_local(
    scene: Scene,
    *,
    key: Key = None,
    sharpening: Annotated[float, About("The paper's φ.", 1, 16, common=True)] = 8.0,
    threshold: Annotated[
        float, About("The contrast that ends a surround, ε.", 0.005, 0.5, common=True)
    ] = 0.05,
) -> Tones:
    """Dodging and burning, by the widest surround that holds no edge (Reinhard et al. 2002)."""
    key = key or automatic_key(scene)
    # Each Gaussian has a sigma of α s / √2, with α = 1 / (2 √2) (Eq. 5).
    surrounds = [Surround(scene, size / 4) for size in _SIZES]
    # The blurs are of luminance before the key, which cancels in Eq. 7.
    slack = [2**sharpening / size**2 for size in _SIZES]

    def adaptation(view: View) -> Adaptation:
        return widest_even((surround.at(view) for surround in surrounds), threshold, slack)  # Eq. 8

    def local(view: View) -> Array:
        """Eq. 9, L / (1 + V), with the key divided out of both."""
        return view.stops - np.log2(1 / key + adaptation(view).luminance)

    def layers() -> dict[str, Array]:
        found = adaptation(scene.working)
        return {"adaptation": np.log2(key * found.luminance), "chosen-scale": found.scale}

    return Tones(local=local, layers=layers, reach=max(each.reach for each in surrounds))
