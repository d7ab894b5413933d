"""Ward Larson, Rushmeier and Piatko (1997)."""

from typing import Annotated

import numpy as np

from ...core.filters import factor_for, shrink
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones

_BINS = 100
_FOVEAL = 128  # samples across the image, each about a degree of view


def histogram(
    scene: Scene,
    *,
    contrast: Annotated[
        float, About("The display's white over its black.", 10, 1000, True)
    ] = 100.0,
) -> Tones:
    """Equalise log luminance, but never add contrast that the scene lacks (Ward Larson 1997)."""
    foveal = np.log(shrink(scene.luminance, factor_for(scene.luminance.shape, _FOVEAL)))
    edges, shares = scene.once("histogram", lambda: _adjust(foveal, float(np.log(contrast))))

    def curve(world: Array) -> Array:
        return (contrast ** np.interp(np.log(world), edges, shares) - 1) / (contrast - 1)

    return Tones(curve)


def _adjust(logs: Array, display_range: float) -> tuple[Array, Array]:
    low, high = float(logs.min()), float(logs.max())
    if high - low > display_range:
        counts, edges = np.histogram(logs, _BINS, (low, high))
        counts, tolerance = counts.astype(float), 0.025 * logs.size
        while counts.sum() >= tolerance:
            trimmed = np.minimum(counts, counts.sum() * (edges[1] - edges[0]) / display_range)
            trimmings, counts = (counts - trimmed).sum(), trimmed
            if trimmings <= 0.001 * counts.sum():  # the paper's 2.5% leaves the ceiling broken
                return edges, np.append(0, np.cumsum(counts)) / counts.sum()
    top = max(high, 1.0) if high - low <= display_range else display_range / 2
    return np.array([top - display_range, top]), np.array([0, 1])  # the scene fits: stay linear
