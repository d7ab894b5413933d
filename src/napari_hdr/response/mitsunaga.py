"""Mitsunaga and Nayar (1999): a polynomial, with the exposure ratios refined.

For a patch with the levels M and M′ in two frames whose exposures have the ratio R, the response
f minimises Σ [f(M) − R f(M′)]², with f(1) = 1. The ratios are then read off f, and so on in turn.
All pairs of frames are compared, as Reinhard et al. (2005, section 4.6.2) advise.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from ..core.types import Array
from .model import LEVELS
from .sampling import Samples, evenly_bright

_MAX_DEGREE = 10  # as in that section
_TINY = 1e-6
_LEAST_EXPOSURE = 1e-9
# The rest were chosen by trial.
_PATCHES = 300
_BLACK = 0.02  # levels between this and `_CLIPPED` are valid
_CLIPPED = 0.97
# Film and JPEG have a floor near black, which no polynomial through the rest can follow. Samples
# there are left out, if they spoil the fit to the others by a factor, and if enough are left.
_CLEAR_OF_THE_FLOOR = 0.12
_SPOILS = 1.1
_FEWEST = 10 * _MAX_DEGREE  # comparisons for each channel
_MOST_OFF = np.log(1.6)  # no ratio is moved further than this from the stated one
_MOST_ROUNDS = 20
_SETTLED = 1e-4  # the curve's greatest change in a round
_FOR_FALLING = 10  # added to the error of a curve that falls, so that any that rises beats it
_TOE_POWERS = 1, 3  # the least and the greatest with which a curve goes on to black


class CurveAndTimes(NamedTuple):
    curve: Array
    times: Array  # in the samples' order, with the geometric mean of theirs


class _Polynomial(NamedTuple):
    error: float  # in log exposure
    curve: Array
    log_times: Array  # from short to long


class _Comparisons(NamedTuple):
    """An entry for each patch and channel that is valid in both frames of a pair."""

    short_frame: Array
    long_frame: Array
    short_level: Array
    long_level: Array
    channel: Array
    channels: int
    lowest: float  # every level is above this

    def log_ratios(self, log_times: Array) -> Array:
        """Of the longer exposure over the shorter."""
        return log_times[self.long_frame] - log_times[self.short_frame]


def mitsunaga_nayar(samples: Samples) -> CurveAndTimes:
    """At the degree of least error, which is the same for every channel."""
    order = np.argsort(samples.times)
    levels = evenly_bright(samples, _PATCHES).levels[order].astype(np.float64)
    stated = np.log(samples.times[order])

    best = _best_degree(_comparisons(levels, _BLACK), stated)
    above_the_floor = _comparisons(levels, _CLEAR_OF_THE_FLOOR)
    if len(above_the_floor.channel) > _FEWEST * above_the_floor.channels:
        upper = _best_degree(above_the_floor, stated)
        if _SPOILS * upper.error < best.error:
            best = upper

    times = np.empty(len(order))
    times[order] = np.exp(best.log_times - best.log_times.mean() + stated.mean())
    return CurveAndTimes(best.curve, times)


def _comparisons(levels: Array, lowest: float) -> _Comparisons:
    """Of (exposure, patch, channel) levels, from short to long."""
    shorter, longer = np.transpose(list(combinations(range(len(levels)), 2)))
    valid = (levels > lowest) & (levels < _CLIPPED)
    pair, patch, channel = np.nonzero(valid[shorter] & valid[longer])
    return _Comparisons(
        short_frame=shorter[pair],
        long_frame=longer[pair],
        short_level=levels[shorter[pair], patch, channel],
        long_level=levels[longer[pair], patch, channel],
        channel=channel,
        channels=levels.shape[2],
        lowest=lowest,
    )


def _best_degree(seen: _Comparisons, stated: Array) -> _Polynomial:
    fits = (_fit(seen, stated, degree) for degree in range(1, _MAX_DEGREE + 1))
    return min(fits, key=lambda fit: fit.error)


def _fit(seen: _Comparisons, stated: Array, degree: int) -> _Polynomial:
    """The polynomial and the times, each in turn, starting from the `stated` log times."""
    short_powers = polyvander(seen.short_level, degree)
    long_powers = polyvander(seen.long_level, degree)
    curve: Array = np.zeros((len(LEVELS), seen.channels))
    log_times = stated
    for _ in range(_MOST_ROUNDS):
        ratios = np.exp(-seen.log_ratios(log_times))  # R
        difference = short_powers - ratios[:, None] * long_powers
        by_channel = [difference[seen.channel == channel] for channel in range(seen.channels)]
        coefficients = np.array([_coefficients(own) for own in by_channel])
        short = _exposures(short_powers, coefficients[seen.channel])
        long = _exposures(long_powers, coefficients[seen.channel])
        previous = curve
        curve = polyval(LEVELS, coefficients.T).T
        if np.abs(curve - previous).max() < _SETTLED:
            break
        log_times = _anchored(_steps_shown(seen, short, long, log_times), stated)

    error = _error(seen, np.log(long / short), log_times)
    first_seen = round((len(LEVELS) - 1) * seen.lowest)
    if (np.diff(curve[first_seen:], axis=0) < 0).any():
        error += _FOR_FALLING
    return _Polynomial(error, _continued(curve, first_seen), log_times)


def _coefficients(difference: Array) -> Array:
    """Those that bring f(M) − R f(M′) nearest zero. Since f(1) = 1, the last is 1 less the rest."""
    last = difference[:, -1]
    others = np.linalg.lstsq(difference[:, :-1] - last[:, None], -last)[0]
    return np.append(others, 1 - others.sum())


def _exposures(powers: Array, coefficients: Array) -> Array:
    """f of each level, kept above zero so that it has a logarithm."""
    return np.maximum((powers * coefficients).sum(1), _TINY)


def _steps_shown(seen: _Comparisons, short: Array, long: Array, log_times: Array) -> Array:
    """The log ratio of each frame's exposures to the last's. Frames that share none keep theirs.

    It is a ratio of means, where the print has a sum of ratios, which dark patches would upset.
    """
    steps = np.diff(log_times)
    for frame in range(len(steps)):
        neighbours = (seen.short_frame == frame) & (seen.long_frame == frame + 1)
        if neighbours.any():
            steps[frame] = np.log(long[neighbours].mean() / short[neighbours].mean())
    return steps


def _anchored(steps: Array, stated: Array) -> Array:
    """Log times with those steps, stretched to the stated overall ratio.

    Without that, curve and ratios would only be known up to a shared exponent.
    """
    stated_steps = np.diff(stated)
    steps = steps * np.ptp(stated) / steps.sum() if steps.sum() > 0 else stated_steps
    steps = steps.clip(stated_steps - _MOST_OFF, stated_steps + _MOST_OFF)
    return stated[0] + np.append(0, np.cumsum(steps))


def _error(seen: _Comparisons, log_ratios: Array, log_times: Array) -> float:
    """The mean miss, in logarithms: in linear terms, a curve that hugs zero would always win."""
    if not len(log_ratios):
        return np.inf
    miss = np.abs(log_ratios - seen.log_ratios(log_times))
    # Every fit is judged by the samples that all of them have.
    weights = np.where(seen.short_level > _CLEAR_OF_THE_FLOOR, seen.short_level, _TINY)
    return float(np.average(miss, weights=weights))


def _continued(curve: Array, start: int) -> Array:
    """Below its samples a polynomial goes anywhere. There it goes on as the power that it had."""
    further = start + start // 2
    here = curve[start].clip(_LEAST_EXPOSURE)
    higher = curve[further].clip(_LEAST_EXPOSURE)
    power = (np.log(higher / here) / np.log(further / start)).clip(*_TOE_POWERS)
    below = here * ((np.arange(start)[:, None] + 0.5) / (start + 0.5)) ** power
    return np.concatenate([below, curve[start:]])
