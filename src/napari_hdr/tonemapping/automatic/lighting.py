"""Evening out the lighting. All is in stops, and the constants were chosen by eye."""

import numpy as np
from scipy import ndimage

from ...core.ramp import Ramp
from ...core.types import Array
from .split import Patches

_RANGE = 6.0  # that the lighting may span on the display
_DARKEST = 0.01  # the quantiles between which it does
_BRIGHTEST = 0.997
_LEAST_SPAN = 1e-3  # so that an even scene divides by no zero
_SHADOWS = 2  # below the darkest, over which the slope returns to 1

_SPACING = 0.1  # of the curve's points
_MARGIN = 40  # how far they reach beyond the darkest and the brightest

_HISTOGRAM_BLUR = 1.2
_RAREST = 0.05  # the histogram's floor, as a share of its peak
_EQUALISING = 0.35  # the histogram's power in the slope: 1 would equalise it, and 0 ignore it

_HELD_FROM = -0.2  # from white
_HELD_BACK = 0.45  # the share of what lies above that


def even_out(patches: Patches, strength: float) -> Ramp:
    """A rising curve of the base layer, which leaves the log average where it is.

    As in Ward Larson et al. (1997), its slope follows the histogram and is never above 1. A
    `strength` of 0 makes the slope 1 throughout.
    """
    darkest = patches.quantile(patches.base, _DARKEST)
    brightest = patches.quantile(patches.base, _BRIGHTEST)
    stops = np.arange(darkest - _MARGIN, brightest + _MARGIN, _SPACING)

    slope = _commonness(patches, stops) ** _EQUALISING
    span = _SPACING * slope[(stops >= darkest) & (stops <= brightest)].sum()
    slope = np.minimum(slope * _RANGE / max(span, _LEAST_SPAN), 1)
    # Below the darkest that counts, nothing is compressed, so that black stays black.
    least_slope = Ramp({darkest - _SHADOWS: 1, darkest: 0})
    slope = np.maximum(slope, least_slope(stops))

    evened = _SPACING * np.cumsum(slope**strength)
    return Ramp(dict(zip(stops, evened - np.interp(0, stops, evened))))


def _commonness(patches: Patches, stops: Array) -> Array:
    """The base layer's smoothed histogram, with a peak of 1."""
    ends = stops[0], stops[-1]
    counts, _ = np.histogram(patches.base, len(stops), ends, weights=patches.weights)
    density = ndimage.gaussian_filter1d(counts, _HISTOGRAM_BLUR / _SPACING)
    return np.maximum(density / density.max(), _RAREST)


def short_of_white(lighting: Array, night: float) -> Array:
    """By day the brightest lighting is held back, or the film's shoulder would take its detail."""
    return lighting - (1 - night) * _HELD_BACK * np.maximum(lighting - _HELD_FROM, 0)
