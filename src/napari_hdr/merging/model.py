"""What each frame says about each pixel, and how far to trust it, written plainly in NumPy."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from ..response.model import Response, exposure_at, levels_of, slope_at, span
from .noise import Noise
from .weights import CLASSIC, FADE_CURVED, FADE_LINEAR, fade

SURELY_CLIPPED = 1.4  # times white: a frame predicted above this is ignored, whatever it shows
_LIT_CURVED, _LIT_LINEAR = (0.2, 0.1), (0.01, 0.002)


class Readings(NamedTuple):
    """Each has the axes (exposure, row, column, channel)."""

    radiance: Array
    variance: Array
    weight: Array  # sums to 1 over the exposures
    clipped: Array
    covered: Array
    lit: Array  # 0 to 1: how far clear of black, where a curve or a black level is least sure

    def mean(self) -> Array:
        return (self.weight * self.radiance).sum(0)

    def sigma(self) -> Array:
        return np.sqrt((self.weight**2 * self.variance).sum(0))


@dataclass(frozen=True, eq=False)
class Model:
    """All that a merge knows besides the pixels. It is small, so it can travel to a cluster."""

    times: Array
    response: Response
    noise: Noise
    weighting: str
    dtype: np.dtype
    channels: int

    @property
    def linear(self) -> bool:
        return self.response.curve is None

    @property
    def order(self) -> Array:
        return np.argsort(self.times, kind="stable")

    @property
    def fading(self) -> tuple[float, float]:
        return FADE_LINEAR if self.linear else FADE_CURVED

    @property
    def to_radiance(self) -> Array:
        """For each frame. A linear sensor's radiance is in counts a second."""
        return ((span(self.response) if self.linear else 1) / self.times).astype(np.float32)

    @property
    def ceilings(self) -> Array:
        """For each frame, the exposure above which the next longer frame must have clipped."""
        times = self.times[self.order]
        limit = SURELY_CLIPPED * times / np.append(times[1:], times[-1])
        ceilings = np.empty(len(times), np.float32)
        ceilings[self.order] = limit + 4 * np.sqrt(self.noise.variance(limit, limit**0.55))
        return ceilings if self.weighting == "noise" else np.full_like(ceilings, np.inf)

    @cached_property
    def tables(self) -> Array:
        """`describe` for every value of an integer frame, as (3, value, channel)."""
        values = np.arange(np.iinfo(self.dtype).max + 1)[:, None].repeat(self.channels, 1)
        return np.stack(self.describe(levels_of(self.response, values)))

    def describe(self, z: Array) -> tuple[Array, Array, Array]:
        """The exposure at a level, its variance, and its weight before the time is counted."""
        exposure, slope = exposure_at(self.response, z), slope_at(self.response, z)
        if self.response.curve is not None:  # clipped in every channel must come out neutral
            exposure = np.where(z >= 1, np.float32(self.response.curve[-1].max()), exposure)
        variance = self.noise.variance(exposure, slope)
        if self.weighting == "noise":
            return exposure, variance, fade(z, *self.fading) / variance
        classic = CLASSIC[self.weighting](z.clip(0, 1), exposure, np.maximum(slope, 1e-9))
        return exposure, variance, classic.astype(np.float32)

    @property
    def time_weights(self) -> Array:
        """Radiance is exposure over time, so its inverse variance goes with time squared."""
        return ((self.times / self.times.max()) ** (2 * (self.weighting == "noise"))).astype("f4")

    def read(self, frames: Array, covered: Array, trust: Array | None = None) -> Readings:
        """`trust`, from a ghost remover, scales the weights."""
        z = levels_of(self.response, frames)
        if frames.dtype.kind == "u" and not self.linear:
            index = frames.astype(np.intp) * self.channels + np.arange(self.channels)
            exposure, variance, weight = (table.take(index) for table in self.tables)
        else:
            covered = covered & ~np.isnan(z)
            z = np.nan_to_num(z, posinf=1, neginf=0)
            exposure, variance, weight = self.describe(z)
        each = (slice(None), None, None, None)
        covered = np.broadcast_to(covered, z.shape)
        clipped, allowed = z >= self.fading[1], covered.astype(np.float32)
        eligible = covered if trust is None else covered & (trust > 0)
        witness = covered if trust is None else covered & (trust > 0.5)
        over = ((exposure > self.ceilings[each]) & witness)[self.order[:-1]]
        allowed[self.order[1:]] *= ~over
        clipped[self.order[1:]] |= over
        allowed *= self.time_weights[each] * (1 if trust is None else trust)
        radiance = exposure * self.to_radiance[each]
        weight = self._normalised(weight * allowed, z, eligible)
        if self.linear and self.weighting == "noise":
            # Weights from a frame's own noisy value would favour low values. Use the first mean.
            variance = self.noise.variance((weight * radiance).sum(0) / self.to_radiance[each])
            again = fade(z, *self.fading) * allowed / variance
            weight = self._normalised(again, z, eligible)
        variance = variance * self.to_radiance[each] ** 2
        lit = fade(z, *(_LIT_LINEAR if self.linear else _LIT_CURVED))
        return Readings(radiance, variance, weight, clipped, covered, lit)

    def _normalised(self, weight: Array, z: Array, covered: Array) -> Array:
        """With no trusted frame, take the shortest that is bright, or else the longest."""
        total = weight.sum(0)
        if (lost := total <= 0).any():
            bright, there = (z[:, lost] > 0.5)[self.order], covered[:, lost][self.order]
            longest = len(z) - 1 - there[::-1].argmax(0)
            chosen = np.where((bright & there).any(0), (bright & there).argmax(0), longest)
            weight[:, lost] = np.arange(len(z))[:, None] == self.order[chosen]
            total[lost] = 1
        return weight / total
