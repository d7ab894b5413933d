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
# Chosen by eye.
_BLACK = 0.1  # the percentiles that become black and white
_WHITE = 99.9
_LEAST_RATIO = 4  # of each to the log average, so that a scene of little range is not stretched
_DARKEST_LEVEL = 0.002  # of the display, since 0 has no logarithm


def capacity(luminance: Array) -> Array:
    """The number of just visible steps up to so many cd/m².

    It is the integral of 1 / threshold, for a threshold in four pieces. Each starts from the
    steps up to its lower end.
    """
    log = np.log(luminance)
    dark = luminance / 0.0014
    rods = 2.4483 + (log + 5.684) / 0.4027  # log(L / 0.0034)
    dusk = 16.563 + (luminance - 1) / 0.4027
    cones = 32.0693 + (log - 1.9802) / 0.0556  # log(L / 7.2444)
    pieces = [luminance < 0.0034, luminance < 1, luminance < 7.2444]
    return np.select(pieces, [dark, rods, dusk], default=cones)


def ashikhmin(
    scene: Scene,
    *,
    threshold: Annotated[
        float, About("The contrast that ends a surround.", 0.05, 1, common=True)
    ] = 0.5,
    adaptation: Annotated[
        float, About("The scene's log average, in cd/m².", 0.01, 1e4, common=True)
    ] = 20.0,
) -> Tones:
    """Map a local adaptation by perceptual capacity, and keep local contrast (Ashikhmin 2002).

    The surrounds double from 1 to 8 pixels, where the paper steps by one up to 10.
    """
    surrounds = [Surround(scene, sigma) for sigma in _SIGMAS]
    black = min(scene.percentile(_BLACK), 1 / _LEAST_RATIO)
    white = max(scene.percentile(_WHITE), _LEAST_RATIO)
    low, high = capacity(adaptation * np.array([black, white])).tolist()

    def adapted(view: View) -> Adaptation:
        blurs = (surround.at(view) for surround in surrounds)
        no_slack = [0] * len(_SIGMAS)
        return widest_even(blurs, threshold, no_slack, at_an_edge=view.luminance)  # Eq. 2

    def local(view: View) -> Array:
        around = adapted(view).luminance
        level = (capacity(adaptation * around) - low) / (high - low)  # Eq. 8
        # Equal steps of capacity are equally visible, as the display's levels are.
        shown = srgb_decode(level.clip(_DARKEST_LEVEL))
        return np.log2(shown / around) + view.stops  # Eq. 4

    def layers() -> dict[str, Array]:
        found = adapted(scene.working)
        return {"adaptation": np.log2(found.luminance), "chosen-scale": found.scale}

    return Tones(local=local, layers=layers, reach=max(each.reach for each in surrounds))
