"""Fitting the noise to the differences between frames: the photon-transfer method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..core.sensor import Dark
from ..core.types import Array
from .groups import Groups
from .noise import Noise

# Of a sensor that holds 10,000 electrons and reads them to 4, as shares of its range.
_TYPICAL_GAIN, _TYPICAL_READ = 1e-4, 4e-4
_SUREST = 0.02  # no group's variance is trusted to better than this, so that no one decides
_EVIDENCE = 25  # of χ², that a misfit must explain before it is believed
_CURVATURE_NOISE = 20  # the variance of a Laplacian, over that of a pixel
_ROUNDS = 5


@dataclass(frozen=True)
class Known:
    """What is settled before the noise is fitted."""

    span: float  # counts from black to white
    rounding: float
    gain: float | None = None
    read: float | None = None
    gains_differ: bool = False
    compressed: bool = False  # then more than the rounding is lost
    dark: Dark | None = None

    @property
    def guess(self) -> Noise:
        gain = _TYPICAL_GAIN * self.span if self.gain is None else self.gain
        read = _TYPICAL_READ * self.span if self.read is None else self.read
        return Noise(gain, read, 0.0, self.rounding, measured=None not in (self.gain, self.read))


class _Fit(NamedTuple):
    coefficients: Array  # those of `Noise`, then resampling's, and the misfit's square
    errors: Array
    cost: float


def fit_noise(groups: Groups, known: Known) -> Noise:
    if len(groups) < 2:
        return known.guess
    settled = np.array([known.gain or 0, (known.read or 0) ** 2, 0, known.rounding**2, 0, 0])
    no_read = known.read is None
    free = np.array(
        [
            known.gain is None,
            no_read,
            no_read and known.gains_differ,
            known.compressed,
            groups.roughness.any() and not known.compressed,
        ]
    )
    # What resampling gets wrong is no noise of the sensor's. Two frames each carry the misfit.
    resampling = (groups.roughness - _CURVATURE_NOISE * groups.variance).clip(0)
    terms = np.column_stack([groups.terms.clip(0), resampling, 2 * groups.level**2 * groups.lit])
    undithered = groups.variance < terms[:, 3] * known.rounding**2 / 2
    if undithered.any() and not known.compressed:  # as in counted photons, which need no rounding
        terms[undithered | ~groups.lit, 3] *= 1e-3
    fit = _fit(groups, terms, settled, np.append(free, False))
    for _ in range(2 if known.dark else 0):
        terms[:, 1] = groups.terms[:, 1] + _dark_term(groups, known.dark, fit.coefficients[1])
        fit = _fit(groups, terms, settled, np.append(free, False))
    if not known.compressed:
        wider = _fit(groups, terms, settled, np.append(free, True))
        fit = wider if fit.cost - wider.cost > _EVIDENCE else fit

    gain, *squares = fit.coefficients
    read, amplified, rounding, _, misfit = np.sqrt(squares)
    gain_error = min(fit.errors[0], known.span)
    read_error = min(np.sqrt(read**2 + fit.errors[1]) - read, known.span)
    if not groups.lit.any():  # with no light to tell, a count an electron is as likely as none
        gain = max(gain, min(gain_error, known.rounding * 12**0.5))
    return Noise(gain, read, amplified, rounding, misfit, gain_error, read_error)


def _dark_term(groups: Groups, dark: Dark | None, read_variance: float) -> Array:
    """The dark's own noise. Where one dark serves both frames, it partly cancels."""
    assert dark is not None
    inverse = groups.inverse_ratio
    left = (1 - inverse) ** 2 if len(dark.excess) == 1 else 1 + inverse**2
    return np.mean(dark.noise_share(np.sqrt(read_variance))) * left


def _fit(groups: Groups, terms: Array, settled: Array, free: Array) -> _Fit:
    """Robust least squares, in which no coefficient is negative."""
    precision = 1 / np.sqrt(2 / (groups.members - 1) + _SUREST**2)
    coefficients, errors = settled.astype(float), np.zeros(len(settled))
    expected = np.maximum(groups.variance, terms @ settled)
    trust = np.ones(len(groups))
    for _ in range(_ROUNDS):
        weight = precision * trust / expected
        design = terms[:, free] * weight[:, None]
        scale = np.maximum(np.abs(design).max(0, initial=0), 1e-300)
        if free.any():
            wanted = (groups.variance - terms @ settled) * weight
            coefficients[free] = settled[free] + nnls(design / scale, wanted)[0] / scale
        expected = terms @ coefficients
        miss = (groups.variance / expected - 1) * precision
        trust = 1 / np.sqrt(1 + (miss / 4) ** 2)
    normal = (design / scale).T @ (design / scale)
    errors[free] = np.sqrt(np.diag(np.linalg.inv(normal + 1e-9 * np.eye(len(normal))))) / scale
    return _Fit(coefficients, errors, float(16 * np.log1p((miss / 4) ** 2).sum()))
