"""Ashikhmin (2002)."""

from typing import Annotated

import numpy as np

from ...core.colour import srgb_decode
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones
from ..surround import Adaptation, Surround, widest_even
from ..view import View

_SIGMAS = 0.5, 1, 2, 4, 8, 16  # pixels


def capacity(luminance: Array) -> Array:
    """The number of just visible steps up to so many cd/m²."""
    log = np.log(luminance)
    ranges = [luminance < 0.0034, luminance < 1, luminance < 7.2444]
    steps = [luminance / 0.0014, 2.4483 + (log + 5.684) / 0.4027, 16.563 + (luminance - 1) / 0.4027]
    return np.select(ranges, steps, 32.0693 + (log - 1.9802) / 0.0556)


def ashikhmin(
    scene: Scene,
    *,
    threshold: Annotated[float, About("The contrast that ends a surround.", 0.05, 1, True)] = 0.5,
    adaptation: Annotated[
        float, About("The scene's log average, in cd/m².", 0.01, 1e4, True)
    ] = 20.0,
) -> Tones:
    """Map a local adaptation by perceptual capacity, and keep local contrast (Ashikhmin 2002).

    The surrounds double from 1 to 8 pixels, where the paper steps by one up to 10.
    """
    surrounds = [Surround(scene, sigma) for sigma in _SIGMAS]
    # A scene of little range is not stretched over the display.
    ends = [min(scene.percentile(0.1), 0.25), max(scene.percentile(99.9), 4)]
    low, high = capacity(adaptation * np.array(ends)).tolist()

    def adapted(view: View) -> Adaptation:
        blurs = (surround.at(view) for surround in surrounds)
        return widest_even(blurs, threshold, [0] * len(_SIGMAS), view.luminance)  # Eq. 2

    def local(view: View) -> Array:
        around = adapted(view).luminance
        share = (capacity(adaptation * around) - low) / (high - low)  # Eq. 8
        # Equal steps of capacity are equally visible, as the display's levels are.
        return np.log2(srgb_decode(share.clip(0.002)) / around) + view.stops  # Eq. 4

    def layers() -> dict[str, Array]:
        found = adapted(scene.working)
        return {"adaptation": np.log2(found.luminance), "chosen-scale": found.scale}

    return Tones(local=local, layers=layers, reach=max(each.reach for each in surrounds))
