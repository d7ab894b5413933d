"""Durand and Dorsey (2002): log L′ = c × (base − its greatest) + (log L − base)."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ..bilateral import Grid, headroom_of
from ..scene import STOPS_PER_DECADE, Scene, Tones

Spatial = Annotated[float, About("The filter's reach, as a share of the longer side.", 0.005, 0.2)]
Tonal = Annotated[float, About("The filter's reach in tone, in log10 units.", 0.05, 2)]
_ENDS = 0.1, 99.9  # percentiles, where the paper takes the least and the greatest
_LEAST_RANGE = 1e-3  # stops, so that an even scene divides by no zero


def durand(
    scene: Scene,
    *,
    contrast: Annotated[
        float, About("The contrast left in the base layer.", 2, 1000, common=True)
    ] = 30.0,
    spatial: Spatial = 0.02,
    tonal: Tonal = 0.4,
) -> Tones:
    """Compress the bilateral filter's base layer, and keep the detail (Durand and Dorsey 2002)."""
    grid = Grid.of(scene.stops, spatial, tonal * STOPS_PER_DECADE, headroom_of(scene.working))
    base = grid.filtered()
    detail = grid.levels - base
    base_layer = grid.at(base, scene.working)
    low, high = scene.range_of("base", base_layer, *_ENDS)
    compression = min(1.0, float(np.log2(contrast)) / max(high - low, _LEAST_RANGE))  # c
    toned = (base - high) * compression + detail
    return Tones(
        local=lambda view: grid.at(toned, view),
        layers=lambda: {"base": base_layer, "detail": scene.stops - base_layer},
    )
