"""Our default curve: a smooth spline of log exposure against log level."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import block_diag

from ..core.types import Array
from .model import LEVELS
from .pairs import Pairs
from .tidy import safe_exp

_LEVEL = 1 / 255
_CUBIC = 3
# The rest were chosen by trial.
_INTERVALS = 24  # between knots
_LIMP_AT = 1.02  # the level at which bending would cost nothing
# Against a channel's own departure from the curve that the channels share:
_OWN_BENDING = 10_000  # times the cost of bending that curve
_OWN_TILT = 30.0
_LEAST_ERROR = 0.15  # levels; the median of however many patches is no surer
_FIRST_GAMMA = 2.2  # only sets the first round's weights
_ROUNDS = 8
_MEDIAN_TO_SIGMA = 1.5
_SCATTER = 1, 4  # the least and the most by which all errors are taken to be understated
_SOFTENS_FROM = 2.5  # standard deviations; a pair that is further off counts less (Cauchy's loss)


def fit_spline(pairs: Pairs, channels: int) -> Array:
    """Robust least squares on g(long) − g(short) = log ratio, each weighted by its noise.

    Equal steps between exposures leave any ripple of that period undetermined. The channels
    share one curve and bending is penalised, which picks the curve without the ripple.
    The unknowns are the coefficients of the shared curve, and then of each channel's departure.
    """
    knots = _position(_crowded_towards_black(_INTERVALS)).clip(0, 1)
    basis = _basis(knots)
    design = _design(basis, pairs, channels)
    penalty = _penalty(basis, knots, channels)

    log_curve = _FIRST_GAMMA * np.log(LEVELS[:, None] + _LEVEL / 2)
    trust = np.ones(len(design))
    for _ in range(_ROUNDS):
        error = _errors(pairs, log_curve)
        weighted = design.T * (trust / error**2)
        solution = np.linalg.solve(weighted @ design + penalty, weighted @ pairs.log_ratio)
        trust = _trust((design @ solution - pairs.log_ratio) / error)
        shared, *departures = solution.reshape(channels + 1, -1)
        log_curve = basis(_position(LEVELS)) @ (shared + departures).T
    return safe_exp(log_curve)


def _position(levels: Array) -> Array:
    """Log level, scaled to run from 0 to 1. A power law is straight against it."""
    stretched = np.log(np.clip(levels, 0, 1) + _LEVEL / 2)
    return (stretched - np.log(_LEVEL / 2)) / np.log(1 + 2 / _LEVEL)


def _crowded_towards_black(intervals: int) -> Array:
    """Levels at even steps of their root. Even steps of their log would starve the shoulder."""
    return np.linspace(0, 1, intervals + 1) ** 2


def _basis(knots: Array) -> BSpline:
    """Called with positions, it gives every B-spline's value or derivative at each."""
    clamped = np.concatenate([np.zeros(_CUBIC), knots, np.ones(_CUBIC)])
    return BSpline(clamped, np.eye(len(clamped) - _CUBIC - 1), _CUBIC)


def _design(basis: BSpline, pairs: Pairs, channels: int) -> Array:
    """A row g(long) − g(short) for each pair."""
    rise = basis(_position(pairs.long)) - basis(_position(pairs.short))
    own = [rise * (pairs.channel == channel)[:, None] for channel in range(channels)]
    return np.hstack([rise, *own])


def _penalty(basis: BSpline, knots: Array, channels: int) -> Array:
    """The cost of the unknowns, as a quadratic form. It also holds g(½) at 0."""
    centres = (knots[1:] + knots[:-1]) / 2
    widths = np.diff(knots)
    # Cameras bend their curves at the shoulder, and hardly below it.
    centre_levels = _crowded_towards_black(2 * _INTERVALS)[1::2]
    rigidity = (_LIMP_AT - centre_levels) ** 2
    bend = basis(centres, nu=2) * (rigidity * np.sqrt(widths))[:, None]
    tilt = basis(centres, nu=1) * widths[:, None]
    middle = basis(_position(np.array([0.5])))

    shared = bend.T @ bend + middle.T @ middle
    departure = _OWN_BENDING * shared + _OWN_TILT**2 * _INTERVALS * tilt.T @ tilt
    return block_diag(shared, *[departure] * channels)


def _errors(pairs: Pairs, log_curve: Array) -> Array:
    """Of each pair's g(long) − g(short): that of its levels, through the curve's slope there."""
    level_error = _LEVEL * np.sqrt(_LEAST_ERROR**2 + 1 / pairs.members)
    slope_if_linear = 1 / (LEVELS + _LEVEL)
    slope = np.maximum(np.gradient(log_curve.mean(1), LEVELS), slope_if_linear)
    at_short = np.interp(pairs.short, LEVELS, slope)
    at_long = np.interp(pairs.long, LEVELS, slope)
    return level_error * np.hypot(at_short, at_long)


def _trust(sigmas: Array) -> Array:
    """What multiplies each pair's weight, given how many of its errors it is off."""
    scatter = np.clip(_MEDIAN_TO_SIGMA * np.median(np.abs(sigmas)), *_SCATTER)
    return 1 / (scatter**2 + (sigmas / _SOFTENS_FROM) ** 2)
