"""Predicting radiance from its tone-mapped picture (Okuda and Adami 2007, sections 4 and 5.2)."""

import numpy as np

from ..core.colour import luminance, srgb_decode
from ..core.types import Array

_BINS, _SPREAD = 32, 0.01  # the paper's Q and c
_DEGREE = 5


def _logit(level: Array) -> Array:
    level = np.clip(level, 1 / 512, 1 - 1 / 512)
    return np.log(level / (1 - level))


def fit_hill(level: Array, radiance: Array) -> list[float]:
    """k, n, and the level and slope of the line that takes over in the highlights (Eq. 9)."""
    bins = np.minimum(level * _BINS, _BINS - 1).astype(int)
    spreads = [radiance[bins == q].var() if (bins == q).any() else 0 for q in range(_BINS)]
    wild = [q for q in range(1, _BINS) if spreads[q] > _SPREAD * radiance.var()]
    knee = wild[0] / _BINS if wild else 1.0
    low = (level <= knee) if (level <= knee).sum() > 1 else np.ones(len(level), bool)
    x, y = np.log(radiance[low]), _logit(level[low])
    power = float(np.clip(np.mean((y - y.mean()) * x) / (y.var() + 1e-9), 0.02, 10))
    hill = [float(np.exp(x.mean() - power * y.mean())), 1 / power, knee, 0.0]
    if (high := level > knee + 0.01).any():
        slopes = (radiance[high] - inverse_hill(np.array(knee), hill)) / (level[high] - knee)
        hill[3] = max(float(np.median(slopes)), 0.0)
    return hill


def inverse_hill(level: Array, hill: list[float]) -> Array:
    """k (y / (1 − y))^(1/n) up to the knee, and a line above it (Eq. 3)."""
    k, n, knee, slope = hill
    return k * np.exp(_logit(np.minimum(level, knee)) / n) + slope * np.maximum(level - knee, 0)


def fit_colour(method: str, picture: Array, colours: Array) -> list[float]:
    """`colours` are the radiance's channels over its luminance."""
    if method == "ward":  # Eq. 13: log saturation against log saturation
        seen, true = (_saturation(c) for c in (_ratios(srgb_decode(picture)), colours))
        usable = (seen > 0.05) & (true > 0.05)
        if usable.sum() < 10 or np.ptp(seen[usable]) < 0.05:
            return [1.0, 1.0]
        beta, log_alpha = np.polyfit(np.log(seen[usable]), np.log(true[usable]), 1)
        return [float(np.exp(log_alpha)), float(np.clip(beta, 0.2, 5))]
    # Eq. 18. Only the polynomial's ratios are used (Eq. 19), so each pixel's radiance is brought
    # to the polynomial's own luminance, in turns. Fitted to raw radiance, it oversaturates.
    bell = np.exp(-((luminance(picture, True)[:, None] - 0.5) ** 2) / 0.18)
    powers = np.polynomial.polynomial.polyvander(picture.ravel().astype(float), _DEGREE)
    fitted = srgb_decode(picture)
    for _ in range(3):
        light = luminance(fitted, True)[:, None].clip(1e-3)
        weight = (bell / (light * (colours + 0.3))).ravel()
        found = np.linalg.lstsq(powers * weight[:, None], (colours * light).ravel() * weight, 1e-6)[
            0
        ]
        fitted = (powers @ found).reshape(picture.shape)
    return found.tolist()


def predict_colour(method: str, picture: Array, parameters: list[float]) -> Array:
    """Channels over luminance (Eq. 17 and 19)."""
    if method == "ward":
        ratios, (alpha, beta) = _ratios(srgb_decode(picture)), parameters
        seen = _saturation(ratios)[..., None].clip(1e-4)
        return 1 + (ratios - 1) * np.minimum(alpha * seen**beta, 1) / seen
    table = np.polynomial.polynomial.polyval(np.arange(256) / 255, parameters)
    table = np.maximum.accumulate(table.clip(1e-4)).astype(np.float32)
    return _ratios(table[np.rint(picture * 255).astype(np.uint8)])


def _ratios(colour: Array) -> Array:
    return (colour + 1e-5) / (luminance(colour, True)[..., None] + 1e-5)


def _saturation(ratios: Array) -> Array:
    return 1 - ratios.min(-1)
