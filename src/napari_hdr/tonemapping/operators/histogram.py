"""Ward Larson, Rushmeier and Piatko (1997), as in Pirinen (2007, section 5.2.2)."""

from typing import Annotated, NamedTuple

import numpy as np

from ...core.filters import factor_for, shrink
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones

_BINS = 100
_FOVEAL = 128  # samples across the image, each about a degree of view
_FEWEST_LEFT = 0.025  # the share of the samples below which the paper gives up trimming
_SETTLED = 0.001  # the share trimmed in a last round. The paper's 2.5% leaves the ceiling broken.
_LEAST_WHITE = 1.0  # in natural logarithms over the log average, so that an even scene is grey


class _Curve(NamedTuple):
    logs: Array  # natural logarithms of luminance
    shares: Array  # of the display's range in logarithms, at each


def histogram(
    scene: Scene,
    *,
    contrast: Annotated[
        float, About("The display's white over its black.", 10, 1000, common=True)
    ] = 100.0,
) -> Tones:
    """Equalise log luminance, but never add contrast that the scene lacks (Ward Larson 1997)."""
    foveal = np.log(shrink(scene.luminance, factor_for(scene.luminance.shape, _FOVEAL)))
    logs, shares = scene.once("histogram", lambda: _adjust(foveal, float(np.log(contrast))))

    def curve(world: Array) -> Array:
        over_black = contrast ** np.interp(np.log(world), logs, shares)
        return (over_black - 1) / (contrast - 1)

    return Tones(curve)


def _adjust(logs: Array, display_range: float) -> _Curve:
    """The cumulative histogram under its ceiling. A scene that fits the display stays linear."""
    low, high = float(logs.min()), float(logs.max())
    if high - low <= display_range:
        return _linear(max(high, _LEAST_WHITE), display_range)
    counts, edges = np.histogram(logs, _BINS, (low, high))
    trimmed = _under_ceiling(counts.astype(float), edges[1] - edges[0], display_range)
    if trimmed is None:
        return _linear(display_range / 2, display_range)
    return _Curve(edges, np.append(0, np.cumsum(trimmed)) / trimmed.sum())


def _under_ceiling(counts: Array, bin_width: float, display_range: float) -> Array | None:
    """Trim until f(b) ≤ T Δb / (log Ldmax − log Ldmin), where T is the total that is left.

    None if next to nothing is left, as when the filled bins together span less than the display.
    """
    fewest = _FEWEST_LEFT * counts.sum()
    while counts.sum() >= fewest:
        ceiling = counts.sum() * bin_width / display_range
        trimmed = np.minimum(counts, ceiling)
        if (counts - trimmed).sum() <= _SETTLED * trimmed.sum():
            return trimmed
        counts = trimmed
    return None


def _linear(white: float, display_range: float) -> _Curve:
    return _Curve(np.array([white - display_range, white]), np.array([0, 1]))
