"""What each frame says about each pixel, and how far to trust it, written plainly in NumPy.

The weights, the uncertainty, outliers, the test for movement and deghosting all read this.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..camera.camera import Camera
from ..core.types import Array
from ..response.errors import FrameErrors, highest_colour
from .weights import CLASSIC, FADE_CURVED, FADE_LINEAR, fade

SURELY_CLIPPED = 1.2  # times white: a frame predicted above this is ignored, whatever it shows
STILL_BRIGHT = 0.6  # and so is the next, if this one is above that level
ALONE = np.float32(0.5)  # a trust at which no frame is taken as clipped on another's word
_LIT_CURVED, _LIT_LINEAR = (0.2, 0.1), (0.01, 0.002)
_FAINT = 3
_TYPICAL_SLOPE = 0.55  # a camera curve's slope goes with this power of the exposure


class Readings(NamedTuple):
    """Each has the axes (exposure, row, column, colour)."""

    radiance: Array
    variance: Array
    weight: Array  # sums to 1 over the exposures, or to 0 where no frame has the pixel
    clipped: Array
    covered: Array  # false where the frame misses the pixel
    lit: Array  # 0 to 1: how far clear of black, where a curve or a black level is least sure
    level_variance: Array  # by its level alone, without what edges and other colours add
    in_logs: bool = False  # whether the mean is that of the logarithms

    def band(self, rows: slice) -> "Readings":
        return Readings._make([*(part[:, rows] for part in self[:-1]), self.in_logs])

    @property
    def missing(self) -> Array:
        return ~np.asarray(self.covered.any(0))

    @property
    def blown(self) -> Array:
        """Where every frame that counts has clipped."""
        return ((self.weight * ~self.clipped).sum(0) == 0) & ~self.missing

    def mean(self) -> Array:
        mean = (self.weight * self.radiance).sum(0)
        if self.in_logs:  # where all that count are above zero (Debevec and Malik 1997, Eq. 6)
            positive = self.radiance > 0
            logs = np.log(np.where(positive, self.radiance, np.float32(1)))
            possible = (positive | (self.weight == 0)).all(0)
            mean = np.where(possible, np.exp((self.weight * logs).sum(0)), mean)
        return np.where(self.missing, np.float32(np.nan), mean)

    def mean_variance(self) -> Array:
        influence = self.weight
        if self.in_logs:  # a change of a frame counts by its share of that frame's value
            noise = np.sqrt(self.variance)
            influence = (
                influence * np.maximum(self.mean(), noise) / np.maximum(self.radiance, noise)
            )
        variance = (influence**2 * self.variance).sum(0)
        return np.where(self.missing, np.float32(np.nan), variance)


def each(values: Array) -> Array:
    """A value for each frame, or for each frame and colour, shaped to go with readings."""
    return np.asarray(values, np.float32).reshape(len(values), 1, 1, -1)


@dataclass(frozen=True, eq=False)
class Model:
    """All that a merge knows of one plane besides its pixels. Signals are in linear counts."""

    camera: Camera  # of the plane's channel
    times: Array
    shot: Array  # for each frame, what multiplies the camera's gain
    amplification: Array
    weighting: str

    @property
    def linear(self) -> bool:
        return self.camera.linear

    @property
    def in_logs(self) -> bool:
        return self.weighting == "debevec"

    @property
    def errors(self) -> FrameErrors | None:
        return self.camera.response.errors

    @property
    def order(self) -> Array:
        return np.argsort(self.times, kind="stable")

    @property
    def fading(self) -> tuple[float, float]:
        return FADE_LINEAR if self.linear else FADE_CURVED

    @cached_property
    def to_radiance(self) -> Array:
        """A linear sensor's radiance is in counts a second, and a curve's in whites a second."""
        unit = np.ones_like(self.camera.span) if self.linear else self.camera.span
        return each(1 / (self.times[:, None] * unit))

    @cached_property
    def gains(self) -> Array:
        """Each frame's variance for a count of signal."""
        return each(self.shot) * self.camera.noise.gain

    def variance(self, signal: Array | float, slope: Array | float = 1.0) -> Array:
        floor = self.camera.noise.floor(each(self.amplification), slope)
        return self.gains * np.maximum(signal, np.float32(0)) + floor

    @cached_property
    def faint(self) -> Array:
        """For each colour, the radiance that the merge measures to `_FAINT` standard deviations."""
        radiance = np.zeros_like(self.camera.span)
        for _ in range(20):
            variance = self.variance(radiance / self.to_radiance) * self.to_radiance**2
            radiance = _FAINT * (1 / variance).sum(0)[0, 0] ** -0.5
        return radiance.astype(np.float32)

    @cached_property
    def ceilings(self) -> Array:
        """For each frame, the signal above which the next longer frame must have clipped."""
        times = self.times[self.order]
        share = np.empty(len(times))
        share[self.order] = SURELY_CLIPPED * times / np.append(times[1:], times[-1])
        signal = each(share) * self.camera.span
        noise = np.sqrt(
            self.variance(signal, 1.0 if self.linear else each(share) ** _TYPICAL_SLOPE)
        )
        return signal + 4 * noise if self.weighting == "noise" else np.full_like(signal, np.inf)

    @property
    def time_weights(self) -> Array:
        """Radiance is signal over time, so its inverse variance goes with time squared."""
        power = 2 if self.weighting == "noise" else 0
        return each((self.times / self.times.max()) ** power)

    def describe(self, z: Array) -> tuple[Array, Array, Array]:
        """The signal at a level, its variance, and its weight before the time is counted."""
        signal, slope = self.camera.signal(z), self.camera.slope(z)
        variance = self.variance(signal, slope)
        if self.errors is not None:
            learnt = (self.errors.of_level(z) * self.camera.span * slope) ** 2
            # The learnt errors are those of a typical frame, and a higher ISO may exceed them.
            variance = np.maximum(learnt, variance * each(self.shot > np.median(self.shot)))
        if self.camera.frame_errors.any():
            variance = variance + (each(self.camera.frame_errors) * signal) ** 2
        if self.weighting == "noise":
            return signal, variance, fade(z, *self.fading) / variance
        exposure = signal / self.camera.span
        classic = CLASSIC[self.weighting](z.clip(0, 1), exposure, np.maximum(slope, 1e-9))
        return signal, variance, classic.astype(np.float32)

    def lit(self, z: Array) -> Array:
        return fade(z, *(_LIT_LINEAR if self.linear else _LIT_CURVED))

    def pixel_trust(self, highest: Array) -> Array:
        """What multiplies the weights of all a pixel's colours, given the highest one's level."""
        if self.errors is None or self.weighting != "noise":
            return np.ones_like(highest)
        return 1 / self.errors.bending(highest)

    def with_edges(self, readings: Readings, frames: Array, contrast: Array) -> Readings:
        """All frames have the same edges, so these change the variance and not the weights."""
        assert self.errors is not None
        if frames.dtype.kind == "u":
            slope = self._slopes(frames.dtype).take(
                frames.astype(np.intp) * frames.shape[-1] + np.arange(frames.shape[-1])
            )
        else:
            slope = self.camera.slope(np.nan_to_num(self.camera.levels(frames)))
        error = slope * (contrast * np.float32(self.errors.edge)) * self.to_radiance
        return readings._replace(variance=readings.variance + error**2)

    def _slopes(self, dtype: np.dtype) -> Array:
        """For every value of an integer frame, as (value, colour)."""
        if ("slopes", dtype) not in self._tables:
            values = np.arange(np.iinfo(dtype).max + 1)[:, None]
            self._tables["slopes", dtype] = self.camera.slope(self.camera.levels(values))
        return self._tables["slopes", dtype]

    def tables(self, dtype: np.dtype) -> Array:
        """`describe` for every value of an integer frame, as (3, exposure, value, colour)."""
        if dtype not in self._tables:
            values = np.arange(np.iinfo(dtype).max + 1)[:, None, None]
            parts = np.broadcast_arrays(*self.describe(self.camera.levels(values)[None]))
            self._tables[dtype] = np.stack(parts)[:, :, :, 0]
        return self._tables[dtype]

    @cached_property
    def _tables(self) -> dict[object, Array]:
        return {}

    def read(self, frames: Array, covered: Array, trust: Any = None) -> Readings:
        """`trust`, from a remover of ghosts or outliers, scales the weights."""
        z = self.camera.levels(frames)
        if frames.dtype.kind == "u" and not self.linear:
            tables = self.tables(frames.dtype)
            first = np.arange(len(frames)).reshape(-1, 1, 1, 1) * tables[0, 0].size
            index = frames.astype(np.intp) * z.shape[-1] + (first + np.arange(z.shape[-1]))
            signal, variance, weight = (table.take(index) for table in tables)
        else:
            covered = covered & (z > -np.inf)  # which NaN is not
            z = np.nan_to_num(z, posinf=1, neginf=0)
            signal, variance, weight = self.describe(z)
        covered, by_level = np.broadcast_to(covered, z.shape), variance
        trust = np.float32(1) if trust is None else trust

        # A frame that is not fully trusted is no witness that the next one has clipped.
        overexposed = np.zeros(z.shape, bool)
        overexposed[self.order[1:]] = ((signal > self.ceilings) & covered & (trust > ALONE))[
            self.order[:-1]
        ]
        if not self.linear:  # beside a highlight, compression rings in every frame that clips
            for shorter, longer in pairwise(self.order):
                still_bright = covered[shorter] & (z[shorter] > STILL_BRIGHT)
                overexposed[longer] |= overexposed[shorter] & still_bright
        if self.errors is not None and z.shape[-1] > 1:
            variance = variance * self.errors.bending(highest_colour(z))
            weight = weight * self.pixel_trust(highest_colour(z))
        clipped = (z >= self.fading[1]) | overexposed
        allowed = (covered & ~overexposed) * (self.time_weights * trust)
        eligible = covered & (trust > 0)
        radiance = signal * self.to_radiance
        if self.linear and self.weighting == "noise":
            # Weights from a frame's own noisy value would favour low values. So they come from a
            # first mean. Where that is mostly noise too, they are the same for all.
            unclipped = fade(z, *self.fading)
            when_faint = unclipped * allowed / self.variance(self.faint / self.to_radiance)
            first = (self._normalised(when_faint, z, eligible, covered) * radiance).sum(0)
            variance = by_level = self.variance(first / self.to_radiance)
            weight = unclipped / self.variance(np.maximum(first, self.faint) / self.to_radiance)
        weight = self._normalised(weight * allowed, z, eligible, covered)
        variance, by_level = (part * self.to_radiance**2 for part in (variance, by_level))
        lit = self.lit(z)
        return Readings(radiance, variance, weight, clipped, covered, lit, by_level, self.in_logs)

    def dark_variance(self, excess: Array) -> Array:
        """Of the dark frames that were taken off, in counts. `excess` is a part of theirs."""
        dark, noise = self.camera.sensor.dark, self.camera.noise
        assert dark is not None
        read = dark.noise_share(noise.dark_noise) * noise.dark_noise**2
        shot = self.gains * dark.signal(excess) / dark.longer / dark.count
        return (read + shot).astype(np.float32)

    def with_dark(self, readings: Readings, excess: Array) -> Readings:
        """Taking a dark frame off leaves the dark current's shot noise, and adds its own."""
        dark = self.camera.sensor.dark
        assert dark is not None
        added = self.gains * dark.signal(excess) + self.dark_variance(excess)
        return readings._replace(variance=readings.variance + added * self.to_radiance**2)

    def meeting(self, frames: Array) -> "Model":
        camera = self.camera.meeting(frames)
        return self if camera is self.camera else replace(self, camera=camera)

    def _normalised(self, weight: Array, z: Array, eligible: Array, covered: Array) -> Array:
        """With no trusted frame, take the shortest that is bright, or else the longest."""
        total = weight.sum(0)
        if (lost := total <= 0).any():
            there = np.where(eligible[:, lost].any(0), eligible[:, lost], covered[:, lost])[
                self.order
            ]
            bright = (z[:, lost] > 0.5)[self.order] & there
            longest = len(z) - 1 - there[::-1].argmax(0)
            chosen = np.where(bright.any(0), bright.argmax(0), longest)
            weight[:, lost] = (np.arange(len(z))[:, None] == self.order[chosen]) & there.any(0)
            total[lost] = 1
        return weight / total
