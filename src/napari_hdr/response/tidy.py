"""Making a fitted table into a curve that cannot band."""

import numpy as np
from scipy import ndimage
from scipy.optimize import isotonic_regression

from ..core.types import Array

_LEAST_POWER = 0.4  # exposure rises at least with this power of the level; no camera's is flatter
_SMOOTHING = 3.0  # levels
_SMOOTHED_FROM = 12, 24  # below this, a curve bends too sharply to be smoothed


def tidy(curve: Array) -> Array:
    """Rising throughout; neutral at the middle level, as in Debevec and Malik; 1 at white.

    Merely making it rise would leave flat stretches, and many levels would get one exposure.
    """
    steps = np.arange(len(curve))[:, None]
    least = _LEAST_POWER * np.log(steps + 0.5)
    beyond = np.log(np.nan_to_num(curve).clip(1e-9, 1e30)) - least
    rising = np.stack([isotonic_regression(colour).x for colour in beyond.T], 1)
    margin = round(4 * _SMOOTHING)
    continued = np.pad(rising, ((margin, margin), (0, 0)), "reflect", reflect_type="odd")
    smooth = ndimage.gaussian_filter1d(continued, _SMOOTHING, 0)[margin:-margin]
    share = np.interp(steps, _SMOOTHED_FROM, [0, 1])
    logs = np.maximum.accumulate(rising + share * (smooth - rising)) + least
    curve = np.exp(logs - logs[len(curve) // 2])
    return curve / curve[-1].mean()
