"""A sensor's fixed patterns: each pixel's offset, dark current and sensitivity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..camera.measured import Estimate
from ..core.bracket import Bracket
from ..core.progress import report
from ..core.types import Array
from .series import OUTLYING, Step, frame_of, paired_steps, robust_sigma

# All were chosen by trial.
DEFECTIVE = 20  # times the spread of all pixels; a milder pixel is put right by the maps
_WEAK = 0.5  # of its neighbours' sensitivity; and as much above it is bad too
_UNLIT = 0.125  # of the median sensitivity; among neighbours below it, no pixel is judged
_NEIGHBOURS = 3, 3, 1  # rows, columns and colours
_BLINKS = 3  # in so many steps; a cosmic ray hits a pixel once
_SHADING = 5, 5, 1  # pixels; what is wider than this is the light's pattern, not the sensor's


@dataclass(frozen=True)
class Noise:
    """What to expect of one pixel in one frame."""

    gain: float
    black: float
    dark_variance: float

    def variance(self, values: Array) -> Array:
        return self.dark_variance + self.gain * np.maximum(values - self.black, 0)


class DarkMaps(NamedTuple):
    offset: Array  # counts above black, at a time of zero
    current: Array  # counts a second
    blinking: Array


class FlatMap(NamedTuple):
    sensitivity: Array
    frames: int  # how many it was made from
    signal: float  # the frames' mean, above the dark


class _StepMean(NamedTuple):
    values: Array
    hit: Array  # where a frame was left out


def _mean_of(bracket: Bracket, step: Step, noise: Noise) -> _StepMean:
    """Of a step's frames, without cosmic rays. Those only ever add light."""
    frames = np.stack([frame_of(bracket, number) for number in step.frames])
    levels = frames.mean((1, 2), keepdims=True)
    evened = frames - (levels - levels.mean(0))  # so that flicker is no outlier
    lowest = evened.min(0)
    kept = evened <= lowest + OUTLYING * np.sqrt(2 * noise.variance(lowest))
    return _StepMean(np.mean(evened, 0, where=kept), hit=~kept.all(0))


def dark_maps(darks: Bracket, noise: Noise) -> DarkMaps:
    """A line through each pixel's dark values against time, by least squares.

    Its slope is Σ (t − t̄) y / Σ (t − t̄)², which is added up a step at a time to save memory.
    """
    steps = paired_steps(darks)
    counts = np.array([len(step.frames) for step in steps])
    times = np.array([step.time for step in steps])
    middle = float(np.average(times, weights=counts))
    spread = np.sum(counts * (times - middle) ** 2) if len(steps) > 1 else np.inf
    mean, current, hits = (np.zeros_like(frame_of(darks, 0)) for _ in range(3))
    for done, (step, count) in enumerate(zip(steps, counts)):
        report(done=done / len(steps))
        values, hit = _mean_of(darks, step, noise)
        values -= noise.black
        mean += values * float(count / counts.sum())
        current += values * float(count * (step.time - middle) / spread)
        hits += hit
    return DarkMaps(mean - middle * current, current, hits >= _BLINKS)


def flat_map(flats: Bracket, steps: list[Step], dark: DarkMaps, noise: Noise) -> FlatMap:
    """All the light that each pixel saw in those `steps`, over the median pixel's."""
    total = np.zeros_like(dark.offset)
    for done, step in enumerate(steps):
        report(done=done / len(steps))
        in_the_dark = noise.black + dark.offset + dark.current * step.time
        total += len(step.frames) * (_mean_of(flats, step, noise).values - in_the_dark)
    typical = np.median(total, (0, 1))
    frames = sum(len(step.frames) for step in steps)
    return FlatMap(total / typical, frames, float(typical.mean() / frames))


def bad_pixels(dark: DarkMaps, sensitivity: Array, longest: float, least: float) -> Array:
    """Those that are hot in the `longest` dark, dead, stuck or blinking."""
    level = dark.offset + dark.current * longest
    hot = np.abs(level - np.median(level)) > DEFECTIVE * robust_sigma(level, least)
    around = ndimage.median_filter(sensitivity, _NEIGHBOURS, mode="mirror")
    lit = around > _UNLIT
    odd = lit & (np.abs(sensitivity - around) > _WEAK * around)
    return hot | odd | dark.blinking


def pattern_of(image: Array, good: Array, noise: float) -> Estimate:
    """The standard deviation between `good` pixels, less the map's own `noise`."""
    variance = float(image[good].var(dtype=float))
    error = variance * np.sqrt(2 / np.count_nonzero(good))
    return root_of(Estimate(variance - noise**2, error))


def root_of(variance: Estimate) -> Estimate:
    """A standard deviation. Its error is the step upwards, which stays finite at zero."""
    root = np.sqrt(max(variance.value, 0))
    return Estimate(float(root), float(np.sqrt(root**2 + variance.error) - root))


def sensitivity_pattern(sensitivity: Array, good: Array, noise: float) -> Estimate:
    """In percent, with the light's shading divided out (the standard's PRNU)."""
    weights = ndimage.uniform_filter(good.astype(np.float32), _SHADING)
    shading = ndimage.uniform_filter(sensitivity * good, _SHADING) / np.maximum(weights, 1e-6)
    lit = good & (shading > _WEAK)
    kept = np.sqrt(1 - 1 / np.prod(_SHADING))  # each pixel is a part of its own shading
    value, error = pattern_of(sensitivity / np.maximum(shading, _WEAK) / kept, lit, noise)
    return Estimate(100 * value, 100 * error)
