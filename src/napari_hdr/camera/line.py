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
from .noise import ROUGH_MEDIAN_TO_SIGMA, Noise, Term

_RIDGE = 1e-13  # lets a matrix be inverted when the groups say nothing of some parameter
# The rest were chosen by trial.
_ANY_RATIO = 0.5  # the spread of log ratios that a free fit expects, so that it has one answer
_RIGHT_RATIO = 0.002  # and of times that are right
# The χ² that the pixels must bring against a stated black level, and against the times.
_AGAINST_BLACK = 25
_AGAINST_TIMES = 12
_FOR_EACH_RATIO = 2
_LEAST_VARIANCE = 0.5  # of what the noise predicts; a small group can be stiller by chance
_EXPLAINED = 3  # standard errors
_SOFTENS_FROM = 3  # standard deviations; a group that is further off counts less (Cauchy's loss)
_ROUNDS = 8
_PLAIN_ROUNDS = 2  # at the start every group is far off, and none should count less for that
_LONGEST_STEP = 1  # of a log ratio, in one round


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

        def penalised(line: Line) -> float:
            cost = line.cost
            if stated is not None and not line.black_holds:
                cost += _AGAINST_BLACK
            if not line.times_hold:
                cost += _AGAINST_TIMES + _FOR_EACH_RATIO * len(self.applied)
            return cost

        blacks = [None] if stated is None else [stated, None]
        lines = [self.assuming(black, hold) for black in blacks for hold in (True, False)]
        return min(lines, key=penalised)

    def assuming(self, black: Prior | None, times_hold: bool) -> Line:
        """The best line with that black level, or with any if it is None."""
        return self._fit(black, times_hold, self._scatter * self._errors)

    def unexplained(self, line: Line) -> Array:
        """How far each group's mean lies from the line, beyond its error."""
        miss = np.abs(self._miss(line.black, line.log_ratios))
        return np.maximum(miss - _EXPLAINED * self._errors, 0)

    def _miss(self, black: float, log_ratios: Array) -> Array:
        return differences(self.groups, black, log_ratios - self.applied)

    @cached_property
    def _errors(self) -> Array:
        """Of each group's mean difference."""
        groups, noise = self.groups, self.noise
        least = _LEAST_VARIANCE * groups.terms.clip(0) @ noise.coefficients
        variance = np.maximum(groups.variance, least)
        crooked = np.hypot(self.straightness, noise.misfit) * groups.level
        undithered = self._rounding_bias(variance)
        return np.sqrt(variance / groups.members + crooked**2 + groups.bias**2 + undithered**2)

    def _rounding_bias(self, variance: Array) -> Array:
        """Rounding biases a mean unless noise dithers it.

        The error is a sawtooth of the value. Its first harmonic has the height step / π, and noise
        of σ steps damps that by exp(−2 π² σ²).
        """
        step = self.noise.step
        from_rounding = self.groups.terms[:, Term.ROUNDING] * self.noise.rounding**2
        dither = (variance - from_rounding).clip(0) / step**2
        return step / np.pi * np.exp(-2 * np.pi**2 * dither)

    @cached_property
    def _scatter(self) -> float:
        """How much further than their errors the groups lie from the best line of all."""
        if not len(self.groups):
            return 1.0
        free = self._fit(black=None, times_hold=False, errors=self._errors)
        sigmas = self._miss(free.black, free.log_ratios) / self._errors
        return max(1.0, ROUGH_MEDIAN_TO_SIGMA * float(np.median(np.abs(sigmas))))

    def _fit(self, black: Prior | None, times_hold: bool, errors: Array) -> Line:
        """Robust Gauss-Newton. The parameters are black, and then the log ratios."""
        prior = black or self.vague
        as_stated = np.zeros(len(self.applied))
        ratio_spread = _RIGHT_RATIO if times_hold else _ANY_RATIO
        believed = np.append(prior.value, as_stated)
        spreads = np.append(prior.spread, np.full(len(self.applied), ratio_spread))

        parameters = np.append(prior.value, as_stated if times_hold else self.applied)
        for done in range(_ROUNDS):
            miss = self._miss(parameters[0], parameters[1:])
            design = self._derivatives(parameters[0], parameters[1:], miss)
            trust = 1.0 if done < _PLAIN_ROUNDS else _trust(miss / errors)
            weighted = design.T * (trust / errors**2)
            covariance = _inverse(weighted @ design + np.diag(spreads**-2))
            step = covariance @ ((believed - parameters) / spreads**2 - weighted @ miss)
            step[1:] = step[1:].clip(-_LONGEST_STEP, _LONGEST_STEP)
            parameters = parameters + step

        sigmas = self._miss(parameters[0], parameters[1:]) / errors
        cost = _SOFTENS_FROM**2 * np.log1p((sigmas / _SOFTENS_FROM) ** 2).sum()
        cost += np.square((parameters - believed) / spreads).sum()
        deviations = np.sqrt(np.abs(np.diag(covariance)))
        return Line(
            black=float(parameters[0]),
            log_ratios=parameters[1:],
            black_error=float(deviations[0]),
            ratio_errors=deviations[1:],
            cost=float(cost),
            black_holds=black is not None,
            times_hold=times_hold,
        )

    def _derivatives(self, black: float, log_ratios: Array, miss: Array) -> Array:
        """(group, parameter): of the `miss`, which depends on black and on its own pair's ratio."""
        groups = self.groups
        further = (log_ratios - self.applied)[groups.pair]
        design = np.zeros((len(groups), 1 + len(log_ratios)))
        design[:, 0] = groups.inverse_ratio * np.exp(-further) - 1
        design[np.arange(len(groups)), 1 + groups.pair] = groups.short - black - miss
        return design


def _trust(sigmas: Array) -> Array:
    """Cauchy's weights, which soften later while most groups are still far off."""
    if not len(sigmas):
        return sigmas
    softening = _SOFTENS_FROM * max(1.0, float(np.median(np.abs(sigmas))))
    return 1 / (1 + (sigmas / softening) ** 2)


def _inverse(matrix: Array) -> Array:
    """Scaled first, since counts and log ratios differ in size by many orders."""
    scale = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return np.linalg.inv(matrix / scale + _RIDGE * np.eye(len(matrix))) / scale
