"""Making a fitted table into a curve that cannot band."""

import numpy as np
from scipy import ndimage
from scipy.optimize import isotonic_regression

from ..core.ramp import Ramp
from ..core.types import Array

# Chosen by trial.
_LEAST_POWER = 0.4  # exposure rises at least with this power of the level; no camera's is flatter
_SMOOTHING = 3.0  # levels
_SMOOTHED_SHARE = Ramp({12: 0, 24: 1})  # by level; near black a curve bends too sharply for it
# These keep a fit that has run wild finite.
_EXPOSURES = 1e-9, 1e30
_LOG_EXPOSURES = -40, 40


def safe_exp(log_curve: Array) -> Array:
    """Finite and above zero, however wild the fit."""
    return np.exp(log_curve.clip(*_LOG_EXPOSURES))


def tidy(curve: Array) -> Array:
    """Rising throughout; neutral at the middle level, as in Debevec and Malik; 1 at white.

    Merely making it rise would leave flat stretches, and many levels would get one exposure. So it
    is what the curve has beyond the flattest allowed that is made to rise.
    """
    steps = np.arange(len(curve))[:, None]
    flattest = _LEAST_POWER * np.log(steps + 0.5)
    beyond = np.log(np.nan_to_num(curve).clip(*_EXPOSURES)) - flattest
    rising = np.stack([isotonic_regression(colour).x for colour in beyond.T], 1)
    smooth = rising + _SMOOTHED_SHARE(steps) * (_blurred(rising) - rising)
    logs = np.maximum.accumulate(smooth) + flattest
    neutral = np.exp(logs - logs[len(curve) // 2])
    return neutral / neutral[-1].mean()


def _blurred(table: Array) -> Array:
    """Its slope is continued past both ends, so that they are not flattened."""
    margin = round(4 * _SMOOTHING)  # the filter's reach
    continued = np.pad(table, ((margin, margin), (0, 0)), "reflect", reflect_type="odd")
    return ndimage.gaussian_filter1d(continued, _SMOOTHING, 0)[margin:-margin]
