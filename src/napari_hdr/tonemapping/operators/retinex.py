"""Multiscale retinex (Jobson, Rahman and Woodell 1997)."""

from typing import Annotated

import numpy as np

from ...core.colour import srgb_decode
from ...core.filters import blur
from ...core.settings import About
from ..scene import Scene, Tones


def retinex(
    scene: Scene,
    *,
    surround: Annotated[
        float, About("The widest surround, as a share of the longer side.", 0.005, 1, True)
    ] = 0.35,
    scales: Annotated[
        int, About("How many surrounds, each a quarter of the last.", 1, 5, True)
    ] = 3,
) -> Tones:
    """The log ratio of each pixel to its surrounds (Jobson et al. 1997). It shows halos well."""
    widest = surround * max(scene.stops.shape)
    surrounds = sum(np.log2(blur(scene.luminance, widest / 4**n)) for n in range(scales)) / scales
    ratio = scene.stops - surrounds
    low, high = scene.once("range", lambda: np.percentile(ratio[::3, ::3], [1, 99.5]).tolist())
    middle, extent = (low + high) / 2, max(high - low, 3)
    return Tones(
        lambda value: srgb_decode(((np.log2(value) - middle) / extent + 0.5).clip(0, 1)),
        np.exp2(ratio),
        {"adaptation": np.asarray(surrounds), "detail": ratio},
    )
