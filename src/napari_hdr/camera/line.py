"""The black level and the true exposure ratios.

For a linear sensor the values of two frames lie on a line through (black, black), whose slope is
the ratio of their exposures. All pairs share the black level, and each has its own slope.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .groups import Groups
from .noise import Noise

_ANY_RATIO = 0.5  # the spread of log ratios that a free fit expects, so that it has one answer
_RIGHT_RATIO = 0.002  # and of times that are right
# The χ² that the pixels must bring against a stated black level, and against the times.
_AGAINST_BLACK, _AGAINST_TIMES, _FOR_EACH_RATIO = 25, 12, 2
_ROUNDS = 8


class Prior(NamedTuple):
    """What is believed of the black level before the fit."""

    value: float
    spread: float


@dataclass(frozen=True, eq=False)
class Line:
    """The parameters are black, and then each pair's log of true over stated ratio."""

    parameters: Array
    precision: Array  # the inverse of their covariance
    cost: float = 0.0  # the χ² above that of the free fit
    black_holds: bool = False  # the stated black level was kept
    times_hold: bool = False

    @property
    def black(self) -> float:
        return float(self.parameters[0])

    @property
    def log_ratios(self) -> Array:
        return self.parameters[1:]

    @property
    def errors(self) -> Array:
        scale = np.sqrt(np.diag(self.precision))
        return (
            np.sqrt(np.abs(np.diag(np.linalg.inv(self.precision / np.outer(scale, scale))))) / scale
        )

    def assuming(self, black: Prior | None, times: bool) -> "Line":
        """The best line if the stated black level, or the stated times, are right."""
        believed = np.zeros_like(self.parameters)
        firmness = np.full_like(believed, 1 / _RIGHT_RATIO**2 if times else 0)
        believed[0], firmness[0] = (black.value, 1 / black.spread**2) if black else (0, 0)
        precision = self.precision + np.diag(firmness)
        step = _solve(precision, firmness * (believed - self.parameters))
        parameters = self.parameters + step
        cost = step @ self.precision @ step + firmness @ (parameters - believed) ** 2
        return Line(parameters, precision, float(cost), black is not None, times)

    def simplest(self, stated: Prior | None) -> "Line":
        """Keep what was stated, unless the pixels bring real evidence against it."""
        against_times = _AGAINST_TIMES + _FOR_EACH_RATIO * len(self.log_ratios)

        def penalised(line: Line) -> float:
            dropped_black = stated is not None and not line.black_holds
            return (
                line.cost + _AGAINST_BLACK * dropped_black + against_times * (not line.times_hold)
            )

        choices = [
            self.assuming(black, times) for black in {stated, None} for times in (True, False)
        ]
        return min(choices, key=penalised)


def differences(groups: Groups, black: float, log_ratios: Array) -> Array:
    """Each group's mean of short less long, were the ratios that much greater."""
    long = groups.long - black * groups.inverse_ratio
    return groups.short - black - long * np.exp(-log_ratios[groups.pair])


def fit_line(
    groups: Groups, noise: Noise, applied: Array, black: Prior, straightness: float
) -> Line:
    """Robust Gauss-Newton. The groups' ratios are the stated ones times exp(`applied`).

    No sensor is straighter than `straightness`, a share of the signal. Allowing for that leaves
    the black level to the dark pixels.
    """
    variance = np.maximum(groups.variance, 0.5 * groups.terms.clip(0) @ noise.coefficients)
    variance = variance / groups.members + (straightness * groups.level) ** 2
    believed = np.append(black.value, np.zeros(len(applied)))
    firmness = 1 / np.append(black.spread, np.full(len(applied), _ANY_RATIO)) ** 2
    parameters = np.append(black.value, applied)
    trust, scatter = np.ones(len(groups)), 1.0
    for round in range(_ROUNDS):
        level, further = parameters[0], parameters[1:] - applied
        miss = differences(groups, level, further)
        if round > 2 and len(groups):
            sigmas = np.abs(miss) / np.sqrt(variance)
            scatter = max(1.0, 1.48 * float(np.median(sigmas)))
            trust = 1 / (1 + (sigmas / (3 * scatter)) ** 2)
        design = np.zeros((len(groups), len(parameters)))
        design[:, 0] = groups.inverse_ratio * np.exp(-further[groups.pair]) - 1
        design[np.arange(len(groups)), 1 + groups.pair] = groups.short - level - miss
        weighted = design.T * (trust / (variance * scatter**2))
        precision = weighted @ design + np.diag(firmness)
        step = _solve(precision, firmness * (believed - parameters) - weighted @ miss)
        step[1:] = step[1:].clip(-1, 1)
        parameters = parameters + step
    return Line(parameters, precision)


def _solve(matrix: Array, vector: Array) -> Array:
    """Scaled first, since counts and log ratios differ in size by many orders."""
    scale = np.sqrt(np.diag(matrix))
    return np.linalg.lstsq(matrix / np.outer(scale, scale), vector / scale)[0] / scale
