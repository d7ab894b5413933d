"""The black level and the true exposure ratios.

For a linear sensor the values of two frames lie on a line through (black, black), whose slope is
the ratio of their exposures. All pairs share the black level, and each has its own slope.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .groups import Groups
from .noise import Noise

_ANY_RATIO = 0.5  # the spread of log ratios that a free fit expects, so that it has one answer
_RIGHT_RATIO = 0.002  # and of times that are right
# The χ² that the pixels must bring against a stated black level, and against the times.
_AGAINST_BLACK, _AGAINST_TIMES, _FOR_EACH_RATIO = 25, 12, 2
_SOFTENS_FROM = 3  # standard deviations; a group that is further off counts less (Cauchy's loss)
_ROUNDS = 8


class Prior(NamedTuple):
    """What is believed of the black level before the fit."""

    value: float
    spread: float


@dataclass(frozen=True, eq=False)
class Line:
    black: float
    log_ratios: Array  # for each pair, of its true over its stated ratio
    black_error: float = np.inf
    ratio_errors: Array | float = np.inf
    cost: float = 0.0
    black_holds: bool = False  # the stated black level was kept
    times_hold: bool = False


def differences(groups: Groups, black: float, log_ratios: Array) -> Array:
    """Each group's mean of short less long, were the ratios that much greater."""
    long = groups.long - black * groups.inverse_ratio
    return groups.short - black - long * np.exp(-log_ratios[groups.pair])


@dataclass(frozen=True, eq=False)
class LineFit:
    """The groups' ratios are the stated ones times exp(`applied`).

    No sensor is straighter than `straightness`, a share of the signal. Allowing for that leaves
    the black level to the dark pixels.
    """

    groups: Groups
    noise: Noise
    applied: Array
    vague: Prior
    straightness: float

    def simplest(self, stated: Prior | None) -> Line:
        """Keep what was stated, unless the pixels bring real evidence against it."""
        against_times = _AGAINST_TIMES + _FOR_EACH_RATIO * len(self.applied)

        def penalised(line: Line) -> float:
            dropped_black = stated is not None and not line.black_holds
            return (
                line.cost + _AGAINST_BLACK * dropped_black + against_times * (not line.times_hold)
            )

        blacks = [None] if stated is None else [stated, None]
        return min(
            (self.assuming(b, times) for b in blacks for times in (True, False)), key=penalised
        )

    def unexplained(self, line: Line) -> Array:
        """How far each group's mean lies from the line, beyond its error."""
        miss = np.abs(differences(self.groups, line.black, line.log_ratios - self.applied))
        return np.maximum(miss - 3 * self._errors, 0)

    def assuming(self, black: Prior | None, times_hold: bool) -> Line:
        return self._fit(black, times_hold, self._scatter * self._errors)

    @cached_property
    def _errors(self) -> Array:
        """Of each group's mean difference."""
        groups, noise = self.groups, self.noise
        variance = np.maximum(groups.variance, 0.5 * groups.terms.clip(0) @ noise.coefficients)
        crooked = np.hypot(self.straightness, noise.misfit) * groups.level
        # Rounding biases a mean unless noise dithers it.
        step = noise.rounding * 12**0.5
        dither = (variance - groups.terms[:, 3] * noise.rounding**2).clip(0) / step**2
        undithered = step / np.pi * np.exp(-2 * np.pi**2 * dither)
        return np.sqrt(variance / groups.members + crooked**2 + groups.bias**2 + undithered**2)

    @cached_property
    def _scatter(self) -> float:
        """How much further than their errors the groups lie from the best line of all."""
        free = self._fit(None, False, self._errors)
        sigmas = differences(self.groups, free.black, free.log_ratios - self.applied) / self._errors
        return max(1.0, 1.48 * float(np.median(np.abs(sigmas)))) if len(sigmas) else 1.0

    def _fit(self, black: Prior | None, times_hold: bool, errors: Array) -> Line:
        """Robust Gauss-Newton. The parameters are black, and then the log ratios."""
        groups, pairs, prior = self.groups, len(self.applied), black or self.vague
        believed = np.append(prior.value, np.zeros(pairs))
        spreads = np.append(
            prior.spread, np.full(pairs, _RIGHT_RATIO if times_hold else _ANY_RATIO)
        )
        parameters = np.append(prior.value, np.zeros(pairs) if times_hold else self.applied)
        for round in range(_ROUNDS):
            level, further = parameters[0], parameters[1:] - self.applied
            miss = differences(groups, level, further)
            design = np.zeros((len(groups), 1 + pairs))
            design[:, 0] = groups.inverse_ratio * np.exp(-further[groups.pair]) - 1
            design[np.arange(len(groups)), 1 + groups.pair] = groups.short - level - miss
            # At the start every group is far off, and none should count less for that.
            trust = 1 / (1 + (miss / errors / self._softening(miss / errors, round)) ** 2)
            weighted = design.T * (trust / errors**2)
            covariance = _inverse(weighted @ design + np.diag(spreads**-2))
            step = covariance @ ((believed - parameters) / spreads**2 - weighted @ miss)
            step[1:] = step[1:].clip(-1, 1)
            parameters = parameters + step
        sigmas = differences(groups, parameters[0], parameters[1:] - self.applied) / errors
        cost = _SOFTENS_FROM**2 * np.log1p((sigmas / _SOFTENS_FROM) ** 2).sum()
        cost += np.square((parameters - believed) / spreads).sum()
        black_error, *ratio_errors = np.sqrt(np.abs(np.diag(covariance)))
        found = float(parameters[0]), parameters[1:], float(black_error), np.array(ratio_errors)
        return Line(*found, float(cost), black is not None, times_hold)

    @staticmethod
    def _softening(sigmas: Array, round: int) -> float:
        if round < 2 or not len(sigmas):
            return np.inf
        return _SOFTENS_FROM * max(1.0, float(np.median(np.abs(sigmas))))


def _inverse(matrix: Array) -> Array:
    """Scaled first, since counts and log ratios differ in size by many orders."""
    scale = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return np.linalg.inv(matrix / scale + 1e-13 * np.eye(len(matrix))) / scale
