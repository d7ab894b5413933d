"""Our default curve: a smooth spline of log exposure against log level."""

import numpy as np
from scipy.interpolate import BSpline

from ..core.types import Array
from .model import LEVELS
from .pairs import Pairs

_KNOTS = 24
_STIFFNESS = 1.0  # against bending, for the curve that the channels share
_LIKENESS = 30.0  # against a channel's own departure from it
_LEVEL = 1 / 255


def _position(levels: Array) -> Array:
    """From 0 to 1. A power law is straight in log level; the shoulder needs more knots too."""
    stretched = np.log(np.clip(levels, 0, 1) + _LEVEL / 2)
    return (stretched - np.log(_LEVEL / 2)) / np.log(1 + 2 / _LEVEL)


def fit_spline(pairs: Pairs, channels: int) -> Array:
    """Robust least squares on g(long) − g(short) = log ratio, each weighted by its noise.

    Equal steps between exposures leave any ripple of that period undetermined. The channels
    share one curve and bending is penalised, which picks the curve without the ripple.
    """
    inner = _position(np.linspace(0, 1, _KNOTS + 1) ** 2).clip(0, 1)
    knots = np.concatenate([[0] * 3, inner, [1] * 3])
    basis = BSpline(knots, np.eye(len(knots) - 4), 3)
    own = np.eye(channels)[pairs.channel]
    shared = basis(_position(pairs.long)) - basis(_position(pairs.short))
    design = np.hstack([shared, *(shared * own[:, [c]] for c in range(channels))])

    places = (inner[1:] + inner[:-1]) / 2
    # Cameras bend their curves at the shoulder, and hardly below it.
    rigid = (1.02 - np.linspace(0, 1, 2 * _KNOTS + 1)[1::2] ** 2) ** 2
    bend = basis(places, 2) * (rigid * np.sqrt(np.diff(inner)))[:, None]
    tilt = basis(places, 1) * np.diff(inner)[:, None]
    middle = basis(_position(np.array([0.5])))
    prior = _STIFFNESS**2 * bend.T @ bend + middle.T @ middle
    departure = 10_000 * prior + _LIKENESS**2 * _KNOTS * tilt.T @ tilt
    penalty = np.kron(np.diag([1.0] + [0] * channels), prior)
    penalty += np.kron(np.diag([0.0] + [1] * channels), departure)

    level_error = _LEVEL * np.sqrt(0.15**2 + 1 / pairs.members)
    log_curve = 2.2 * np.log(LEVELS[:, None] + _LEVEL / 2)
    trust = 1.0
    for _ in range(8):
        slope = np.maximum(np.gradient(log_curve.mean(1), LEVELS), 1 / (LEVELS + _LEVEL))
        error = level_error * np.hypot(*(np.interp(z, LEVELS, slope) for z in pairs[:2]))
        weighted = design.T * (trust / error**2)
        solution = np.linalg.solve(weighted @ design + penalty, weighted @ pairs.log_ratio)
        miss = (design @ solution - pairs.log_ratio) / error
        scatter = np.clip(1.5 * np.median(np.abs(miss)), 1, 4)
        trust = 1 / (scatter**2 + (miss / 2.5) ** 2)
        parts = solution.reshape(channels + 1, -1)
        log_curve = basis(_position(LEVELS)) @ (parts[0] + parts[1:]).T
    return np.exp(log_curve.clip(-40, 40))
