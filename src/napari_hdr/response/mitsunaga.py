"""Mitsunaga and Nayar (1999): a polynomial, with the exposure ratios refined."""

from itertools import combinations

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from ..core.types import Array
from .model import LEVELS, Samples
from .sampling import evenly_bright

MAX_DEGREE = 10


def mitsunaga_nayar(samples: Samples, smoothness: float) -> Array:
    """The degree of least error, the same for every channel.

    The error is taken in stops: in linear terms, a curve that hugs zero would always win.
    """
    order = np.argsort(samples.times)
    levels = evenly_bright(samples, 300).levels[order].astype(np.float64)
    fits = [_fit(levels, np.log(samples.times[order]), n) for n in range(1, MAX_DEGREE + 1)]
    return min(fits, key=lambda fit: fit[0])[1]


def _fit(levels: Array, log_times: Array, degree: int) -> tuple[float, Array]:
    pairs = np.array(list(combinations(range(len(levels)), 2)))
    valid = (levels > 0.02) & (levels < 0.97)
    pair, patch, channel = np.nonzero(valid[pairs[:, 0]] & valid[pairs[:, 1]])
    a, b = pairs[pair].T
    short, long = (polyvander(levels[n, patch, channel], degree) for n in (a, b))
    curve: Array = np.zeros((len(LEVELS), levels.shape[2]))
    for _ in range(20):
        d = short - np.exp(log_times[a] - log_times[b])[:, None] * long
        coefficients = np.zeros((levels.shape[2], degree + 1))
        for c, row in enumerate(coefficients):
            own = d[channel == c]
            row[:-1] = np.linalg.lstsq(own[:, :-1] - own[:, -1:], -own[:, -1])[0]
            row[-1] = 1 - row.sum()  # f(1) = 1
        low, high = (np.maximum((v * coefficients[channel]).sum(1), 1e-6) for v in (short, long))
        previous, curve = curve, polyval(LEVELS, coefficients.T).T
        if np.abs(curve - previous).max() < 1e-4:
            break
        steps = np.diff(log_times)
        for n in range(len(steps)):
            if (chosen := (a == n) & (b == n + 1)).any():
                steps[n] = np.log(high[chosen].mean() / low[chosen].mean())
        # Curve and ratios are only known up to a shared exponent: keep the overall ratio.
        if steps.sum() > 0:
            log_times = np.append(0, np.cumsum(steps)) * np.ptp(log_times) / steps.sum()
    miss = np.abs(np.log(high / low) - (log_times[b] - log_times[a]))
    falls = (np.diff(curve[5:], axis=0) < 0).any()
    return float(np.average(miss, weights=short[:, 1])) + 10 * falls, curve
