"""Pixels of like brightness, and how two frames differ on them: the photon-transfer table."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .noise import Noise
from .pairs import Pair

BLUR = 0.15  # of the curvature: what a move by half a pixel can smooth away, at worst
_GROSS, _GROSS_SIGMAS = 0.5, 10  # a difference beyond this share of the level, and this much noise
_BRIGHTEST, _MEDIAN_SQUARE = 100, 0.455  # the median of a normal variable's square
FEWEST = 8  # pixels in a group
LIT = 6  # standard deviations above black; what is fainter is one group, the background
_STRAY_SHARE, _STRAY_SIGMAS = 0.02, 2  # of a larger group's members, and of its noise
_GROUPS_PER_STOP = 2
_CUT_OFF = 0.02  # with more of its values at zero, a group's mean and spread are both biased
# A square this many times the 85th percentile is 3.5 standard deviations out. The percentile of
# a small group is unsure, so that gets more room.
_OUTLYING, _SMALL_GROUP = 6, 30
# Nor is anything an outlier that a few steps of rounding, or a few photons, can explain.
_STEPS_KEPT, _PHOTONS_KEPT = 10, 8
_CORRELATION = 0.3  # that is left between level and difference while the noise is not yet known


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
    lit: Array
    members: Array
    level: Array
    short: Array  # the mean of the shorter frame's counts
    long: Array  # the mean of the longer frame's counts over the ratio
    inverse_ratio: Array
    variance: Array  # of one pixel's difference
    bias: Array  # how far resampling and sorting may have moved the mean difference
    roughness: Array  # the mean square of the curvature, where a frame was resampled
    terms: Array  # (group, term): what multiplies each of the noise's coefficients in that

    def __len__(self) -> int:
        return len(self.pair)

    def __getitem__(self, chosen: Array) -> "Groups":
        return Groups(*(getattr(self, part.name)[chosen] for part in fields(self)))

    @property
    def strays(self) -> Array:
        """Which are only the noisiest pixels of a far larger group, such as an even patch."""
        within_noise = (self.level[:, None] - self.level) ** 2 < _STRAY_SIGMAS**2 * self.variance
        far_larger = self.members[:, None] < _STRAY_SHARE * self.members
        return (within_noise & far_larger & (self.pair[:, None] == self.pair)).any(1)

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
        photon = noise.gain * max(pair.short.shot, pair.long.shot / pair.ratio.min(initial=np.inf))
        harmless = (_STEPS_KEPT * noise.rounding) ** 2 + (_PHOTONS_KEPT * photon) ** 2
        if settled:
            explained = (_GROSS * seen.level) ** 2 + _GROSS_SIGMAS**2 * seen.variance + harmless
            clear &= seen.difference**2 < explained
        if np.count_nonzero(clear) < FEWEST:
            continue
        bins = _bins(pair, seen, noise, clear)
        terms = pair.short.noise_terms(seen.level)
        terms += pair.long.noise_terms(seen.level * pair.ratio) / pair.ratio**2
        # A photon counter's zeros are true. Only read noise can be cut off.
        can_be_cut = noise.read > 2 * noise.rounding or (pair.short.slope != 1).any()
        for members in _split(bins, clear):
            if not (can_be_cut and pair.short.at_floor[members].mean() > _CUT_OFF):
                kept = members[_ordinary(seen, members, harmless)]
                rows.append(
                    (
                        number,
                        bins[members[0]] > 0,
                        *_summary(pair, seen, kept),
                        terms.take(kept, 1).mean(1),
                    )
                )
    if not rows:
        whole, real = np.empty(0, int), np.empty(0)
        return Groups(
            whole, whole > 0, whole, real, real, real, real, real, real, real, np.empty((0, 4))
        )
    return Groups(*map(np.array, zip(*rows)))


def _bins(pair: Pair, seen: Comparison, noise: Noise, clear: Array) -> Array:
    """0 for what does not stand clear of the read noise, or of its own shot noise."""
    read_noise = np.sqrt(np.percentile(seen.level_variance[clear][::7], 10))
    photon = noise.gain / (1 / pair.short.shot + pair.ratio.mean() / pair.long.shot)
    background = max(LIT * read_noise, LIT**2 * photon)
    stops = np.log2(np.maximum(seen.level / background, 0.5))
    return np.where(stops > 0, 1 + _GROUPS_PER_STOP * stops, 0).astype(np.uint8)


def _summary(pair: Pair, seen: Comparison, kept: Array) -> tuple[float, ...]:
    """The fields of `Groups`, from `members` to `roughness`."""
    level, ratio, curvature = seen.level[kept], pair.ratio[kept], pair.curvature[kept]
    variance = seen.difference[kept].var(ddof=1)
    # Where a bin's edge cuts through like pixels, it sorts them by their noise.
    near = np.sqrt(seen.level_variance[kept].mean())
    lopsided = np.mean(level < level.min() + near) - np.mean(level > level.max() - near)
    bias = np.hypot(2 * BLUR * curvature.mean(), _CORRELATION * lopsided * np.sqrt(variance))
    return (
        len(kept),
        level.mean(),
        pair.short.counts[kept].mean(),
        (pair.long.counts[kept] / ratio).mean(),
        (1 / ratio).mean(),
        variance,
        bias,
        np.mean(curvature**2),
    )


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


def _ordinary(seen: Comparison, members: Array, harmless: float) -> Array:
    """All but what moved, or was hit by a cosmic ray."""
    difference = seen.difference[members]
    squares = (difference - np.median(difference)) ** 2
    sigmas = squares / seen.variance[members]
    room = _OUTLYING * (1 + _SMALL_GROUP / len(squares))
    return (sigmas <= room * np.percentile(sigmas, 85)) | (squares <= harmless)


def first_gain(pairs: list[Pair], black: float, limit: float) -> float:
    """Roughly, from the brightest pixels. Too low a start would take photons for outliers."""
    gains = []
    for pair in pairs:
        short, long = pair.short.counts - black, (pair.long.counts - black) / pair.ratio
        level = np.where(
            pair.long.counts < limit, (short + long * pair.ratio) / (1 + pair.ratio), 0
        )
        brightest = np.argsort(level)[-_BRIGHTEST:]
        if len(pair) > _BRIGHTEST and level[brightest].min() > 0:
            shares = (short - long)[brightest] / level[brightest]
            squares = (shares - np.median(shares)) ** 2 * level[brightest]
            shots = pair.short.shot + pair.long.shot / pair.ratio[brightest]
            gains.append(np.median(squares / shots) / _MEDIAN_SQUARE)
    return float(np.median(gains)) if gains else 0.0
