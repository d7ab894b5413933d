"""The smooth, rising curve through a scatter (Singnoo 2012, section 5.2.1)."""

import numpy as np
from scipy.optimize import isotonic_regression

from ..core.types import Array
from .scene import Points

_LEVELS = 32  # as in the thesis
_LEAST_RANGE = 1e-3  # that they span, so that an even scene's are apart too

_REACH = 4  # levels each way. The thesis does not give it.
_ROUNDS = 3
_OUTLIER = 6  # median misses, as in Cleveland (1979)
_LEAST_MISS = 0.01  # of the values' range, or on a clean curve every bend would be an outlier
_LEAST_TRUST = 1e-3  # so that each line has points to go through
_TINY = 1e-9


def fit_curve(world: Array, shown: Array) -> Points:
    """Pool adjacent violators over 32 levels, each weighted by its pixels, and smooth."""
    levels = np.linspace(world.min(), world.max() + _LEAST_RANGE, _LEVELS)
    nearest = np.rint((world - levels[0]) / (levels[1] - levels[0])).astype(np.intp)
    counts = np.bincount(nearest)
    filled = counts > 0
    mean_world = np.bincount(nearest, world)[filled] / counts[filled]
    mean_shown = np.bincount(nearest, shown)[filled] / counts[filled]
    pooled = isotonic_regression(mean_shown, weights=counts[filled]).x  # Eq. 5.8 and 5.9
    smooth = robust_loess(np.interp(levels, mean_world, pooled))
    return Points(levels, np.maximum.accumulate(smooth))  # smoothing can leave a slight dip


def robust_loess(values: Array) -> Array:
    """Cleveland (1979): a line through each point's neighbours, of which outliers count less."""
    places = np.arange(len(values))
    apart = places - places[:, None]
    nearness = _tricube(np.abs(apart) / _REACH)
    trust = np.ones(len(values))
    for _ in range(_ROUNDS):
        weights = nearness * trust
        smooth = np.array([_line_at_zero(x, values, w) for x, w in zip(apart, weights)])
        miss = np.abs(values - smooth)
        usual_miss = max(np.median(miss), _LEAST_MISS * np.ptp(values), _TINY)
        trust = _bisquare(miss / (_OUTLIER * usual_miss)) + _LEAST_TRUST
    return smooth


def _line_at_zero(x: Array, y: Array, weights: Array) -> float:
    _, intercept = np.polyfit(x, y, 1, w=np.sqrt(weights))  # it squares its weights
    return intercept


def _tricube(distance: Array) -> Array:
    return (1 - np.minimum(distance, 1) ** 3) ** 3


def _bisquare(distance: Array) -> Array:
    return (1 - np.minimum(distance, 1) ** 2) ** 2
