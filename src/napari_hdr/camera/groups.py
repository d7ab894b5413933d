"""Pixels of like brightness, and how two frames differ on them: the photon-transfer table."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .noise import Noise
from .pairs import Pair

BLUR = 0.15  # of the curvature: what a move by half a pixel can smooth away, at worst
_GROSS, _GROSS_SIGMAS = 0.5, 10  # a difference beyond this share of the level, and this much noise
FEWEST = 8  # pixels in a group
LIT = 6  # standard deviations above black; what is fainter is one group, the background
_GROUPS_PER_STOP = 2
_CUT_OFF = 0.02  # with more of its values at zero, a group's mean and spread are both biased
# A square this many times the 85th percentile is 3.5 standard deviations out. The percentile of
# a small group is unsure, so that gets more room.
_OUTLYING, _SMALL_GROUP = 6, 30
_STEPS_KEPT = 10  # nor is anything within this many times the rounding error an outlier


class Comparison(NamedTuple):
    """A pair's pixels, in counts of its shorter frame."""

    level: Array  # the best estimate from both frames
    difference: Array  # short less long, whose noise is independent of the level's
    level_variance: Array
    variance: Array  # of the difference
    long_variance: Array  # in the longer frame's own counts


def compare(pair: Pair, black: float, noise: Noise) -> Comparison:
    short = pair.short.counts - black
    long = (pair.long.counts - black) / pair.ratio
    rough = np.maximum(short + long * pair.ratio, 0) / (1 + pair.ratio)
    short_variance = noise.coefficients @ pair.short.noise_terms(rough)
    long_variance = noise.coefficients @ pair.long.noise_terms(rough * pair.ratio)
    variance = short_variance + long_variance / pair.ratio**2
    long_share = short_variance / variance
    level = short + long_share * (long - short)
    return Comparison(
        level, short - long, short_variance * (1 - long_share), variance, long_variance
    )


@dataclass(frozen=True, eq=False)
class Groups:
    """Each array has an entry for each group. Counts are those of the pair's shorter frame."""

    pair: Array
    members: Array
    level: Array
    lit: Array
    short: Array  # the mean of the shorter frame's counts
    long: Array  # the mean of the longer frame's counts over the ratio
    inverse_ratio: Array
    variance: Array  # of one pixel's difference
    blur: Array  # how far resampling may have moved the mean difference
    terms: Array  # (group, term): what multiplies each of the noise's coefficients in that

    def __len__(self) -> int:
        return len(self.pair)

    def __getitem__(self, chosen: Array) -> "Groups":
        return Groups(*(getattr(self, part.name)[chosen] for part in fields(self)))

    def with_ratios_times(self, factors: Array) -> "Groups":
        own = factors[self.pair]
        return replace(self, long=self.long / own, inverse_ratio=self.inverse_ratio / own)


def grouped(
    pairs: list[Pair], black: float, noise: Noise, limit: float, settled: bool = False
) -> Groups:
    """Of the pixels that stay clear below `limit`.

    Pixels are chosen and sorted by their level, and never by one frame's noisy value, which would
    bias the difference. Once the ratios are `settled`, gross outliers can be told and left out: in
    a sparse scene they would make whole groups.
    """
    rows = []
    for number, pair in enumerate(pairs):
        seen = compare(pair, black, noise)
        brighter = np.maximum(pair.ratio, 1) * seen.level
        clear = black + brighter + 4 * np.sqrt(seen.long_variance) < limit
        if settled:
            clear &= (
                seen.difference**2 < (_GROSS * seen.level) ** 2 + _GROSS_SIGMAS**2 * seen.variance
            )
        if np.count_nonzero(clear) < FEWEST:
            continue
        background = LIT * np.sqrt(np.percentile(seen.level_variance[clear][::7], 10))
        stops = np.log2(np.maximum(seen.level / background, 0.5))
        bins = np.where(stops > 0, 1 + _GROUPS_PER_STOP * stops, 0).astype(np.uint8)
        terms = pair.short.noise_terms(seen.level)
        terms += pair.long.noise_terms(seen.level * pair.ratio) / pair.ratio**2
        for members in _split(bins, clear):
            if pair.short.at_floor[members].mean() > _CUT_OFF:
                continue
            kept = members[_ordinary(seen.difference[members], noise.rounding)]
            rows.append((
                number,
                len(kept),
                seen.level[kept].mean(),
                bins[members[0]] > 0,
                pair.short.counts[kept].mean(),
                (pair.long.counts[kept] / pair.ratio[kept]).mean(),
                (1 / pair.ratio[kept]).mean(),
                seen.difference[kept].var(ddof=1),
                2 * BLUR * abs(pair.curvature[kept].mean()),
                terms.take(kept, 1).mean(1),
            ))  # fmt: skip
    if not rows:
        whole, real = np.empty(0, int), np.empty(0)
        return Groups(whole, whole, real, whole > 0, real, real, real, real, real, np.empty((0, 4)))
    return Groups(*map(np.array, zip(*rows)))


def _split(bins: Array, usable: Array) -> list[Array]:
    """The members of each bin. A bin with too few joins the next brighter."""
    pixels = np.flatnonzero(usable)
    pixels = pixels[np.argsort(bins[pixels], kind="stable")]
    groups, start = [], 0
    for end in np.cumsum(np.bincount(bins[pixels])):
        if end - start >= FEWEST:
            groups.append(pixels[start:end])
            start = end
    return groups


def _ordinary(difference: Array, rounding: float) -> Array:
    """All but what moved, or was hit by a cosmic ray."""
    squares = (difference - np.median(difference)) ** 2
    room = _OUTLYING * (1 + _SMALL_GROUP / len(squares))
    return squares <= max(room * np.percentile(squares, 85), (_STEPS_KEPT * rounding) ** 2)
