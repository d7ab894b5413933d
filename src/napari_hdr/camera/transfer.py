"""Fitting the noise to the differences between frames: photon transfer (Janesick 2007).

Each group's variance is a sum of terms, each times a coefficient. To those of `Noise` the fit
adds two for what is no noise of the sensor's: what resampling gets wrong, and the misfit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..core.sensor import Dark
from ..core.types import Array
from .groups import Groups
from .noise import ROUNDING_STEP, Noise, Term

_RESAMPLING = len(Term)
_MISFIT = len(Term) + 1
_COLUMNS = len(Term) + 2
# Of a sensor that holds 10,000 electrons and reads them to 4, as shares of its range.
_TYPICAL_GAIN = 1e-4
_TYPICAL_READ = 4e-4
_CURVATURE_NOISE = 20  # the variance of a Laplacian, over that of a pixel: 4² + 4
_TINY = 1e-300
_RIDGE = 1e-9  # lets a matrix be inverted when two terms cannot be told apart
# The rest were chosen by trial.
_SUREST = 0.02  # no group's variance is trusted to better than this, so that no one decides
_EVIDENCE = 25  # of χ², that a misfit must explain before it is believed
_SOFTENS_FROM = 4  # standard deviations; a group that is further off counts less (Cauchy's loss)
_UNROUNDED = 1e-3  # what is left of the rounding where it plainly does not act
_ROUNDS = 5
_DARK_ROUNDS = 2  # the dark's share of the noise depends on the read noise, and that on it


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
        """A typical sensor's, for what is not known."""
        gain = _TYPICAL_GAIN * self.span if self.gain is None else self.gain
        read = _TYPICAL_READ * self.span if self.read is None else self.read
        return Noise(gain, read, 0.0, self.rounding, measured=None not in (self.gain, self.read))


class _Fit(NamedTuple):
    coefficients: Array
    errors: Array
    cost: float


def fit_noise(groups: Groups, known: Known) -> Noise:
    """With a misfit only on real evidence of one."""
    if len(groups) < 2:
        return known.guess
    terms = _terms(groups, known)
    settled = _settled(known)
    free = _free(groups, known)
    fit = _fit(groups, terms, settled, free)
    if known.dark is not None:
        for _ in range(_DARK_ROUNDS):
            from_dark = _dark_term(groups, known.dark, fit.coefficients[Term.READ])
            terms[:, Term.READ] = groups.terms[:, Term.READ] + from_dark
            fit = _fit(groups, terms, settled, free)
    if not known.compressed:
        free[_MISFIT] = True
        with_misfit = _fit(groups, terms, settled, free)
        if fit.cost - with_misfit.cost > _EVIDENCE:
            fit = with_misfit
    return _as_noise(fit, groups, known)


def _terms(groups: Groups, known: Known) -> Array:
    """(group, column): what multiplies each coefficient."""
    resampling = (groups.roughness - _CURVATURE_NOISE * groups.variance).clip(0)
    misfit = np.where(groups.lit, 2 * groups.level**2, 0)  # two frames each carry it
    terms = np.column_stack([groups.terms.clip(0), resampling, misfit])
    # Counted photons are whole already, and vary by less than rounding would make them.
    unrounded = groups.variance < terms[:, Term.ROUNDING] * known.rounding**2 / 2
    if unrounded.any() and not known.compressed:
        terms[unrounded | ~groups.lit, Term.ROUNDING] *= _UNROUNDED
    return terms


def _settled(known: Known) -> Array:
    """The least that each coefficient is."""
    settled = np.zeros(_COLUMNS)
    settled[Term.SHOT] = known.gain or 0
    settled[Term.READ] = (known.read or 0) ** 2
    settled[Term.ROUNDING] = known.rounding**2
    return settled


def _free(groups: Groups, known: Known) -> Array:
    """Which coefficients may be more than that."""
    free = np.zeros(_COLUMNS, bool)
    free[Term.SHOT] = known.gain is None
    free[Term.READ] = known.read is None
    free[Term.AMPLIFIED] = known.read is None and known.gains_differ
    free[Term.ROUNDING] = known.compressed
    free[_RESAMPLING] = groups.roughness.any() and not known.compressed
    return free


def _dark_term(groups: Groups, dark: Dark, read_variance: float) -> Array:
    """The dark's own noise. Where one dark serves both frames, it partly cancels."""
    inverse = groups.inverse_ratio
    left = (1 - inverse) ** 2 if len(dark.excess) == 1 else 1 + inverse**2
    return np.mean(dark.noise_share(np.sqrt(read_variance))) * left


def _fit(groups: Groups, terms: Array, settled: Array, free: Array) -> _Fit:
    """Robust least squares, in which no coefficient falls below what is `settled`."""
    # The variance of n normal values is itself off by a share of √(2 / (n − 1)).
    precision = 1 / np.sqrt(2 / (groups.members - 1) + _SUREST**2)
    coefficients = settled.copy()
    expected = np.maximum(groups.variance, terms @ settled)
    trust = np.ones(len(groups))
    for _ in range(_ROUNDS):
        weight = precision * trust / expected
        design = terms[:, free] * weight[:, None]
        scale = np.maximum(np.abs(design).max(0, initial=0), _TINY)
        if free.any():
            wanted = (groups.variance - terms @ settled) * weight
            coefficients[free] = settled[free] + nnls(design / scale, wanted)[0] / scale
        expected = terms @ coefficients
        sigmas = (groups.variance / expected - 1) * precision
        trust = 1 / np.sqrt(1 + (sigmas / _SOFTENS_FROM) ** 2)

    normal = (design / scale).T @ (design / scale)
    covariance = np.linalg.inv(normal + _RIDGE * np.eye(len(normal)))
    errors = np.zeros(_COLUMNS)
    errors[free] = np.sqrt(np.diag(covariance)) / scale
    cost = _SOFTENS_FROM**2 * np.log1p((sigmas / _SOFTENS_FROM) ** 2).sum()
    return _Fit(coefficients, errors, float(cost))


def _as_noise(fit: _Fit, groups: Groups, known: Known) -> Noise:
    """All coefficients but the gain are squares."""
    gain, *squares = fit.coefficients
    read, amplified, rounding, _, misfit = np.sqrt(squares)
    gain_error = min(fit.errors[Term.SHOT], known.span)
    read_error = min(np.sqrt(read**2 + fit.errors[Term.READ]) - read, known.span)
    if not groups.lit.any():  # with no light to tell, a count an electron is as likely as none
        gain = max(gain, min(gain_error, known.rounding * ROUNDING_STEP))
    return Noise(gain, read, amplified, rounding, misfit, gain_error, read_error)
