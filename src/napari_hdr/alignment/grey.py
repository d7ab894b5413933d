"""The 8-bit grey pyramids that every alignment works on."""

from typing import NamedTuple

import numpy as np

from ..core.kernels import kernel
from ..core.planes import thinned
from ..core.threads import by_bands, over_rows
from ..core.types import Array, floats

_RED, _GREEN, _BLUE = 54, 183, 19  # of 256: Rec. 709's luminance, as Ward (2003) has it
# The rest were chosen by trial.
_BLACK_PERCENTILE = 1
_HIGHEST_BLACK = 0.25  # of white
_SAMPLE_FOR_BLACK = 10_000  # pixels
_SAMPLE_FOR_HISTOGRAM = 200_000  # pixels
_SMOOTHED_OVER = 7  # levels of a table that matches two histograms
_STRAYS = 1e-4  # of the pixels, which may lie above the level at which a sensor clips
_PILED = 0.01  # of the pixels, in the top three levels in use, show a clip there
_LOWEST_CLIP = 128  # a pile at this level or below is the scene's own
_BELOW_THE_CLIP = 8  # levels, where noise starts to be cut off


class GreyRange(NamedTuple):
    """The values that become 0 and 255."""

    black: float
    white: float


class Tables(NamedTuple):
    """For each of two exposures, a look-up table from its levels to those that they share."""

    dark: Array
    light: Array


def grey_range(frames: Array, white: float) -> GreyRange:
    samples = (np.nan_to_num(thinned(frame, _SAMPLE_FOR_BLACK)) for frame in frames)
    darkest = min(np.percentile(sample, _BLACK_PERCENTILE) for sample in samples)
    return GreyRange(min(float(darkest), _HIGHEST_BLACK * white), white)


def to_grey(frame: Array, black: float, white: float) -> Array:
    """Ward's (54 R + 183 G + 19 B) / 256 of a (row, column, channel) frame.

    Deeper frames are usually linear, so they pass through a square root, which evens out noise.
    """
    if frame.dtype == np.uint8 and frame.shape[2] == 1:
        return np.ascontiguousarray(frame[..., 0])
    if frame.dtype == np.uint8:
        out = np.empty(frame.shape[:2], np.uint8)
        over_rows(_grey, len(out), np.ascontiguousarray(frame), out)
        return out
    shares = floats([_RED, _GREEN, _BLUE]) / 256 if frame.shape[2] == 3 else floats([1])

    def band(rows: slice) -> Array:
        level = (np.nan_to_num(frame[rows] @ shares) - black) / (white - black)
        return (255 * np.sqrt(level.clip(0, 1)) + 0.5).astype(np.uint8)

    return by_bands(band, len(frame), frame[0].size)


@kernel
def _grey(top: int, bottom: int, frame: Array, out: Array) -> None:
    for y in range(top, bottom):
        row, line = frame[y].ravel(), out[y]
        for x in range(len(line)):
            red = np.uint16(_RED * row[3 * x])
            green = np.uint16(_GREEN * row[3 * x + 1])
            blue = np.uint16(_BLUE * row[3 * x + 2])
            line[x] = np.uint16(red + green + blue) >> 8


def pyramid(grey: Array, shortest: int = 24) -> list[Array]:
    """Finest first, down to no less than `shortest` pixels on a side."""
    levels = [grey]
    while min(levels[-1].shape) >= 2 * shortest:
        out = np.empty([n // 2 for n in levels[-1].shape], np.uint8)
        over_rows(_halve, len(out), levels[-1], out)
        levels.append(out)
    return levels


@kernel
def _halve(top: int, bottom: int, grey: Array, out: Array) -> None:
    """The rounded mean of each block of 2 × 2."""
    for y in range(top, bottom):
        upper, lower, line = grey[2 * y], grey[2 * y + 1], out[y]
        for x in range(len(line)):
            total = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]
            line[x] = np.uint16(total + 2) >> 2


def first_level_within(levels: list[Array], longest: int) -> int:
    """The finest of a pyramid that has no side above `longest`, or else its coarsest."""
    small_enough = (n for n, grey in enumerate(levels) if max(grey.shape) <= longest)
    return next(small_enough, len(levels) - 1)


def cumulative(grey: Array) -> Array:
    """The share of pixels at or below each level."""
    counts = np.bincount(thinned(grey, _SAMPLE_FOR_HISTOGRAM).ravel(), minlength=256)
    return np.cumsum(counts) / counts.sum()


def common_scale(dark: Array, light: Array) -> Tables:
    """Bring two exposures to the darker one's levels, by matching their histograms.

    What the lighter frame clips is clipped in the darker one too.
    """
    below_dark = _shares_below(dark)
    below_light = _shares_below(light)
    ranks = (below_light[1:] + below_light[:-1]) / 2  # of the middle of each of its levels
    edges = np.arange(257) - 0.5
    matched = _smoothed(np.interp(ranks, below_dark, edges))
    ceiling = matched[_clip_level(below_light) - _BELOW_THE_CLIP]
    return Tables(
        dark=np.minimum(np.arange(256, dtype=np.float32), ceiling).astype(np.float32),
        light=np.minimum(matched, ceiling).astype(np.float32),
    )


def _shares_below(grey: Array) -> Array:
    """At the 257 edges of the levels. They rise even over empty levels, so they can be inverted."""
    return np.append(0, cumulative(grey)) + np.arange(257) * 1e-9


def _smoothed(table: Array) -> Array:
    padded = np.pad(table, _SMOOTHED_OVER // 2, "edge")
    return np.convolve(padded, np.ones(_SMOOTHED_OVER) / _SMOOTHED_OVER, "valid")


def _clip_level(shares_below: Array) -> int:
    """Many sensors clip below their white. Then the pixels pile up at the highest level in use."""
    top = int(np.searchsorted(shares_below, 1 - _STRAYS)) - 1
    pile = shares_below[-1] - shares_below[max(top - 2, 0)]
    return min(top, 255) if pile > _PILED and top > _LOWEST_CLIP else 255
