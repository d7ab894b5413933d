"""A camera's figures, by the photon-transfer method (EMVA 1288; Janesick 2007).

Photons arrive at random, so a linear sensor's variance grows in step with its mean:
σ² − σ²(dark) = K (μ − μ(dark)). The slope K is the gain, in counts for each electron.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..camera.measured import Curves, Estimate
from ..core.errors import HdrError
from ..core.notes import Note, doubt
from ..core.types import Array
from .series import Series

_FITTED_UP_TO = 0.7  # of saturation, as the standard has it
_SATURATED = 0.002  # of a region's pixels, likewise
# The rest were chosen on simulated sensors.
_SURELY_LINEAR = 0.55  # of the highest signal
_FEWEST_LINEAR_STEPS = 3
_LIT = 0.1  # of the highest signal; a region that stays darker is not in the light
_TELLING = 0.05  # of the highest signal, above which a mean is sure enough to show flicker
_STEADY = 0.01  # by how much the light may vary
_BENT = 0.005  # below the straight line
_FALLEN = 0.97  # of the expected variance, which falls with the square of the slope
_STRAIGHT = 1.25  # the factor by which dim and bright flats may differ in their gain
_SIGMAS = 3  # a smaller departure from a line may be chance
_TIMING = 0.002  # the least relative error of a step's light


class Line(NamedTuple):
    start: Estimate
    slope: Estimate

    def at(self, times: Array) -> Array:
        return self.start.value + self.slope.value * times


def fit_line(times: Array, values: Array, errors: Array) -> Line:
    """By least squares. Its errors grow if the values scatter by more than their `errors`."""
    if len(times) == 1:
        return Line(Estimate(float(values[0]), float(errors[0])), Estimate(0.0, np.inf))
    (slope, start), covariance = np.polyfit(times, values, 1, w=1 / errors, cov="unscaled")
    chi_squared = np.sum(((start + slope * times - values) / errors) ** 2)
    misfit = chi_squared / max(len(times) - 2, 1)
    slope_error, start_error = np.sqrt(np.diag(covariance) * max(misfit, 1)).tolist()
    return Line(Estimate(float(start), start_error), Estimate(float(slope), slope_error))


class DarkLines(NamedTuple):
    """Against the exposure time. They start at black and at the read noise's variance."""

    mean: Line
    variance: Line

    @classmethod
    def of(cls, darks: Series) -> "DarkLines":
        samples = darks.pairs * darks.pixels * darks.means.shape[1]
        variances = darks.variances.mean(1)
        mean_errors = np.sqrt(variances / (2 * samples))  # a pair has two values for each
        variance_errors = variances * np.sqrt(2 / samples)
        return cls(
            mean=fit_line(darks.times, darks.means.mean(1), mean_errors),
            variance=fit_line(darks.times, variances, variance_errors),
        )

    @property
    def least_variance(self) -> Estimate:
        """At a time of zero, which leaves the read noise and the rounding."""
        value, error = self.variance.start
        return Estimate(max(value, 0.0), error)


@dataclass(frozen=True, eq=False)
class Transfer:
    """The flats less the darks. Each array has the axes (step, region)."""

    flats: Series
    darks: Series
    dark: DarkLines
    clip: float  # the value at which the flats pile up, or infinity

    def _above(self, flats: Array, darks: Array, line: Line) -> Array:
        """Each region has a dark level of its own, and shares the slope with the others."""
        own = (darks - line.at(self.darks.times)[:, None]).mean(0)
        return flats - own - line.at(self.flats.times)[:, None]

    @cached_property
    def signal(self) -> Array:
        return self._above(self.flats.means, self.darks.means, self.dark.mean)

    @cached_property
    def variance(self) -> Array:
        return self._above(self.flats.variances, self.darks.variances, self.dark.variance)

    @cached_property
    def highest(self) -> float:
        return float(self.signal.max())

    @cached_property
    def sound(self) -> Array:
        """Where the light reaches, and nothing clips."""
        lit = self.signal.max(0) > _LIT * self.highest
        return lit & (self.signal > 0) & (self.flats.clipped <= _SATURATED)

    @cached_property
    def low(self) -> Array:
        """Well below saturation, in regions that have enough such steps for a line."""
        low = self.sound & (self.signal < _SURELY_LINEAR * self.highest)
        enough = low.sum(0) >= _FEWEST_LINEAR_STEPS
        if not enough.any():
            raise HdrError(
                f"Fewer than {_FEWEST_LINEAR_STEPS} of the flats' times stay below half of white. "
                "Shoot pairs at shorter times too, or dim the light."
            )
        return low & enough

    def gain_from(self, chosen: Array) -> Estimate:
        """The slope of variance against signal. Its error is from the regions' scatter."""
        expected = self._first_gain * self.signal + self.dark.variance.start.value
        # Least squares through zero. A variance's own error is in proportion to it.
        weights = chosen * self.flats.pairs[:, None] * self.signal
        weights = weights / np.maximum(expected, 1e-30) ** 2
        variances = (weights * self.variance).sum(0)
        signals = (weights * self.signal).sum(0)
        gain = variances.sum() / signals.sum()
        error = np.linalg.norm(variances - gain * signals) / signals.sum()
        return Estimate(float(gain), float(error))

    @cached_property
    def _first_gain(self) -> float:
        """Unweighted, and good enough to find the weights by."""
        return float(self.variance[self.low].sum() / self.signal[self.low].sum())

    @cached_property
    def deviation(self) -> Array:
        """From each region's line through its `low` steps, as a share. NaN where it has none."""
        times = self.flats.times
        found = np.full(self.signal.shape, np.nan)
        for region in np.flatnonzero(self.low.any(0)):
            low = self.low[:, region]
            signal = self.signal[:, region]
            variance_of_mean = self.flats.variances[low, region] / (2 * self.flats.pixels)
            errors = np.sqrt(variance_of_mean + (_TIMING * signal[low]) ** 2)
            line = fit_line(times[low], signal[low], errors)
            found[:, region] = signal / line.at(times) - 1
        return found

    @cached_property
    def _telling(self) -> Array:
        """Where a `deviation` is sure enough to judge by."""
        return self.sound & (self.signal > _TELLING * self.highest) & self.low.any(0)

    @cached_property
    def bends_at(self) -> float:
        """The lowest level at which the sensor has left its line for good, or infinity.

        A light that fades bends the signal too. Only the sensor's own bend lowers the variance.
        """
        scatter = np.sqrt(np.mean(self.deviation[self.low & self._telling] ** 2))
        high = self._telling & ~self.low
        bent = high & (self.deviation < -max(_BENT, _SIGMAS * scatter))
        stays_bent = bent.any() and self.flats.means[bent].max() == self.flats.means[high].max()
        if not stays_bent:
            return np.inf
        expected = self.gain_from(self.low).value * self.signal[bent].sum()
        fell = self.variance[bent].sum() < _FALLEN * expected
        return float(self.flats.means[bent].min()) if fell else np.inf

    @cached_property
    def white(self) -> Estimate:
        """The last level that was seen to be linear. The true one lies up to its error above."""
        if self.bends_at == np.inf and self.clip < np.inf:
            return Estimate(self.clip, 0.0)
        last = float(self.flats.means[self.sound & (self.flats.means < self.bends_at)].max())
        return Estimate(last, self.bends_at - last)

    @property
    def span(self) -> float:
        """From black to white."""
        return self.white.value - self.dark.mean.start.value

    @cached_property
    def gain(self) -> Estimate:
        fitted = self.sound & (self.signal < _FITTED_UP_TO * self.span)
        self._refuse_a_curve(fitted)
        return self.gain_from(fitted)

    def _refuse_a_curve(self, fitted: Array) -> None:
        """The dimmer and the brighter half of the steps must give one gain."""
        dim = self.signal <= np.median(self.signal[fitted])
        below = self.gain_from(fitted & dim)
        above = self.gain_from(fitted & ~dim)
        allowed = (_STRAIGHT - 1) * above.value + _SIGMAS * np.hypot(below.error, above.error)
        if above.value <= 0 or abs(below.value - above.value) > allowed:
            raise HdrError(
                "The flats' noise does not grow in step with their signal, so these are not a "
                "linear sensor's own values. Shoot RAW, or switch gamma and noise reduction off."
            )

    def curves(self) -> Curves:
        """Of the regions that have a line."""
        regions = self.low.any(0)
        parts = self.signal, self.variance, self.deviation
        return Curves(self.flats.times, *(part[:, regions].mean(1) for part in parts))

    def notes(self) -> list[Note]:
        notes = []
        if self.white.error == np.inf:
            notes.append(doubt("white", (
                f"The flats never saturate, so white is only known to be above "
                f"{self.white.value:.5g}. Add pairs at longer times."
            )))  # fmt: skip
        unsteady = self._unsteadiness()
        if unsteady > _STEADY:
            notes.append(doubt("unsteady", (
                f"The light was unsteady by {unsteady:.1%}, or the times are off, so linearity and "
                "white are unsure. Shoot the flats again by a lamp on direct current that has "
                "warmed up."
            )))  # fmt: skip
        return notes

    def _unsteadiness(self) -> float:
        """The worst step's: between the two of a pair, or from the line."""
        linear = self._telling & (self.flats.means < self.bends_at)
        worst = 0.0
        for step in np.flatnonzero(linear.any(1)):
            own = linear[step]
            swing = self.flats.swings[step, own].sum() / self.signal[step, own].sum()
            worst = max(worst, swing, abs(self.deviation[step, own].mean()))
        return float(worst)
