"""The model of a reading: a frame's value, variance and weight, written plainly in NumPy.

The weights, the uncertainty, outliers, the test for movement and deghosting all read this.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..camera.camera import Camera
from ..camera.patterns import SPAN_IN_SIGMAS
from ..core.types import Array
from ..response.errors import FrameErrors, highest_colour
from .readings import ALONE, FULL_TRUST, Readings, Trust, per_frame
from .weights import CLASSIC, FADE_CURVED, FADE_LINEAR, Fade, fade

# A frame is ignored, whatever it shows, where the next shorter one says that it must have clipped.
# All of these were chosen by trial.
_SURELY_CLIPPED = 1.2  # times white, as predicted from the shorter frame
_BEYOND_NOISE = 4  # standard deviations of the shorter frame, on top of that
_TYPICAL_SLOPE = 0.55  # a camera curve's slope goes with this power of the exposure
STILL_BRIGHT = 0.6  # if an ignored frame is above this level, the next longer is ignored too

# The levels over which a frame comes clear of black. Chosen by trial.
_LIT_CURVED = Fade(start=0.2, end=0.1)
_LIT_LINEAR = Fade(start=0.01, end=0.002)

BRIGHT = 0.5  # a frame above this level that has no weight is too bright, and below it too dark
_FAINT = 3  # standard deviations; below them, a linear sensor's weights are fixed. By trial.
_ROUNDS = 20  # of the iteration that finds that radiance
_LEAST_SLOPE = 1e-9  # where a curve is flat


class Described(NamedTuple):
    """What a level says by itself, in linear counts."""

    signal: Array
    variance: Array
    weight: Array  # before the exposure time is counted


@dataclass(frozen=True, eq=False)
class Model:
    """All that a merge knows of one plane besides its pixels.

    A level z runs from 0 at black to 1 at white. A signal is in counts that are linear in light.
    """

    camera: Camera  # of the plane's channel
    times: Array
    shot: Array  # for each frame, what multiplies the camera's gain
    amplification: Array
    weighting: str
    _tables: dict[np.dtype, Array] = field(default_factory=dict, init=False, repr=False)
    _slopes: dict[np.dtype, Array] = field(default_factory=dict, init=False, repr=False)

    def meeting(self, frames: Array) -> "Model":
        """With a white that was only assumed raised, if these frames come near it."""
        camera = self.camera.meeting(frames)
        return self if camera is self.camera else replace(self, camera=camera)

    # What holds for every pixel.

    @property
    def linear(self) -> bool:
        return self.camera.linear

    @property
    def by_noise(self) -> bool:
        return self.weighting == "noise"

    @property
    def in_logs(self) -> bool:
        return self.weighting == "debevec"

    @property
    def errors(self) -> FrameErrors | None:
        """A photograph's, if they were learnt."""
        return self.camera.response.errors

    @property
    def order(self) -> Array:
        """The frames, from the shortest exposure on."""
        return np.argsort(self.times, kind="stable")

    @property
    def fading(self) -> Fade:
        """The levels below white, between which a frame's weight falls to nothing."""
        return FADE_LINEAR if self.linear else FADE_CURVED

    @cached_property
    def to_radiance(self) -> Array:
        """A linear sensor's radiance is in counts a second, and a curve's in whites a second."""
        unit = np.ones_like(self.camera.span) if self.linear else self.camera.span
        return per_frame(1 / (self.times[:, None] * unit))

    @cached_property
    def gains(self) -> Array:
        """Each frame's variance for a count of signal."""
        return per_frame(self.shot) * self.camera.noise.gain

    @property
    def time_weights(self) -> Array:
        """Radiance is signal over time, so its inverse variance goes with time squared."""
        if not self.by_noise:
            return per_frame(np.ones_like(self.times))
        return per_frame((self.times / self.times.max()) ** 2)

    @property
    def scale_variance(self) -> Array:
        """Over the squared radiance: from the times, and all else that the frames disagree by."""
        return self.camera.time_error**2 + self.camera.noise.misfit**2

    @property
    def for_wrong_times(self) -> float:
        """What multiplies a pixel's own variance.

        A frame that got less light than its time says is that much noisier than it seems.
        """
        return float((1 + SPAN_IN_SIGMAS * self.camera.time_error) ** 2)

    @cached_property
    def faint(self) -> Array:
        """For each colour, the radiance that the merge measures to `_FAINT` standard deviations."""
        radiance = np.zeros_like(self.camera.span)
        for _ in range(_ROUNDS):
            variance = self._variance_under(radiance) * self.to_radiance**2
            merged_sigma = (1 / variance).sum(0)[0, 0] ** -0.5
            radiance = _FAINT * merged_sigma
        return radiance.astype(np.float32)

    @cached_property
    def ceilings(self) -> Array:
        """For each frame, the signal above which the next longer frame must have clipped."""
        times = self.times[self.order]
        next_times = np.append(times[1:], times[-1])
        share_of_white = np.empty(len(times))
        share_of_white[self.order] = _SURELY_CLIPPED * times / next_times
        signal = per_frame(share_of_white) * self.camera.span
        if not self.by_noise:  # the published weightings know no such rule
            return np.full_like(signal, np.inf)
        slope = 1.0 if self.linear else per_frame(share_of_white) ** _TYPICAL_SLOPE
        return signal + _BEYOND_NOISE * np.sqrt(self.variance(signal, slope))

    # What follows from one value.

    def variance(self, signal: Array | float, slope: Array | float = 1.0) -> Array:
        """Each frame's, at that signal: gain × signal + read noise² + rounding²."""
        floor = self.camera.noise.floor(per_frame(self.amplification), slope)
        return self.gains * np.maximum(signal, np.float32(0)) + floor

    def _variance_under(self, radiance: Array) -> Array:
        """Of each frame's signal, under that much light."""
        return self.variance(radiance / self.to_radiance)

    def describe(self, z: Array) -> Described:
        signal = self.camera.signal(z)
        slope = self.camera.slope(z)
        variance = self._variance_of_level(z, signal, slope)
        if self.by_noise:
            return Described(signal, variance, fade(z, *self.fading) / variance)
        exposure = signal / self.camera.span
        weight = CLASSIC[self.weighting](z.clip(0, 1), exposure, np.maximum(slope, _LEAST_SLOPE))
        return Described(signal, variance, weight.astype(np.float32))

    def _variance_of_level(self, z: Array, signal: Array, slope: Array) -> Array:
        variance = self.variance(signal, slope)
        if self.errors is not None:
            learnt = (self.errors.of_level(z) * self.camera.span * slope) ** 2
            # The learnt errors are those of a typical frame, and a higher ISO may exceed them.
            higher_iso = per_frame(self.shot > np.median(self.shot))
            variance = np.maximum(learnt, variance * higher_iso)
        if self.camera.frame_errors.any():
            variance = variance + (per_frame(self.camera.frame_errors) * signal) ** 2
        return variance

    def lit(self, z: Array) -> Array:
        """From 0 at black to 1 well clear of it."""
        return fade(z, *(_LIT_LINEAR if self.linear else _LIT_CURVED))

    def pixel_trust(self, highest: Array) -> Array:
        """What multiplies the weights of all a pixel's colours, given the highest one's level."""
        if self.errors is None or not self.by_noise:
            return np.ones_like(highest)
        return 1 / self.errors.bending(highest)

    def tables(self, dtype: np.dtype) -> Described:
        """`describe` for every value of an integer frame, each as (exposure, value, colour)."""
        if dtype not in self._tables:
            levels = self.camera.levels(_every_value(dtype))
            parts = np.broadcast_arrays(*self.describe(levels[None, None]))
            self._tables[dtype] = np.stack(parts)[:, :, 0]
        return Described(*self._tables[dtype])

    def _looked_up(self, frames: Array) -> Described:
        """`describe`, for integer frames."""
        tables = self.tables(frames.dtype)
        count, values, colours = tables.signal.shape
        first_of_frame = np.arange(count).reshape(-1, 1, 1, 1) * (values * colours)
        entries = frames.astype(np.intp) * colours + (first_of_frame + np.arange(colours))
        return Described(*(table.take(entries) for table in tables))

    def _slope_at(self, frames: Array) -> Array:
        """Counts of signal for a stored step, at each of these values."""
        camera = self.camera
        if frames.dtype.kind != "u":
            return camera.slope(np.nan_to_num(camera.levels(frames)))
        if frames.dtype not in self._slopes:
            self._slopes[frames.dtype] = camera.slope(camera.levels(_every_value(frames.dtype)))
        colours = frames.shape[-1]
        entries = frames.astype(np.intp) * colours + np.arange(colours)
        return self._slopes[frames.dtype].take(entries)

    # What follows from all the frames.

    def read(self, frames: Array, covered: Array, trust: Trust = FULL_TRUST) -> Readings:
        """`trust`, from a remover of ghosts or outliers, scales the weights."""
        z = self.camera.levels(frames)
        if frames.dtype.kind == "u" and not self.linear:
            signal, level_variance, weight = self._looked_up(frames)
        else:
            covered = covered & (z > -np.inf)  # which NaN is not
            z = np.nan_to_num(z, posinf=1, neginf=0)
            signal, level_variance, weight = self.describe(z)
        covered = np.broadcast_to(covered, z.shape)
        radiance = signal * self.to_radiance

        variance = level_variance
        if self.errors is not None and z.shape[-1] > 1:  # colours bend as the highest nears white
            highest = highest_colour(z)
            variance = variance * self.errors.bending(highest)
            weight = weight * self.pixel_trust(highest)

        overexposed = self._overexposed(z, signal, covered, trust)
        allowed = (covered & ~overexposed) * (self.time_weights * trust)
        trusted = covered & (trust > 0)
        if self.linear and self.by_noise:
            # Weights from a frame's own noisy value would favour low values. So they come from a
            # first mean. Where that is mostly noise too, they are the same for all.
            unclipped = fade(z, *self.fading)
            when_faint = unclipped * allowed / self._variance_under(self.faint)
            first_mean = (self._normalised(when_faint, z, trusted, covered) * radiance).sum(0)
            variance = level_variance = self._variance_under(first_mean)
            weight = unclipped / self._variance_under(np.maximum(first_mean, self.faint))

        return Readings(
            radiance=radiance,
            variance=variance * self.to_radiance**2,
            weight=self._normalised(weight * allowed, z, trusted, covered),
            clipped=(z >= self.fading.end) | overexposed,
            covered=covered,
            lit=self.lit(z),
            level_variance=level_variance * self.to_radiance**2,
            in_logs=self.in_logs,
        )

    def _overexposed(self, z: Array, signal: Array, covered: Array, trust: Trust) -> Array:
        """Where a shorter frame, if it is fully trusted, says that this one must have clipped."""
        witness = (signal > self.ceilings) & covered & (trust > ALONE)
        overexposed = np.zeros(z.shape, bool)
        for shorter, longer in pairwise(self.order):
            overexposed[longer] = witness[shorter]
            if not self.linear:  # beside a highlight, compression rings in every frame that clips
                still_bright = covered[shorter] & (z[shorter] > STILL_BRIGHT)
                overexposed[longer] |= overexposed[shorter] & still_bright
        return overexposed

    def _normalised(self, weight: Array, z: Array, trusted: Array, covered: Array) -> Array:
        """To a sum of 1. Where no frame has any weight, one of them gets it all."""
        total = weight.sum(0)
        lost = total <= 0
        if lost.any():
            any_trusted = trusted[:, lost].any(0)
            candidates = np.where(any_trusted, trusted[:, lost], covered[:, lost])
            weight[:, lost] = self._lone_frame(z[:, lost], candidates)
            total[lost] = 1
        return weight / total

    def _lone_frame(self, z: Array, candidates: Array) -> Array:
        """(exposure, pixel): true for the shortest bright candidate, or else the longest."""
        in_order = candidates[self.order]
        bright = (z > BRIGHT)[self.order] & in_order
        shortest_bright = bright.argmax(0)
        longest = len(z) - 1 - in_order[::-1].argmax(0)
        chosen = self.order[np.where(bright.any(0), shortest_bright, longest)]
        return (np.arange(len(z))[:, None] == chosen) & candidates.any(0)

    # What depends on a pixel's neighbours, or on its place on the sensor.

    def with_edges(self, readings: Readings, frames: Array, contrast: Array) -> Readings:
        """All frames have the same edges, so these change the variance and not the weights."""
        assert self.errors is not None
        error_in_steps = contrast * np.float32(self.errors.edge)
        error = self._slope_at(frames) * error_in_steps * self.to_radiance
        return readings._replace(variance=readings.variance + error**2)

    def dark_variance(self, excess: Array) -> Array:
        """Of the dark frames that were taken off, in counts. `excess` is a part of theirs."""
        dark = self.camera.sensor.dark
        assert dark is not None
        read_noise = self.camera.noise.dark_noise
        read = dark.noise_share(read_noise) * read_noise**2
        shot = self.gains * dark.signal(excess) / dark.longer / dark.count
        return (read + shot).astype(np.float32)

    def with_dark(self, readings: Readings, excess: Array) -> Readings:
        """Taking a dark frame off leaves the dark current's shot noise, and adds its own."""
        dark = self.camera.sensor.dark
        assert dark is not None
        added = self.gains * dark.signal(excess) + self.dark_variance(excess)
        return readings._replace(variance=readings.variance + added * self.to_radiance**2)


def _every_value(dtype: np.dtype) -> Array:
    """Of an integer type, as a column."""
    return np.arange(np.iinfo(dtype).max + 1)[:, None]
