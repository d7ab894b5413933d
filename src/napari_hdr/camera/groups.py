"""Pixels of like brightness, and how two frames differ on them: the photon-transfer table."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .noise import Noise, Term
from .pairs import Pair

_MEDIAN_SQUARE = 0.455  # of a standard normal variable
# The rest were chosen by trial.
BLUR = 0.15  # of the curvature: what a move by half a pixel can smooth away, at worst
LIT = 6  # standard deviations above black; what is fainter is one group, the background
CLEAR_OF_A_CLIP = 4  # standard deviations; noise carries hardly a pixel so far
CUT_OFF = 0.02  # with more of their values at zero, pixels' mean and spread are both biased
_FEWEST = 8  # pixels in a group
_GROUPS_PER_STOP = 2
_DARK_PERCENTILE = 10  # of the pixels' variances, which stands for that with no light
_DARK_STRIDE = 7  # pixels; that percentile needs no more
_BRIGHTEST = 100  # pixels, from which the gain is first guessed
_GROSS = 0.5  # a difference is gross beyond this share of the level,
_GROSS_SIGMAS = 10  # and this much noise
_STRAY_SHARE = 0.02  # strays are fewer than this share of a larger group,
_STRAY_SIGMAS = 2  # and lie within this much of its noise
# A square this many times the 85th percentile is 3.5 standard deviations out. The percentile of
# a small group is unsure, so that gets more room.
_OUTLYING = 6
_ORDINARY_PERCENTILE = 85
_SMALL_GROUP = 30
# Nor is anything an outlier that a few steps of rounding, or a few photons, can explain.
_STEPS_KEPT = 10
_PHOTONS_KEPT = 8
_CORRELATION = 0.3  # that is left between level and difference while the noise is not yet known


class Comparison(NamedTuple):
    """A pair's pixels, in counts of its shorter frame."""

    level: Array  # the best estimate from both frames
    difference: Array  # short less long, whose noise is independent of the level's
    level_variance: Array
    variance: Array  # of the difference
    long_variance: Array  # in the longer frame's own counts


def compare(pair: Pair, black: float, noise: Noise) -> Comparison:
    """The level is the mean of the two frames, each weighted by 1 / variance."""
    short = pair.short.counts - black
    long = (pair.long.counts - black) / pair.ratio
    rough = np.maximum(_pooled(short, long, pair.ratio), 0)
    short_variance = noise.coefficients @ pair.short.noise_terms(rough)
    long_variance = noise.coefficients @ pair.long.noise_terms(rough * pair.ratio)
    variance = short_variance + long_variance / pair.ratio**2
    long_share = short_variance / variance
    return Comparison(
        level=short + long_share * (long - short),
        difference=short - long,
        level_variance=short_variance * (1 - long_share),
        variance=variance,
        long_variance=long_variance,
    )


def _pooled(short: Array, long: Array, ratio: Array) -> Array:
    """The level, before the noise is known: both frames' light over both their times."""
    return (short + long * ratio) / (1 + ratio)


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
    terms: Array  # (group, term): what multiplies each of the noise's coefficients in the variance

    @classmethod
    def none(cls) -> "Groups":
        empty = {part.name: np.empty(0) for part in fields(cls)}
        whole = {"pair": np.empty(0, int), "lit": np.empty(0, bool), "members": np.empty(0, int)}
        return cls(**empty | whole | {"terms": np.empty((0, len(Term)))})

    @classmethod
    def joined(cls, parts: list["Groups"]) -> "Groups":
        parts = [cls.none(), *parts]
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __len__(self) -> int:
        return len(self.pair)

    def __getitem__(self, chosen: Array) -> "Groups":
        return Groups(*(getattr(self, part.name)[chosen] for part in fields(self)))

    @property
    def strays(self) -> Array:
        """Which are only the noisiest pixels of a far larger group, such as an even patch."""
        within_noise = (self.level[:, None] - self.level) ** 2 < _STRAY_SIGMAS**2 * self.variance
        far_larger = self.members[:, None] < _STRAY_SHARE * self.members
        same_pair = self.pair[:, None] == self.pair
        return (within_noise & far_larger & same_pair).any(1)

    def with_ratios_times(self, factors: Array) -> "Groups":
        """Had each pair's ratio been greater by its factor."""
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
    groups = []
    for number, pair in enumerate(pairs):
        seen = compare(pair, black, noise)
        harmless = _harmless_square(pair, noise)
        brighter = black + np.maximum(pair.ratio, 1) * seen.level
        usable = brighter + CLEAR_OF_A_CLIP * np.sqrt(seen.long_variance) < limit
        if settled:
            explained = (_GROSS * seen.level) ** 2 + _GROSS_SIGMAS**2 * seen.variance + harmless
            usable &= seen.difference**2 < explained
        if np.count_nonzero(usable) < _FEWEST:
            continue
        bins = _bins(pair, seen, noise, usable)
        terms = pair.short.noise_terms(seen.level)
        terms += pair.long.noise_terms(seen.level * pair.ratio) / pair.ratio**2
        # A photon counter's zeros are true. Only read noise can be cut off.
        can_be_cut = noise.read > 2 * noise.rounding or (pair.short.slope != 1).any()
        for members in _split(bins, usable):
            if can_be_cut and pair.short.at_floor[members].mean() > CUT_OFF:
                continue
            kept = members[_ordinary(seen, members, harmless)]
            groups.append(_group(number, pair, seen, terms, kept, lit=bins[members[0]] > 0))
    return Groups.joined(groups)


def _harmless_square(pair: Pair, noise: Noise) -> float:
    """A squared difference that is no outlier, however still the other pixels are."""
    photon = noise.gain * max(pair.short.shot, pair.long.shot / pair.ratio.min(initial=np.inf))
    return (_STEPS_KEPT * noise.rounding) ** 2 + (_PHOTONS_KEPT * photon) ** 2


def _bins(pair: Pair, seen: Comparison, noise: Noise, usable: Array) -> Array:
    """0 for what does not stand clear of the read noise, or of its own shot noise."""
    variances = seen.level_variance[usable][::_DARK_STRIDE]
    read_noise = np.sqrt(np.percentile(variances, _DARK_PERCENTILE))
    photon = noise.gain / (1 / pair.short.shot + pair.ratio.mean() / pair.long.shot)
    background = max(LIT * read_noise, LIT**2 * photon)
    stops = np.log2(np.maximum(seen.level / background, 1))
    return np.where(stops > 0, 1 + _GROUPS_PER_STOP * stops, 0).astype(np.uint8)


def _split(bins: Array, usable: Array) -> list[Array]:
    """The members of each bin. A bin with too few joins the next brighter."""
    pixels = np.flatnonzero(usable)
    pixels = pixels[np.argsort(bins[pixels], kind="stable")]
    groups = []
    start = 0
    for end in np.cumsum(np.bincount(bins[pixels])):
        if end - start >= _FEWEST:
            groups.append(pixels[start:end])
            start = end
    return groups


def _ordinary(seen: Comparison, members: Array, harmless: float) -> Array:
    """All but what moved, or was hit by a cosmic ray."""
    difference = seen.difference[members]
    squares = (difference - np.median(difference)) ** 2
    in_variances = squares / seen.variance[members]
    room = _OUTLYING * (1 + _SMALL_GROUP / len(squares))
    usual = in_variances <= room * np.percentile(in_variances, _ORDINARY_PERCENTILE)
    return usual | (squares <= harmless)


def _group(
    number: int, pair: Pair, seen: Comparison, terms: Array, kept: Array, lit: bool
) -> Groups:
    """The one group that the `kept` pixels make."""
    ratio = pair.ratio[kept]
    curvature = pair.curvature[kept]
    variance = seen.difference[kept].var(ddof=1)
    from_resampling = 2 * BLUR * curvature.mean()
    from_sorting = _CORRELATION * _lopsidedness(seen, kept) * np.sqrt(variance)
    row = {
        "pair": number,
        "lit": lit,
        "members": len(kept),
        "level": seen.level[kept].mean(),
        "short": pair.short.counts[kept].mean(),
        "long": (pair.long.counts[kept] / ratio).mean(),
        "inverse_ratio": (1 / ratio).mean(),
        "variance": variance,
        "bias": np.hypot(from_resampling, from_sorting),
        "roughness": np.mean(curvature**2),
        "terms": terms.take(kept, 1).mean(1),
    }
    return Groups(**{name: np.array([value]) for name, value in row.items()})


def _lopsidedness(seen: Comparison, kept: Array) -> float:
    """How much more of a group is at its lower edge than its upper.

    Where a bin's edge cuts through like pixels, it sorts them by their noise.
    """
    level = seen.level[kept]
    near = np.sqrt(seen.level_variance[kept].mean())
    return np.mean(level < level.min() + near) - np.mean(level > level.max() - near)


def first_gain(pairs: list[Pair], black: float, limit: float) -> float:
    """Roughly, from the brightest pixels. Too low a start would take photons for outliers."""
    gains = []
    for pair in pairs:
        short = pair.short.counts - black
        long = (pair.long.counts - black) / pair.ratio
        level = np.where(pair.long.counts < limit, _pooled(short, long, pair.ratio), 0)
        brightest = np.argsort(level)[-_BRIGHTEST:]
        if len(pair) > _BRIGHTEST and level[brightest].min() > 0:
            shares = (short - long)[brightest] / level[brightest]
            # A wrong ratio moves every share alike, so their median is taken off.
            squares = (shares - np.median(shares)) ** 2 * level[brightest]
            shots = pair.short.shot + pair.long.shot / pair.ratio[brightest]
            gains.append(np.median(squares / shots) / _MEDIAN_SQUARE)
    return float(np.median(gains)) if gains else 0.0
