"""The mean and the temporal variance of frames that were taken in pairs (EMVA 1288).

The difference of a pair has no fixed pattern, so its variance is twice that of the noise. Each
frame is cut into regions, whose scatter gives the figures their errors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import thinned, with_channels
from ..core.progress import report
from ..core.types import Array

MAD_TO_SIGMA = 1.4826  # for a normal distribution
OUTLYING = 8  # standard deviations, which noise never reaches and a cosmic ray does
SMALLEST_SIDE = 32  # pixels
_SAME_TIME = 0.002  # the share by which the times of one step may differ; chosen by eye
_PIXELS = 1_000_000  # of each frame, which give the gain to 0.1%
_REGIONS_A_SIDE = 8  # at most; chosen by trial
_SMALLEST_REGION = 8  # pixels on a side
_FITTED = 2  # figures that a pair's difference gives besides its variance: the swing and the change


class Step(NamedTuple):
    """The frames of one exposure time."""

    time: float
    frames: list[int]


class _Pair(NamedTuple):
    """What two frames of one time show. Each has an entry for each region, as in `Series`."""

    means: Array
    variances: Array
    swings: Array
    clipped: Array


@dataclass(frozen=True, eq=False)
class Series:
    """Each array but `times` and `pairs` has the axes (step, region)."""

    times: Array
    pairs: Array  # how many each step has
    means: Array
    variances: Array  # from frame to frame
    swings: Array  # by how much the two means of a pair differ
    clipped: Array  # the share of the pixels
    pixels: int  # in a region


def paired_steps(bracket: Bracket) -> list[Step]:
    """From the shortest time on. One that has a single frame is left out."""
    steps: list[Step] = []
    for frame in bracket.order.tolist():
        time = float(bracket.times[frame])
        if steps and time <= steps[-1].time * (1 + _SAME_TIME):
            steps[-1].frames.append(frame)
        else:
            steps.append(Step(time, [frame]))
    return [step for step in steps if len(step.frames) >= 2]


def frame_of(bracket: Bracket, number: int) -> Array:
    """(row, column, colour), as floats."""
    frame = with_channels(np.asarray(bracket.frames[number], np.float32), bracket.rgb)
    if not np.isfinite(frame).all():
        name = bracket.names[number]
        raise HdrError(f"{name} has missing values. Give the frames as the camera stored them.")
    return frame


def regions_of(bracket: Bracket, number: int) -> Array:
    """(region, pixel). Each colour has regions of its own, with no interpolated value in them."""
    frame = frame_of(bracket, number)
    if (pattern := bracket.sensor.pattern) is not None:
        frame = _measured_colours(frame, pattern)
    frame = thinned(frame, _PIXELS)
    down, across = (np.clip(n // _SMALLEST_REGION, 1, _REGIONS_A_SIDE) for n in frame.shape[:2])
    height = frame.shape[0] // down
    width = frame.shape[1] // across
    blocks = frame[: down * height, : across * width].reshape(down, height, across, width, -1)
    return blocks.transpose(0, 2, 4, 1, 3).reshape(-1, height * width).astype(float)


def _measured_colours(frame: Array, pattern: Array) -> Array:
    """One measured value of each colour from every repeat of the mosaic."""
    down, across = pattern.shape
    frame = frame[: len(frame) // down * down, : frame.shape[1] // across * across]
    sites = [np.argwhere(pattern == colour)[0] for colour in range(3)]
    return np.stack([frame[y::down, x::across, c] for c, (y, x) in enumerate(sites)], -1)


def robust_sigma(values: Array, least: float, axis: int | None = None) -> Array:
    """A standard deviation that outliers do not change, and no less than `least`."""
    deviations = np.abs(values - np.median(values, axis, keepdims=True))
    return np.maximum(MAD_TO_SIGMA * np.median(deviations, axis, keepdims=True), least)


def series_of(bracket: Bracket, usable: Array, clip: float, least: float) -> Series:
    """Of the `usable` pixels, which are laid out as `regions_of` gives them.

    `least` is the smallest spread that is believed when outliers are judged.
    """
    steps = paired_steps(bracket)
    found = []
    for done, step in enumerate(steps):
        report(done=done / len(steps))
        pairs = [
            _of_a_pair(regions_of(bracket, a), regions_of(bracket, b), usable, clip, least)
            for a, b in zip(step.frames[::2], step.frames[1::2])
        ]
        found.append(np.mean(pairs, 0))
    means, variances, swings, clipped = np.moveaxis(np.array(found), 1, 0)
    times = np.array([step.time for step in steps])
    counts = np.array([len(step.frames) // 2 for step in steps])
    return Series(times, counts, means, variances, swings, clipped, usable.shape[1])


def _of_a_pair(one: Array, other: Array, usable: Array, clip: float, least: float) -> _Pair:
    """The standard's μ = mean(A + B) / 2 and σ² = var(A − B) / 2, without cosmic rays."""
    difference = one - other
    middle = (one + other) / 2
    deviation = np.abs(difference - np.median(difference, 1, keepdims=True))
    kept = usable & (deviation <= OUTLYING * robust_sigma(difference, least, axis=1))
    count = np.maximum(kept.sum(1, keepdims=True), _FITTED + 1)

    def mean(values: Array) -> Array:
        return np.sum(values, 1, where=kept, keepdims=True) / count

    level = mean(middle)
    swing = mean(difference)
    pattern = middle - level
    noise = difference - swing
    # If the light changed between the two, that share of the pattern is left in their difference.
    change = mean(pattern * noise) / np.maximum(mean(pattern**2), 1e-30)
    variance = mean((noise - change * pattern) ** 2) / 2 * count / (count - _FITTED)
    clipped = mean(np.maximum(one, other) >= clip)
    return _Pair(level[:, 0], variance[:, 0], np.abs(swing[:, 0]), clipped[:, 0])
