"""Where a frame's values stop. Where they stop being linear is for `camera` to find."""

import numpy as np

from .types import Array

_BITS = (8, 10, 12, 14, 16)  # that cameras store
_CONVERTER_TOPS = [2**bits - 1 for bits in range(8, 25)]
# What makes a pile. All were chosen by trial, on simulated and real brackets.
_NEAR = 0.01  # a pile is compared with the values within this share below it
_FLOAT_STEPS = 40  # that such a range of floats is taken to have
_PILED = 5  # times as many at the top as at each value just below
_FEWEST = 4  # values in a pile
_HOT_SHARE = 0.1  # of a pile: so many values may lie above it, as hot pixels do
_NOISE_REACH = 2  # counts; a value so near above a pile is the tail of its noise
_ABOVE_DARK = 16  # counts, that a ceiling lies above the darkest value at least


def find_clip(patches: Array) -> float:
    """The value at which (patch, exposure, row, column) frames pile up at the top, or NaN."""
    values = patches[np.isfinite(patches)]
    if not values.size:
        return np.nan
    levels, counts = np.unique(values, return_counts=True)
    higher = counts.sum() - np.cumsum(counts)
    piled = (counts >= _FEWEST) & (counts > _PILED * _typical_count_below(levels, counts))
    at_the_top = higher <= _HOT_SHARE * counts
    for level in levels[piled & at_the_top & (levels > 0)]:
        if _is_a_ceiling(patches, level, levels[levels > level]):
            return float(level)
    return float(levels[-1]) if fills_its_bits(levels[-1]) else np.nan


def _typical_count_below(levels: Array, counts: Array) -> Array:
    """For each level, how often a value just below it occurs, on average."""
    lower = np.cumsum(counts) - counts
    first_near = np.searchsorted(levels, (1 - _NEAR) * levels)
    just_below = lower - lower[first_near]
    if not np.array_equal(levels, np.rint(levels)):
        return just_below / _FLOAT_STEPS
    return just_below / np.maximum(_NEAR * levels / _smallest_step(levels), 1)


def _smallest_step(levels: Array) -> float:
    """12 bits that were stretched to 16 use every 16th value."""
    return float(np.diff(levels).min()) if len(levels) > 1 else 1.0


def _is_a_ceiling(patches: Array, level: float, above: Array) -> bool:
    """A pile may also be a dark or even scene with little noise, or a few hot pixels."""
    at_level = patches == level
    side_by_side = (at_level[..., 1:] & at_level[..., :-1]).any()
    tail_of_noise = above.size and above[0] <= max((1 + _NEAR) * level, level + _NOISE_REACH)
    in_counts = level > 1  # and not in shares of white
    top_of_a_dark_frame = in_counts and level - np.nanmin(patches) <= _ABOVE_DARK
    return bool(side_by_side and not tail_of_noise and not top_of_a_dark_frame)


def fills_its_bits(value: float) -> bool:
    """Whether it is the highest that a converter of 8 bits or more can give."""
    return value in _CONVERTER_TOPS


def top_of_bits(highest: float, floats: bool) -> float:
    """The top of the bits in use. Floats that stay within 1 are shares of it."""
    if floats:
        return 1.0 if highest <= 1 else float(2 ** np.ceil(np.log2(highest + 1)) - 1)
    return float(next(2**bits - 1 for bits in _BITS if highest < 2**bits))
