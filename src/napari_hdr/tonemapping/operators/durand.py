"""Durand and Dorsey (2002)."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ..bilateral import bilateral
from ..scene import Scene, Tones

Spatial = Annotated[float, About("The filter's reach, as a share of the longer side.", 0.005, 0.2)]
Tonal = Annotated[float, About("The filter's reach in tone, in log10 units.", 0.05, 2)]
STOPS_PER_DECADE = float(np.log2(10))


def durand(
    scene: Scene,
    *,
    contrast: Annotated[float, About("The contrast left in the base layer.", 2, 1000, True)] = 30.0,
    spatial: Spatial = 0.02,
    tonal: Tonal = 0.4,
) -> Tones:
    """Compress the bilateral filter's base layer, and keep the detail (Durand and Dorsey 2002)."""
    base = bilateral(scene.stops, spatial, tonal * STOPS_PER_DECADE)
    detail = scene.stops - base
    low, high = scene.once("base", lambda: np.percentile(base[::3, ::3], [0.1, 99.9]).tolist())
    compression = min(1.0, float(np.log2(contrast)) / max(high - low, 1e-3))
    local = np.exp2((base - high) * compression + detail)
    return Tones(local=local, layers={"base": base, "detail": detail})
