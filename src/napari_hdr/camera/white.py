"""Where a sensor stops being linear: a soft knee, or wells that fill below the converter's top.

Both show as a longer frame that falls short of what the next shorter one predicts.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .groups import BLUR, CLEAR_OF_A_CLIP, compare
from .noise import ROUGH_MEDIAN_TO_SIGMA, Noise
from .pairs import Pair

_ERROR_OF_A_MEDIAN = 1.25  # over that of a mean, for a normal distribution
# The rest were chosen by trial.
_LEAST_SIGNAL = 50  # times the noise in the dark; frames that reach no higher show no limit
_LEAST_RATIO = 1.15  # frames that are closer than this fall short alike
_FEWEST = 3  # pixels
# Shares of the highest signal:
_LOWEST = 0.3  # no knee is sought below this
_EARLIEST_KNEE = 0.4  # what bends from lower down is a bow
_NEAR_THE_TOP = 0.55  # what falls short only below this is not the sensor
_BIN = 0.025
_LAST_BIN = 1.5  # holds all that should have read higher still
# Shortfalls, as shares of the signal, and the standard errors by which each must be passed:
_BENT, _BENT_SIGMAS = 0.002, 3
_CLEARLY_BENT, _CLEARLY_SIGMAS = 0.005, 5
_STRAIGHT, _STRAIGHT_SIGMAS = 0.004, 2
_FULL, _FULL_SIGMAS = 0.1, 6
_FAR_OFF = 0.01
# A knee:
_WIDEST_SPREAD = 3  # times the noise; pixels deep in a knee spread widely, and are no less sure
_LOW_PERCENTILE = 10  # of the values in a bin, or of the full wells
_SORTED_BY_NOISE = 4  # standard deviations
_LONGEST_DOUBT = 0.8  # the limit is at least this share of the lowest level that is seen to bend
_MARGIN = 0.95  # a knee starts before it can be seen, and a lower white costs little
# A plateau:
_LOWEST_PERCENTILE = 0.2  # of the full wells
_MOVED = 0.5  # a pixel that reads under this share of its level is no full well
_ON_THE_PLATEAU = 0.3  # of the pixels at a plateau's level must be full
_LOWEST_WELL = 0.5  # of the full wells' lower quartile


@dataclass(frozen=True, eq=False)
class _Bright:
    """Pixels that are bright in a pair's longer frame, in its counts above black."""

    observed: Array
    level: Array  # the best estimate from both frames, if the sensor were linear
    shortfall: Array  # as a share of the level
    sigma: Array  # of the shortfall
    level_sigma: Array


class _Shortfall(NamedTuple):
    """Of the pixels in a bin."""

    median: float
    error: float


def linear_limit(pairs: list[Pair], black: float, noise: Noise, reach: float, clip: float) -> float:
    """The highest value that is surely linear, or infinity if all below the `clip` are.

    `reach` is the highest value that the frames have, hot pixels aside.
    """
    top = reach - black
    if top <= _LEAST_SIGNAL * np.sqrt(noise.floor()):
        return np.inf
    bright = _bright_pixels(pairs, black, noise, top, clip)
    return black + min(_knee(bright, top), _plateau(bright, top))


def _bright_pixels(
    pairs: list[Pair], black: float, noise: Noise, top: float, clip: float
) -> _Bright:
    parts = [np.empty((len(fields(_Bright)), 0))]
    for whole in pairs:
        bright = whole.long.counts - black > _LOWEST * top
        pair = whole.where(bright & whole.below(clip) & (whole.ratio > _LEAST_RATIO))
        seen = compare(pair, black, noise)
        observed = pair.long.counts - black
        level = seen.level * pair.ratio
        # Resampling lowers a peak and raises its foot, which looks like falling short too.
        shortfall = (seen.difference - 2 * BLUR * np.abs(pair.curvature)) / seen.level
        sigma = np.sqrt(seen.variance) / seen.level
        level_sigma = np.sqrt(seen.long_variance)
        # Just below a hard clip only those that noise made low are left, and they would fall short.
        at_the_clip = np.abs(black + level - clip) < CLEAR_OF_A_CLIP * level_sigma
        part = np.stack([observed, level, shortfall, sigma, level_sigma])
        parts.append(part[:, ~at_the_clip & (level > 0)])
    return _Bright(*np.concatenate(parts, 1))


def _knee(bright: _Bright, top: float) -> float:
    """Down from the top, as long as the frames fall short, to where they surely don't."""
    bins = np.minimum(bright.level / (_BIN * top), _LAST_BIN / _BIN).astype(int)
    bent_from = far_off_from = np.inf
    straight_to = 0.0
    clearly_bent = False
    for number in np.unique(bins)[::-1]:
        inside = bins == number
        if np.count_nonzero(inside) < _FEWEST:
            continue
        shortfall = _shortfall(bright, inside)
        if shortfall.median > _BENT + _BENT_SIGMAS * shortfall.error:
            low_value = np.percentile(bright.observed[inside], _LOW_PERCENTILE)
            bent_from = min(number * _BIN * top, low_value)
            if shortfall.median > _FAR_OFF:
                far_off_from = bent_from
            clearly_bent = clearly_bent or _is_clearly_bent(bright, inside, shortfall, top)
        elif shortfall.median + _STRAIGHT_SIGMAS * shortfall.error < _STRAIGHT:
            straight_to = (number + 1) * _BIN * top
            break
    if not clearly_bent:
        return np.inf
    if bent_from < _EARLIEST_KNEE * top:  # no knee, but a slight bow: keep what is nearly right
        return _MARGIN * far_off_from
    return _MARGIN * float(np.clip(straight_to, _LONGEST_DOUBT * bent_from, bent_from))


def _shortfall(bright: _Bright, inside: Array) -> _Shortfall:
    shortfalls = bright.shortfall[inside]
    median = np.median(shortfalls)
    spread = ROUGH_MEDIAN_TO_SIGMA * np.median(np.abs(shortfalls - median))
    sigma = np.median(bright.sigma[inside])
    of_one_pixel = np.clip(spread, sigma, _WIDEST_SPREAD * sigma)
    return _Shortfall(median, _ERROR_OF_A_MEDIAN * of_one_pixel / np.sqrt(len(shortfalls)))


def _is_clearly_bent(bright: _Bright, inside: Array, shortfall: _Shortfall, top: float) -> bool:
    near_the_top = np.median(bright.observed[inside]) > _NEAR_THE_TOP * top
    far_enough = shortfall.median > _CLEARLY_BENT + _CLEARLY_SIGMAS * shortfall.error
    return bool(near_the_top and far_enough and _whatever_noise(bright, inside))


def _whatever_noise(bright: _Bright, inside: Array) -> bool:
    """Whether a bin's pixels still fall short among all that noise could have put into it.

    In an even patch only noise sorts the pixels, and those that it made highest seem to fall short.
    """
    level = np.median(bright.level[inside])
    sigma = np.median(bright.level_sigma[inside])
    around = inside | (np.abs(bright.level - level) < _SORTED_BY_NOISE * sigma)
    return bool(np.median(bright.shortfall[around]) > _CLEARLY_BENT)


def _plateau(bright: _Bright, top: float) -> float:
    """Below the lowest of the wells that are seen to be full."""
    full = bright.shortfall > _FULL + _FULL_SIGMAS * bright.sigma
    full &= bright.observed > _MOVED * bright.level
    full &= bright.observed > _NEAR_THE_TOP * top
    if np.count_nonzero(full) < _FEWEST:
        return np.inf
    wells = bright.observed[full]
    lower_quartile, upper_quartile = np.percentile(wells, [25, 75])
    at_that_level = (bright.observed >= lower_quartile) & (bright.observed <= upper_quartile)
    # What moved falls short too, but among many that do not.
    if full[at_that_level].mean() < _ON_THE_PLATEAU:
        return np.inf
    # Wells that were not seen full may lie lower still: by as much again as the tail is long.
    lowest, low = np.percentile(wells, [_LOWEST_PERCENTILE, _LOW_PERCENTILE])
    tail = low - lowest
    return float(max(lowest - tail, _LOWEST_WELL * lower_quartile))
