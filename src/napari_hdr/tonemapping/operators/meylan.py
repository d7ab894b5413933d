"""The Retinex-based adaptive filter (Meylan and Süsstrunk 2006)."""

from typing import Annotated

import numpy as np

from ...core.colour import srgb_decode
from ...core.filters import factor_for, gaussian, shrink
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones
from ..view import View

_MASK_SIDE = 200  # pixels; the paper too finds its mask on a small image
_DIRECTIONS = 16
_WHITE = 99.9  # the percentile that is 1, where the paper takes the greatest
_ENDS = 1, 99  # the percentiles of the result that become black and white
_LEAST_RANGE = 0.3
_EDGE = 0.08, 0.2  # Canny's two thresholds


def meylan(
    scene: Scene,
    *,
    surround: Annotated[
        float, About("The surround, as a share of the longer side.", 0.01, 0.25, True)
    ] = 0.0625,
    past_edges: Annotated[
        float, About("The share of it that is left beyond a strong edge.", 0.05, 1, True)
    ] = 0.5,
) -> Tones:
    """Retinex with a surround that stops at edges, against halos (Meylan and Süsstrunk 2006).

    It works on luminance, where the paper takes the colours' first principal component. So the
    colour settings act as they do for other operators, and a stack's hues do not drift.
    """
    white = scene.percentile(_WHITE)
    mean_log = float(np.log(np.maximum(100 * scene.values / white, 1e-9)).mean())
    exponent = float(np.clip(mean_log / 6 + 2 / 3, 1 / 3, 1))  # Eq. 4: darker is bent more

    def adapted(view: View) -> Array:
        return np.minimum(view.luminance / np.float32(white), 1) ** exponent

    coarser = factor_for(scene.stops.shape, _MASK_SIDE)
    small = shrink(adapted(scene.working), coarser)
    mask = _log(adaptive_mask(small, surround * max(small.shape), past_edges))
    mask = gaussian(mask, 1.0)  # or its pixels would show in the picture

    def retinex(view: View) -> Array:
        own = _log(adapted(view))
        beta = 1 - 1 / (1 + np.exp(-10 * (own - 0.5)))  # Eq. 12: white stays white, and black black
        return own - beta * view.lifted(mask, coarser)  # Eq. 11

    low, high = scene.range_of("result", retinex(scene.working), *_ENDS)
    extent = max(high - low, _LEAST_RANGE)
    return Tones(
        lambda value: srgb_decode((1 + (np.log2(value) - high) / extent).clip(0, 1)),
        retinex,
        lambda: {"adaptation": scene.working.lifted(mask, coarser), "base": adapted(scene.working)},
    )


def _log(share: Array) -> Array:
    """From 0 at a hundredth of white, to 1 at white (Eq. 9)."""
    return np.log10(np.maximum(100 * share, 0.1)) / 2


def adaptive_mask(image: Array, sigma: float, past_edges: float) -> Array:
    """Eq. 7 and 8: a mean along rays, whose Gaussian narrows once a ray has crossed an edge."""
    from skimage.feature import canny

    edges = canny(image, 1.0, *_EDGE, mode="nearest")
    reach, (height, width) = max(round(2 * sigma), 1), image.shape
    padded, padded_edges = np.pad(image, reach, "edge"), np.pad(edges, reach)
    total, weights = image.copy(), np.ones_like(image)
    for angle in np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False):
        crossed = np.zeros(image.shape, bool)
        for radius in range(1, reach + 1):
            top, left = reach + round(radius * np.sin(angle)), reach + round(radius * np.cos(angle))
            there = slice(top, top + height), slice(left, left + width)
            crossed |= padded_edges[there]
            wide, narrow = np.exp(
                -((radius / (sigma * np.array([1, past_edges]))) ** 2), dtype="f4"
            )
            weight = np.where(crossed, narrow, wide)
            total += weight * padded[there]
            weights += weight
    return total / weights
