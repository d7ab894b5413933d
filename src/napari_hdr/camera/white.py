"""Where a sensor stops being linear: a soft knee, or wells that fill below the converter's top.

Both show as a longer frame that falls short of what the next shorter one predicts.
"""

from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .groups import BLUR, compare
from .noise import Noise
from .pairs import Pair

_LOWEST = 0.3  # of the highest signal: no knee is sought below this
_NEAR_THE_TOP = 0.55  # of it too: what falls short only below this is not the sensor
_EARLIEST_KNEE = 0.4
_BIN = 0.025  # of it too
_FEWEST = 3
_BENT, _CLEARLY_BENT = 0.002, 0.005  # shortfalls, as shares of the signal
_FAR_OFF = 0.01
_SORTED_BY_NOISE = 4  # standard deviations
_MARGIN = 0.95  # a knee starts before it can be seen, and a lower white costs little
_FULL = 0.1  # a well that falls this far short is full
_ON_THE_PLATEAU = 0.3  # of the pixels at a plateau's level must be full


class _Bright(NamedTuple):
    """Pixels that are bright in a pair's longer frame, in its counts above black."""

    observed: Array
    level: Array  # the best estimate from both frames, if the sensor were linear
    shortfall: Array  # as a share of the level
    sigma: Array  # of the shortfall
    level_sigma: Array


def linear_limit(pairs: list[Pair], black: float, noise: Noise, reach: float, clip: float) -> float:
    """The highest value that is surely linear, or infinity if all below the `clip` are.

    `reach` is the highest value that the frames have, hot pixels aside.
    """
    top = reach - black
    if top <= 50 * np.sqrt(noise.floor()):
        return np.inf
    bright = _bright_pixels(pairs, black, noise, top, clip)
    return black + min(_knee(bright, top), _plateau(bright, top))


def _bright_pixels(
    pairs: list[Pair], black: float, noise: Noise, top: float, clip: float
) -> _Bright:
    parts = [np.empty((len(_Bright._fields), 0))]
    for pair in pairs:
        short, long = pair.short.counts, pair.long.counts
        bright = (long - black > _LOWEST * top) & (np.maximum(short, long) < clip)
        pair = pair.where(bright & (pair.ratio > 1.15))
        seen = compare(pair, black, noise)
        level = seen.level * pair.ratio
        # Just below a hard clip only those that noise made low are left, and they would fall short.
        at_the_clip = np.abs(black + level - clip) < 4 * np.sqrt(seen.long_variance)
        observed = pair.long.counts - black
        sigma = np.sqrt(seen.variance) / seen.level
        # Resampling lowers a peak and raises its foot, which looks like falling short too.
        shortfall = (seen.difference - 2 * BLUR * np.abs(pair.curvature)) / seen.level
        part = np.stack([observed, level, shortfall, sigma, np.sqrt(seen.long_variance)])
        parts.append(part[:, ~at_the_clip & (level > 0)])
    return _Bright(*np.concatenate(parts, 1))


def _knee(bright: _Bright, top: float) -> float:
    """Down from the top, as long as the frames fall short, to where they surely don't."""
    bins = np.minimum(bright.level / (_BIN * top), 1.5 / _BIN).astype(int)
    bent_from = far_off_from = np.inf
    straight_to, clearly = 0.0, False
    for number in np.unique(bins)[::-1]:
        inside = bins == number
        if (count := np.count_nonzero(inside)) < _FEWEST:
            continue
        shortfall = np.median(bright.shortfall[inside])
        spread = 1.48 * np.median(np.abs(bright.shortfall[inside] - shortfall))
        # Pixels deep in the knee spread widely, and are no less sure for that.
        sigma = np.median(bright.sigma[inside])
        error = 1.25 * max(sigma, min(spread, 3 * sigma)) / np.sqrt(count)
        if shortfall > _BENT + 3 * error:
            bent_from = min(number * _BIN * top, np.percentile(bright.observed[inside], 10))
            far_off_from = bent_from if shortfall > _FAR_OFF else far_off_from
            near_the_top = np.median(bright.observed[inside]) > _NEAR_THE_TOP * top
            far_enough = shortfall > _CLEARLY_BENT + 5 * error
            clearly = clearly or (near_the_top and far_enough and _whatever_noise(bright, inside))
        elif shortfall + 2 * error < 2 * _BENT:
            straight_to = (number + 1) * _BIN * top
            break
    if not clearly:
        return np.inf
    if bent_from < _EARLIEST_KNEE * top:  # no knee, but a slight bow: keep what is nearly right
        return _MARGIN * far_off_from
    return _MARGIN * float(np.clip(straight_to, 0.8 * bent_from, bent_from))


def _whatever_noise(bright: _Bright, inside: Array) -> bool:
    """Whether a bin's pixels still fall short among all that noise could have put into it.

    In an even patch only noise sorts the pixels, and those that it made highest seem to fall short.
    """
    level, sigma = np.median(bright.level[inside]), np.median(bright.level_sigma[inside])
    around = inside | (np.abs(bright.level - level) < _SORTED_BY_NOISE * sigma)
    return bool(np.median(bright.shortfall[around]) > _CLEARLY_BENT)


def _plateau(bright: _Bright, top: float) -> float:
    """Below the lowest of the wells that are seen to be full."""
    full = (bright.shortfall > _FULL + 6 * bright.sigma) & (bright.observed > 0.5 * bright.level)
    full &= bright.observed > _NEAR_THE_TOP * top
    if np.count_nonzero(full) < _FEWEST:
        return np.inf
    lowest, tenth, low, high = np.percentile(bright.observed[full], [0.2, 10, 25, 75])
    at_that_level = (bright.observed >= low) & (bright.observed <= high)
    # What moved falls short too, but among many that do not.
    if full[at_that_level].mean() < _ON_THE_PLATEAU:
        return np.inf
    # Wells that were not seen full may lie lower still: by as much again as the tail is long.
    return float(max(lowest - (tenth - lowest), 0.5 * low))
