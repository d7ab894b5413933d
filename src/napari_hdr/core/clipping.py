"""Where a frame's values stop. Where they stop being linear is for `camera` to find."""

import numpy as np

from .types import Array

_BITS = (8, 10, 12, 14, 16)
_NEAR = 0.01  # a pile is compared with the values within this share below it
_FLOAT_STEPS = 40  # that such a range of floats is taken to have
_PILED = 5  # times as many at the top as at each value just below
_FEWEST = 4
_HOT_SHARE = 0.1  # of a pile: so many values may lie above it, as hot pixels do


def find_clip(patches: Array) -> float:
    """The value at which (patch, exposure, row, column) frames pile up at the top, or NaN."""
    values = patches[np.isfinite(patches)]
    if not values.size:
        return np.nan
    levels, counts = np.unique(values, return_counts=True)
    higher = counts.sum() - np.cumsum(counts)
    first_near = np.searchsorted(levels, (1 - _NEAR) * levels)
    just_below = higher[first_near] + counts[first_near] - higher - counts
    whole_numbers = np.array_equal(levels, np.rint(levels))
    steps = (
        np.maximum(_NEAR * levels / _smallest_step(levels), 1) if whole_numbers else _FLOAT_STEPS
    )
    piled = (counts >= _FEWEST) & (counts > _PILED * just_below / steps)
    candidates = levels[piled & (higher <= _HOT_SHARE * counts) & (levels > 0)]
    for level in candidates:
        if _is_a_ceiling(patches, level, levels[levels > level]):
            return float(level)
    return float(levels[-1]) if fills_its_bits(levels[-1]) else np.nan


def _smallest_step(levels: Array) -> float:
    """12 bits that were stretched to 16 use every 16th value."""
    return float(np.diff(levels).min()) if len(levels) > 1 else 1.0


def _is_a_ceiling(patches: Array, level: float, above: Array) -> bool:
    """A pile may also be a dark or even scene with little noise, or a few hot pixels."""
    at_level = patches == level
    side_by_side = at_level[..., 1:] & at_level[..., :-1]
    tail_of_noise = above.size and above[0] <= max((1 + _NEAR) * level, level + 2)
    return bool(side_by_side.any() and not tail_of_noise and _outshines(patches, at_level))


def _outshines(patches: Array, at_level: Array) -> bool:
    """Whether the pile lies well above the darkest values, unlike the top of a dark frame."""
    return bool(patches[at_level][0] - np.nanmin(patches) > 16 or patches[at_level][0] <= 1)


def fills_its_bits(value: float) -> bool:
    """Whether it is the highest that a converter of 8 bits or more can give."""
    return value in [2**bits - 1 for bits in range(8, 25)]


def top_of_bits(highest: float, floats: bool) -> float:
    """The top of the bits in use. Floats that stay within 1 are shares of it."""
    if floats:
        return 1.0 if highest <= 1 else float(2 ** np.ceil(np.log2(highest + 1)) - 1)
    return float(next(2**bits - 1 for bits in _BITS if highest < 2**bits))
