"""Seeing whether a sensor is linear, and where its black level lies."""

import numpy as np

from ..core.types import Array
from .pairs import Pairs


def fit_lines(pairs: Pairs) -> tuple[float, bool]:
    """The black level as a share of white, and whether the sensor is linear.

    For a linear sensor the levels of any two frames lie on a line through (black, black) whose
    slope is their exposure ratio. Each pair gets a slope of its own, since shutters lie.
    """
    trust = np.minimum(pairs.members, 200) / (pairs.short - min(pairs.short.min(), 0) + 0.002)
    black, weight = 0.0, trust
    slope: Array = np.exp(-pairs.log_ratio)
    for step in range(40):
        if step > 2:
            along = pairs.long - black
            sums = (
                np.bincount(pairs.pair, weight * along * v) for v in (pairs.short - black, along)
            )
            slope = (next(sums) / np.maximum(next(sums), 1e-30))[pairs.pair]
        lever = weight * (1 - slope)
        black = (lever @ (pairs.short - slope * pairs.long)) / max(lever @ (1 - slope), 1e-30)
        miss = pairs.short - black - slope * (pairs.long - black)
        relative = np.abs(miss) / (np.abs(pairs.short - black) + 0.01)
        weight = trust / (1 + (relative / (3 * np.median(relative) + 1e-4)) ** 2)
    # A pure power law gives straight lines too, but slopes that are a power of the ratios.
    lit = weight * np.maximum(pairs.long - black, 0) ** 2 * pairs.log_ratio
    exponent = -(lit @ np.log(np.maximum(slope, 1e-9))) / max(lit @ pairs.log_ratio, 1e-30)
    straight = np.percentile(relative[pairs.members >= np.median(pairs.members)], 80) < 0.02
    return float(black), bool(straight and 0.8 < exponent < 1.25 and black < 0.5)
