"""Mitsunaga and Nayar (1999): a polynomial, with the exposure ratios refined."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from ..core.types import Array
from .model import LEVELS, Samples
from .sampling import evenly_bright

MAX_DEGREE = 10
_PATCHES = 300
_VALID = 0.02, 0.97
# Film and JPEG have a floor near black, which no polynomial through the rest can follow. Samples
# there are left out, if they spoil the fit to the others by a factor, and if enough are left.
_CLEAR_OF_THE_FLOOR = 0.12
_SPOILS = 1.1
_FEWEST = 10 * MAX_DEGREE
_MOST_OFF = np.log(1.6)  # no ratio is moved further than this from the stated one
_ROUNDS = 20


class Polynomial(NamedTuple):
    error: float  # in log exposure
    curve: Array
    log_times: Array  # from short to long


def mitsunaga_nayar(samples: Samples) -> tuple[Array, Array]:
    """The curve and the times, at the degree of least error, the same for every channel.

    The error is taken in stops: in linear terms, a curve that hugs zero would always win.
    """
    order = np.argsort(samples.times)
    levels = evenly_bright(samples, _PATCHES).levels[order].astype(np.float64)
    log_times = np.log(samples.times[order])
    whole, upper = (_best(levels, log_times, lowest) for lowest in (_VALID[0], _CLEAR_OF_THE_FLOOR))
    best = upper if _SPOILS * upper.error < whole.error else whole
    times = np.empty(len(order))
    times[order] = np.exp(best.log_times - best.log_times.mean() + log_times.mean())
    return best.curve, times


def _best(levels: Array, stated: Array, lowest: float) -> Polynomial:
    fits = (_fit(levels, stated, degree, lowest) for degree in range(1, MAX_DEGREE + 1))
    return min(fits, key=lambda fit: fit.error)


def _fit(levels: Array, stated: Array, degree: int, lowest: float) -> Polynomial:
    pairs = np.array(list(combinations(range(len(levels)), 2)))
    valid = (levels > lowest) & (levels < _VALID[1])
    pair, patch, channel = np.nonzero(valid[pairs[:, 0]] & valid[pairs[:, 1]])
    if lowest > _VALID[0] and len(pair) <= _FEWEST * levels.shape[2]:
        return Polynomial(np.inf, LEVELS, stated)
    a, b = pairs[pair].T
    short, long = (polyvander(levels[n, patch, channel], degree) for n in (a, b))
    curve: Array = np.zeros((len(LEVELS), levels.shape[2]))
    log_times = stated
    for _ in range(_ROUNDS):
        difference = short - np.exp(log_times[a] - log_times[b])[:, None] * long
        coefficients = np.array([_solve(difference[channel == c]) for c in range(levels.shape[2])])
        low, high = (np.maximum((v * coefficients[channel]).sum(1), 1e-6) for v in (short, long))
        previous, curve = curve, polyval(LEVELS, coefficients.T).T
        if np.abs(curve - previous).max() < 1e-4:
            break
        steps = np.diff(log_times)
        for n in range(len(steps)):
            if (chosen := (a == n) & (b == n + 1)).any():
                steps[n] = np.log(high[chosen].mean() / low[chosen].mean())
        log_times = _anchored(steps, stated)
    miss = np.abs(np.log(high / low) - (log_times[b] - log_times[a]))
    falls = (np.diff(curve[round(255 * lowest) :], axis=0) < 0).any()
    # Every fit is judged by the samples that all of them have.
    weights = np.where(short[:, 1] > _CLEAR_OF_THE_FLOOR, short[:, 1], 1e-6)
    error = float(np.average(miss, weights=weights)) if miss.size else np.inf
    return Polynomial(error + 10 * falls, _continued(curve, round(255 * lowest)), log_times)


def _solve(difference: Array) -> Array:
    """The coefficients that bring f(short) − ratio × f(long) nearest zero, with f(1) = 1."""
    others = np.linalg.lstsq(difference[:, :-1] - difference[:, -1:], -difference[:, -1])[0]
    return np.append(others, 1 - others.sum())


def _anchored(steps: Array, stated: Array) -> Array:
    """Curve and ratios are only known up to a shared exponent, so the overall ratio is kept."""
    steps = steps * np.ptp(stated) / steps.sum() if steps.sum() > 0 else np.diff(stated)
    steps = steps.clip(np.diff(stated) - _MOST_OFF, np.diff(stated) + _MOST_OFF)
    return stated[0] + np.append(0, np.cumsum(steps))


def _continued(curve: Array, start: int) -> Array:
    """Below its samples a polynomial goes anywhere. There it goes on as the power that it had."""
    here, higher = curve[start].clip(1e-9), curve[start + start // 2].clip(1e-9)
    power = (np.log(higher / here) / np.log((start + start // 2) / start)).clip(1, 3)
    below = here * ((np.arange(start)[:, None] + 0.5) / (start + 0.5)) ** power
    return np.concatenate([below, curve[start:]])
