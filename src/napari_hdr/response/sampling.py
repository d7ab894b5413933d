"""Choosing the patches that a response is fitted to. Seeds are fixed: a bracket has one answer."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.pieces import key_piece
from ..core.placement import Placement
from ..core.planes import at_plane
from ..core.types import Array

# Reinhard et al. (2005), section 4.6.3.
_CHAPTER_PATCHES = 50  # in each exposure
_CHAPTER_SIZE = 12
# The rest were chosen by trial. Levels and deviations are shares of white.
_CHAPTER_CANDIDATES = 6000
_ABOVE_THE_NOISE = 0.12
_BELOW_CLIPPING = 0.95
_FLAT_IN_THE_DARK = 0.01  # a flat patch's deviation is under this,
_FLAT_SHARE = 0.05  # plus this share of its level

_SPREAD_SIZE = 3
_SPREAD_CANDIDATES = 120_000
_TELLING_FRAMES = 5  # whose sum is a place's brightness
_STRATA = 100  # of brightness
_MOST_IN_A_STRATUM = 300
_FEWEST_IN_A_STRATUM = 8
_ROUGH = 0.015  # a patch that deviates by more lies across an edge

_GIVEN_SIZE = 5
_FEWEST_PATCHES = 3
_FEWEST_COVERED = 10  # places; with no more, those that some frame lacks serve too


@dataclass(frozen=True, eq=False)
class Samples:
    """Square patches of the scene, from which a curve is fitted."""

    positions: Array  # (patch, 2): row and column of each centre, in the plane that shows most
    levels: Array  # (exposure, patch, channel), 0 at black and 1 at white
    times: Array
    size: int


class _Measured(NamedTuple):
    """Each has the axes (exposure, patch, channel)."""

    means: Array
    deviations: Array


def spread_samples(bracket: Bracket, white: float) -> Samples:
    """The flatter half of many small patches at each brightness, which misalignment spares."""
    plane = bracket.survey.key_plane
    positions = _candidates(bracket, _SPREAD_CANDIDATES, _SPREAD_SIZE)
    strata = _strata(bracket, positions)
    kept = _thinned(strata)
    positions, strata = positions[kept], strata[kept]

    means, deviations = _measure(plane, positions, _SPREAD_SIZE)
    # Across an edge the mean of the values is not the value of the mean, so the centre stands in.
    rough = deviations.max((0, 2)) > _ROUGH * white
    means[:, rough] = _measure(plane, positions[rough], size=1).means
    kept = _flatter_half(strata, deviations.mean((0, 2)))
    return Samples(positions[kept], means[:, kept] / white, _key_times(bracket), _SPREAD_SIZE)


def _strata(bracket: Bracket, positions: Array) -> Array:
    """Which of the even steps of brightness each place is in."""
    plane = bracket.survey.key_plane
    ranks = np.unique(np.linspace(0, len(plane) - 1, _TELLING_FRAMES).astype(int))
    centres = [_measure(plane[n : n + 1], positions, size=1).means[0] for n in bracket.order[ranks]]
    brightness = np.sum([colours.sum(1) for colours in centres], 0)
    share = (brightness - brightness.min()) / (np.ptp(brightness) or 1)
    return (share * _STRATA).astype(int)


def _thinned(strata: Array) -> Array:
    """Which to keep: all of a rare brightness, such as a small lamp's, and some of a common one."""
    chance = np.random.default_rng(0).random(len(strata))
    return chance * np.bincount(strata)[strata] < _MOST_IN_A_STRATUM


def _flatter_half(strata: Array, roughness: Array) -> Array:
    """The numbers of those patches, in each stratum."""
    order = np.lexsort((roughness, strata))
    stratum = strata[order]
    rank = np.arange(len(order)) - np.searchsorted(stratum, stratum)
    members = np.bincount(strata)[stratum]
    return order[rank < np.maximum(members / 2, _FEWEST_IN_A_STRATUM)]


def chapter_samples(bracket: Bracket, white: float) -> Samples:
    """Flat patches, 50 valid in each exposure (Reinhard et al. 2005, section 4.6.3).

    From the lightest exposure to the darkest, the patches that are no longer valid are made up
    for by brighter ones, found by rejection sampling.
    """
    positions = _candidates(bracket, _CHAPTER_CANDIDATES, _CHAPTER_SIZE)
    positions = np.random.default_rng(0).permutation(positions)
    measured = _measure(bracket.survey.key_plane, positions, _CHAPTER_SIZE)
    levels = measured.means / white
    grey = levels.mean(2)
    valid = (grey > _ABOVE_THE_NOISE) & (levels.max(2) < _BELOW_CLIPPING)
    flat = (measured.deviations / white).mean(2) < _FLAT_IN_THE_DARK + _FLAT_SHARE * grey

    chosen: list[int] = []
    for frame in bracket.order[::-1]:
        needed = _CHAPTER_PATCHES - np.count_nonzero(valid[frame, chosen])
        brighter = grey[frame] > grey[frame, chosen].max(initial=0)
        for candidate in np.flatnonzero(valid[frame] & flat[frame] & brighter):
            if needed <= 0:
                break
            distances = np.abs(positions[chosen] - positions[candidate]).max(1)
            if (distances >= _CHAPTER_SIZE).all():
                chosen.append(int(candidate))
                needed -= 1
    if len(chosen) < _FEWEST_PATCHES:
        raise HdrError("The scene has too few flat patches. Use the sampling 'spread'.")
    return Samples(positions[chosen], levels[:, chosen], _key_times(bracket), _CHAPTER_SIZE)


def given_samples(bracket: Bracket, white: float, points: Array) -> Samples:
    """Patches around the user's points, whose last two coordinates are row and column."""
    points = np.asarray(points, np.float64)
    if points.ndim != 2 or points.shape[1] < 2:
        raise HdrError(f"Points need the shape (count, 2), not {points.shape}.")
    plane = bracket.survey.key_plane
    positions = np.rint(points[:, -2:])
    inside = ((positions >= 0) & (positions < plane.shape[1:3])).all(1)
    positions = positions[inside].astype(int)
    if len(positions) < _FEWEST_PATCHES:
        raise HdrError("Put at least three points inside the image, from dark to bright.")
    levels = _measure(plane, positions, _GIVEN_SIZE).means / white
    return Samples(positions, levels, _key_times(bracket), _GIVEN_SIZE)


def evenly_bright(samples: Samples, count: int) -> Samples:
    """At most `count` of the patches, at even steps of brightness."""
    brightness = samples.levels.mean((0, 2))
    if len(brightness) <= count:
        return samples
    order = np.argsort(brightness)
    steps = np.linspace(brightness.min(), brightness.max(), count)
    ranks = np.searchsorted(brightness[order], steps).clip(0, len(order) - 1)
    kept = order[np.unique(ranks)]
    return replace(samples, positions=samples.positions[kept], levels=samples.levels[:, kept])


def _key_times(bracket: Bracket) -> Array:
    """Those of the plane that the patches come from."""
    return at_plane(bracket.plane_times, bracket.survey.key_index)


def _candidates(bracket: Bracket, count: int, size: int) -> Array:
    """Random places that every frame has."""
    plane = bracket.survey.key_plane
    height, width = plane.shape[1:3]
    count = min(count, height * width)
    positions = np.random.default_rng(0).integers(0, (height, width), (count, 2))
    placement = key_piece(bracket).placement
    if placement is not None:
        covered = _covered(placement, positions, size, height)
        if covered.sum() > _FEWEST_COVERED:
            positions = positions[covered]
    if plane.dtype.kind == "f":
        present = np.isfinite(plane[:, positions[:, 0], positions[:, 1]]).all((0, 2))
        if present.any():
            positions = positions[present]
    return positions[np.argsort(positions[:, 0])]  # so that memory is read in order


def _covered(placement: Placement, positions: Array, size: int, height: int) -> Array:
    """Whether every moved frame has the top and the bottom row of each patch."""
    rows, columns = positions.T
    covered = np.ones(len(positions), bool)
    for to_the_rim in -size // 2, size // 2:
        spans = placement.spans[:, np.clip(rows + to_the_rim, 0, height - 1)]
        first = spans[..., 0].max(0) + size // 2
        end = spans[..., 1].min(0) - size // 2
        covered &= (first <= columns) & (columns < end)
    return covered


def _measure(plane: Array, positions: Array, size: int) -> _Measured:
    """A patch that lacks a pixel comes out black, and infinitely rough."""
    count, height, width, channels = plane.shape
    offsets = np.arange(size) - size // 2
    rows = np.clip(positions[:, 0] + offsets[:, None, None], 0, height - 1)
    columns = np.clip(positions[:, 1] + offsets[None, :, None], 0, width - 1)
    pixels = (rows * width + columns).reshape(size * size, -1)
    means, deviations = np.empty((2, count, len(positions), channels), np.float32)
    for n, frame in enumerate(plane):
        values = frame.reshape(-1, channels).take(pixels, 0).astype(np.float32)
        with np.errstate(invalid="ignore"):
            means[n] = values.mean(0)
            deviations[n] = values.std(0)
    means = np.nan_to_num(means, posinf=0, neginf=0)
    return _Measured(means, np.nan_to_num(deviations, nan=np.inf))
