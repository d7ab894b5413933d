"""How far neighbouring pixels differ, which bounds a calibration frame's own noise."""

import numpy as np

from ..core.types import Array


def scatter_of(frame: Array) -> float:
    """The standard deviation between pixels two apart, which a mosaic gives the same colour."""
    steps = (frame[::3, 2:] - frame[::3, :-2]).ravel()
    steps = np.abs(steps[np.isfinite(steps)])
    if not steps.size:
        return 0.0
    ordinary = steps[steps <= 4 * np.percentile(steps, 90)]
    return float(np.sqrt(np.mean(ordinary**2, dtype=float) / 2))
