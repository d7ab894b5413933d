"""How far neighbouring pixels differ, which bounds a calibration frame's own noise."""

import numpy as np

from ..core.types import Array

# Chosen by trial.
_EVERY = 3  # rows
_USUAL_PERCENTILE = 90
_OUTLYING = 4  # a step this many times that percentile is a hot pixel's, or dust's


def scatter_of(frame: Array) -> float:
    """The standard deviation between pixels two apart, which a mosaic gives the same colour."""
    steps = (frame[::_EVERY, 2:] - frame[::_EVERY, :-2]).ravel()
    steps = np.abs(steps[np.isfinite(steps)])
    if not steps.size:
        return 0.0
    ordinary = steps[steps <= _OUTLYING * np.percentile(steps, _USUAL_PERCENTILE)]
    return float(np.sqrt(np.mean(ordinary**2, dtype=float) / 2))  # a step has two pixels' noise
