"""Multiscale retinex (Jobson, Rahman and Woodell 1997)."""

from typing import Annotated

import numpy as np

from ...core.colour import srgb_decode
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones
from ..surround import Surround
from ..view import View

# Chosen by eye.
_NARROWER = 4  # each surround than the last
_ENDS = 1, 99.5  # the percentiles that become black and white
_LEAST_RANGE = 3  # stops between them, so that an even scene's noise is not stretched


def retinex(
    scene: Scene,
    *,
    surround: Annotated[
        float, About("The widest surround, as a share of the longer side.", 0.005, 1, common=True)
    ] = 0.35,
    scales: Annotated[
        int, About("How many surrounds, each a quarter of the last.", 1, 5, common=True)
    ] = 3,
) -> Tones:
    """The log ratio of each pixel to its surrounds (Jobson et al. 1997). It shows halos well."""
    widest = surround * max(scene.stops.shape) * scene.step
    surrounds = [Surround(scene, widest / _NARROWER**n) for n in range(scales)]

    def ratio(view: View) -> Array:
        """The mean of log L − log(F ∗ L), over the surrounds F."""
        return view.stops - sum(np.log2(each.at(view)) for each in surrounds) / scales

    detail = ratio(scene.working)
    low, high = scene.range_of("ratio", detail, *_ENDS)
    middle = (low + high) / 2
    extent = max(high - low, _LEAST_RANGE)

    def curve(light: Array) -> Array:
        """The display's level is straight in the log ratio."""
        level = (np.log2(light) - middle) / extent + 0.5
        return srgb_decode(level.clip(0, 1))

    return Tones(
        curve,
        local=ratio,
        layers=lambda: {"adaptation": scene.stops - detail, "detail": detail},
        reach=max(each.reach for each in surrounds),
    )
