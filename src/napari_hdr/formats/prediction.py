"""Predicting radiance from its tone-mapped picture (Okuda and Adami 2007, sections 4 and 5.2).

A `level` is the picture's luminance, from 0 to 1. `colours` are channels over their luminance.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from ..core.colour import luminance, srgb_decode
from ..core.types import Array

_SCATTER = 0.01  # the paper's c
_HALF_A_CODE = 1 / 512  # keeps the logit of black and of white finite

# What the paper leaves open, and bounds that keep a fit to an odd picture sane. Chosen by trial.
_BINS = 32  # the paper's Q
_POWERS = (0.02, 10)  # the least and the most 1/n
_CLEAR_OF_THE_KNEE = 0.01  # nearer to it, a pixel's slope is mostly noise
_LEAST_SATURATION = 0.05  # and the least range of it, from which its exponent is fitted
_FEWEST_PIXELS = 10
_BETAS = (0.2, 5)  # the least and the most
_DEGREE = 5  # the paper's N
_BELL_WIDTH = 0.18  # 2σ² of the paper's Gaussian weight, for a σ of 0.3
_COLOUR_FLOOR = 0.3  # errors are relative, but not to a channel that is nearly empty
_ROUNDS = 3
_RANK_TOLERANCE = 1e-6
# Floors under what is divided by.
_LEAST_VARIANCE = 1e-9
_LEAST_LIGHT = 1e-3
_NEARLY_NONE = 1e-4
_BLACK = 1e-5


class Hill(NamedTuple):
    """The Hill function xⁿ / (xⁿ + kⁿ) of Eq. 2, and the line that takes over in the highlights."""

    k: float  # the radiance that is shown as 0.5
    n: float
    knee: float  # the level at which the line starts: the paper's a
    slope: float = 0.0


def fit_hill(level: Array, radiance: Array) -> Hill:
    """Below the knee, log radiance is a line in the level's logit (Eq. 6 to 10)."""
    knee = _knee(level, radiance)
    below = level <= knee
    if below.sum() < 2:
        below = np.ones(len(level), bool)
    x = np.log(radiance[below])
    y = _logit(level[below])
    covariance = np.mean((y - y.mean()) * x)
    power = float(np.clip(covariance / (y.var() + _LEAST_VARIANCE), *_POWERS))
    hill = Hill(k=float(np.exp(x.mean() - power * y.mean())), n=1 / power, knee=knee)
    return hill._replace(slope=_slope_above(hill, level, radiance))


def _knee(level: Array, radiance: Array) -> float:
    """The start of the first bin of levels in which the radiance scatters (section 4.2)."""
    bins = np.minimum(level * _BINS, _BINS - 1).astype(int)
    most = _SCATTER * radiance.var()
    for number in range(1, _BINS):
        in_bin = radiance[bins == number]
        if in_bin.size and in_bin.var() > most:
            return number / _BINS
    return 1.0


def _slope_above(hill: Hill, level: Array, radiance: Array) -> float:
    """The median of the slopes from the knee to each brighter pixel."""
    above = level > hill.knee + _CLEAR_OF_THE_KNEE
    if not above.any():
        return 0.0
    rises = radiance[above] - inverse_hill(np.array(hill.knee), hill)
    return max(float(np.median(rises / (level[above] - hill.knee))), 0.0)


def inverse_hill(level: Array, hill: Hill) -> Array:
    """k (y / (1 − y))^(1/n) up to the knee (Eq. 3), and a line above it."""
    curved = hill.k * np.exp(_logit(np.minimum(level, hill.knee)) / hill.n)
    return curved + hill.slope * np.maximum(level - hill.knee, 0)


def _logit(level: Array) -> Array:
    level = np.clip(level, _HALF_A_CODE, 1 - _HALF_A_CODE)
    return np.log(level / (1 - level))


def fit_saturation(picture: Array, colours: Array) -> list[float]:
    """α and β, for which the radiance's saturation is α S^β of the picture's (Eq. 13 to 15)."""
    seen = _saturation(_over_luminance(srgb_decode(picture)))
    true = _saturation(colours)
    usable = (seen > _LEAST_SATURATION) & (true > _LEAST_SATURATION)
    if usable.sum() < _FEWEST_PIXELS or np.ptp(seen[usable]) < _LEAST_SATURATION:
        return [1.0, 1.0]
    beta, log_alpha = np.polyfit(np.log(seen[usable]), np.log(true[usable]), 1)
    return [float(np.exp(log_alpha)), float(np.clip(beta, *_BETAS))]


def predict_by_saturation(picture: Array, parameters: Sequence[float]) -> Array:
    """The picture's hues, at a saturation of α S^β (section 5.2.1)."""
    alpha, beta = parameters
    colours = _over_luminance(srgb_decode(picture))
    seen = _saturation(colours)[..., None].clip(_NEARLY_NONE)
    wanted = np.minimum(alpha * seen**beta, 1)  # beyond 1, a channel would be negative
    return 1 + (colours - 1) * wanted / seen


def fit_polynomial(picture: Array, colours: Array) -> list[float]:
    """The coefficients of Eq. 16, by the weighted least squares of Eq. 18.

    Only the polynomial's ratios are used (Eq. 19), so each pixel's radiance is brought to the
    polynomial's own luminance, in turns. Fitted to raw radiance, it oversaturates.
    """
    level = luminance(picture, rgb=True)[:, None]
    bell = np.exp(-((level - 0.5) ** 2) / _BELL_WIDTH)
    powers = polyvander(picture.ravel().astype(float), _DEGREE)
    fitted = srgb_decode(picture)
    for _ in range(_ROUNDS):
        light = luminance(fitted, rgb=True)[:, None].clip(_LEAST_LIGHT)
        wanted = (colours * light).ravel()
        weight = (bell / (light * (colours + _COLOUR_FLOOR))).ravel()
        found, *_ = np.linalg.lstsq(powers * weight[:, None], wanted * weight, _RANK_TOLERANCE)
        fitted = (powers @ found).reshape(picture.shape)
    return found.tolist()


def predict_by_polynomial(picture: Array, parameters: Sequence[float]) -> Array:
    """Eq. 17, through a table for the 256 codes that is made positive and never to fall."""
    table = polyval(np.arange(256) / 255, parameters)
    table = np.maximum.accumulate(table.clip(_NEARLY_NONE)).astype(np.float32)
    return _over_luminance(table[np.rint(picture * 255).astype(np.uint8)])


class Compensation(NamedTuple):
    """A way to get the radiance's colours from the picture's."""

    fit: Callable[[Array, Array], list[float]]
    predict: Callable[[Array, Sequence[float]], Array]


COMPENSATIONS = {
    "ward": Compensation(fit_saturation, predict_by_saturation),
    "polynomial": Compensation(fit_polynomial, predict_by_polynomial),
}


def _over_luminance(image: Array) -> Array:
    """Black comes out grey."""
    return (image + _BLACK) / (luminance(image, rgb=True)[..., None] + _BLACK)


def _saturation(colours: Array) -> Array:
    """Ward's: 1 − min(R, G, B) / Y."""
    return 1 - colours.min(-1)
