"""Robertson, Borman and Stevenson (2003): radiances and curve, each in turn.

A patch that has the level z in the frame of time t gets the radiance

    x = Σ w(z) t I(z) / Σ w(z) t²,

and the curve's I(m) is then the mean of t x over all the values at level m, with I(128) = 1.
"""

import numpy as np

from ..core.colour import srgb_decode
from ..core.types import Array
from .model import LEVELS
from .sampling import Samples

_STEPS = len(LEVELS)
_MIDDLE = _STEPS // 2
_NARROWNESS = 16  # their weight exp(−4 (z − 127.5)² / 127.5²), for levels from 0 to 1
_TINY = 1e-9
# Chosen by trial.
_MOST_ROUNDS = 50
_SETTLED = 1e-4  # the curve's mean change in a round, as a share


def robertson(samples: Samples) -> Array:
    """A curve for each channel."""
    channels = np.moveaxis(samples.levels, 2, 0)
    return np.stack([_iterate(levels, samples.times[:, None]) for levels in channels], 1)


def _weights() -> Array:
    """For each level: a bell, lowered and stretched to be 0 at both ends and 1 in the middle."""
    bell = np.exp(-_NARROWNESS * (LEVELS - 0.5) ** 2)
    return ((bell - bell[0]) / (1 - bell[0])).clip(0)


def _iterate(levels: Array, times: Array) -> Array:
    """Starts from sRGB rather than a line: with equal steps, a ripple in the start never leaves."""
    z = np.rint(levels.clip(0, 1) * (_STEPS - 1)).astype(int)
    weight = _weights()[z] * times
    total = (weight * times).sum(0)
    exposed = total > 0  # the patches that some frame shows between black and white
    z, weight, total = z[:, exposed], weight[:, exposed], total[exposed]
    counts = np.bincount(z.ravel(), minlength=_STEPS)
    seen = 1 + np.flatnonzero(counts[1:-1])  # black and white are only bounds

    curve = srgb_decode(LEVELS) / srgb_decode(LEVELS[_MIDDLE])
    if len(seen) < 2:
        return curve
    for _ in range(_MOST_ROUNDS):
        radiance = (weight * curve[z]).sum(0) / total
        exposure = radiance * times
        means = np.bincount(z.ravel(), exposure.ravel(), _STEPS)[seen] / counts[seen]
        # A level that no patch has changes as its neighbours do.
        change = np.interp(np.arange(_STEPS), seen, means / np.maximum(curve[seen], _TINY))
        curve = curve * change / change[_MIDDLE]
        if np.abs(change[seen] / change[_MIDDLE] - 1).mean() < _SETTLED:
            break
    return curve
