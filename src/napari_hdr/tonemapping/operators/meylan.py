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
_WHITE = 99.9  # the percentile that is 1, where the paper takes the greatest
_ENDS = 1, 99  # the percentiles of the result that become black and white
_TINY = 1e-9  # keeps a logarithm finite

# Chosen by eye.
_LEAST_RANGE = 0.3  # between those ends, so that an even scene is not stretched
_DIRECTIONS = 16  # of the rays from each pixel
_RAY_LENGTH = 2  # sigmas
_EDGE_BLUR = 1.0  # pixels, before edges are sought
_EDGE = 0.08, 0.2  # Canny's two thresholds
_MASK_BLUR = 1.0  # of the mask's pixels, or they would show in the picture


def meylan(
    scene: Scene,
    *,
    surround: Annotated[
        float, About("The surround, as a share of the longer side.", 0.01, 0.25, common=True)
    ] = 0.0625,
    past_edges: Annotated[
        float, About("The share of it that is left beyond a strong edge.", 0.05, 1, common=True)
    ] = 0.5,
) -> Tones:
    """Retinex with a surround that stops at edges, against halos (Meylan and Süsstrunk 2006).

    It works on luminance, where the paper takes the colours' first principal component. So the
    colour settings act as they do for other operators, and a stack's hues do not drift.
    """
    white = scene.percentile(_WHITE)
    exponent = _global_exponent(scene.values, white)

    def adapted(view: View) -> Array:
        return np.minimum(view.luminance / np.float32(white), 1) ** exponent

    coarser = factor_for(scene.stops.shape, _MASK_SIDE)
    small = shrink(adapted(scene.working), coarser)
    mask = _log(adaptive_mask(small, surround * max(small.shape), past_edges))
    mask = gaussian(mask, _MASK_BLUR)

    def retinex(view: View) -> Array:
        own = _log(adapted(view))
        beta = 1 - 1 / (1 + np.exp(-10 * (own - 0.5)))  # Eq. 12: white stays white, and black black
        return own - beta * view.lifted(mask, coarser)  # Eq. 11

    low, high = scene.range_of("result", retinex(scene.working), *_ENDS)
    extent = max(high - low, _LEAST_RANGE)

    def curve(light: Array) -> Array:
        result = np.log2(light)  # `local` is taken to be in stops, which this undoes
        return srgb_decode((1 + (result - high) / extent).clip(0, 1))

    def layers() -> dict[str, Array]:
        return {"adaptation": scene.working.lifted(mask, coarser), "base": adapted(scene.working)}

    return Tones(curve, local=retinex, layers=layers)


def _global_exponent(luminances: Array, white: float) -> float:
    """Eq. 4: a darker scene is bent more. Its key is taken with white at 100."""
    mean_log = float(np.log(np.maximum(100 * luminances / white, _TINY)).mean())
    return float(np.clip(mean_log / 6 + 2 / 3, 1 / 3, 1))


def _log(share: Array) -> Array:
    """From 0 at a hundredth of white, to 1 at white (Eq. 9)."""
    return np.log10(np.maximum(100 * share, 0.1)) / 2


def adaptive_mask(image: Array, sigma: float, past_edges: float) -> Array:
    """Eq. 7 and 8: a mean along rays, whose Gaussian narrows once a ray has crossed an edge."""
    from skimage.feature import canny

    edges = canny(image, _EDGE_BLUR, *_EDGE, mode="nearest")
    height, width = image.shape
    reach = max(round(_RAY_LENGTH * sigma), 1)
    padded = np.pad(image, reach, "edge")
    padded_edges = np.pad(edges, reach)
    radii = np.arange(reach + 1)
    wide = np.exp(-((radii / sigma) ** 2), dtype=np.float32)
    narrow = np.exp(-((radii / (sigma * past_edges)) ** 2), dtype=np.float32)

    total = image.copy()
    weights = np.ones_like(image)
    for angle in np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False):
        crossed = np.zeros(image.shape, bool)
        for radius in range(1, reach + 1):
            top = reach + round(radius * np.sin(angle))
            left = reach + round(radius * np.cos(angle))
            there = slice(top, top + height), slice(left, left + width)
            crossed |= padded_edges[there]
            weight = np.where(crossed, narrow[radius], wide[radius])
            total += weight * padded[there]
            weights += weight
    return total / weights
