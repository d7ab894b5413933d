"""Choosing the patches that a response is fitted to."""

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.pieces import key_piece
from ..core.planes import at_plane
from ..core.types import Array
from .model import Samples

_VALID = (0.12, 0.95)  # of the range: clear of the noise floor and of clipping
_CANDIDATES = 120_000
_STRATA = 100
_PER_STRATUM = 300


def key_times(bracket: Bracket) -> Array:
    """Those of the plane that the patches come from."""
    return at_plane(bracket.plane_times, bracket.survey.key_index)


def patches_at(plane: Array, positions: Array, size: int) -> tuple[Array, Array]:
    """Mean and standard deviation of each patch, as (exposure, patch, channel)."""
    count, height, width, channels = plane.shape
    offsets = np.arange(size) - size // 2
    rows = np.clip(positions[:, 0] + offsets[:, None, None], 0, height - 1)
    columns = np.clip(positions[:, 1] + offsets[None, :, None], 0, width - 1)
    index = (rows * width + columns).reshape(size * size, -1)
    means, spreads = np.empty((2, count, len(positions), channels), np.float32)
    for n, frame in enumerate(plane):
        values = frame.reshape(-1, channels).take(index, 0).astype(np.float32)
        with np.errstate(invalid="ignore"):
            means[n], spreads[n] = values.mean(0), values.std(0)
    return np.nan_to_num(means, posinf=0, neginf=0), np.nan_to_num(spreads, nan=np.inf)


def _candidates(bracket: Bracket, plane: Array, count: int, size: int) -> Array:
    """Random places that every frame covers. The seed is fixed, so a bracket has one answer."""
    count = min(count, plane[0, ..., 0].size)
    positions = np.random.default_rng(0).integers(0, plane.shape[1:3], (count, 2))
    if (placement := key_piece(bracket).placement) is not None:
        inside = np.ones(count, bool)
        for step in -size // 2, size // 2:
            spans = placement.spans[:, np.clip(positions[:, 0] + step, 0, plane.shape[1] - 1)]
            left, right = spans[..., 0].max(0) + size // 2, spans[..., 1].min(0) - size // 2
            inside &= (left <= positions[:, 1]) & (positions[:, 1] < right)
        positions = positions[inside] if inside.sum() > 10 else positions
    if plane.dtype.kind == "f":
        whole = np.isfinite(plane[:, positions[:, 0], positions[:, 1]]).all((0, 2))
        positions = positions[whole] if whole.any() else positions
    return positions[np.argsort(positions[:, 0])]  # so that memory is read in order


def spread_samples(bracket: Bracket, white: float) -> Samples:
    """The flatter half of many small patches at each brightness, which misalignment spares."""
    plane = bracket.survey.key_plane
    positions = _candidates(bracket, plane, _CANDIDATES, 3)
    some = bracket.order[np.unique(np.linspace(0, len(plane) - 1, 5).astype(int))]
    brightness = sum(patches_at(plane[n : n + 1], positions, 1)[0][0].sum(1) for n in some)
    # Rare brightnesses, such as a small lamp's, are all kept, and common ones are thinned.
    strata = ((brightness - np.min(brightness)) / (np.ptp(brightness) or 1) * _STRATA).astype(int)
    chance = np.random.default_rng(0).random(len(strata))
    kept = chance * np.bincount(strata)[strata] < _PER_STRATUM
    positions, strata = positions[kept], strata[kept]
    means, spreads = patches_at(plane, positions, 3)
    # Across an edge the mean of the values is not the value of the mean, so the centre stands in.
    rough = spreads.max((0, 2)) > 0.015 * white
    means[:, rough] = patches_at(plane, positions[rough], 1)[0]
    order = np.lexsort((spreads.mean((0, 2)), strata))
    first, count = np.searchsorted(strata[order], strata[order]), np.bincount(strata)[strata[order]]
    kept = order[np.arange(len(order)) - first < np.maximum(count / 2, 8)]
    return Samples(positions[kept], means[:, kept] / white, key_times(bracket), 3)


def chapter_samples(bracket: Bracket, white: float, count: int = 50, size: int = 12) -> Samples:
    """Flat patches, `count` valid in each exposure (Reinhard et al. 2005, section 4.6.3).

    From the lightest exposure to the darkest, the patches that are no longer valid are made up
    for by brighter ones, found by rejection sampling.
    """
    plane = bracket.survey.key_plane
    positions = np.random.default_rng(0).permutation(_candidates(bracket, plane, 6000, size))
    means, spreads = (part / white for part in patches_at(plane, positions, size))
    grey = means.mean(2)
    valid = (grey > _VALID[0]) & (means.max(2) < _VALID[1])
    flat = spreads.mean(2) < 0.01 + 0.05 * grey
    chosen: list[int] = []
    for n in bracket.order[::-1]:
        needed = count - np.count_nonzero(valid[n, chosen])
        brighter = grey[n] > grey[n, chosen].max(initial=0)
        for candidate in np.flatnonzero(valid[n] & flat[n] & brighter):
            if (
                needed > 0
                and (np.abs(positions[chosen] - positions[candidate]).max(1) >= size).all()
            ):
                chosen.append(int(candidate))
                needed -= 1
    if len(chosen) < 3:
        raise HdrError("The scene has too few flat patches. Use the sampling 'spread'.")
    return Samples(positions[chosen], means[:, chosen], key_times(bracket), size)


def given_samples(bracket: Bracket, white: float, points: Array) -> Samples:
    """Patches around the user's points, whose last two coordinates are row and column."""
    points = np.asarray(points, np.float64)
    if points.ndim != 2 or points.shape[1] < 2:
        raise HdrError(f"Points need the shape (count, 2), not {points.shape}.")
    plane, positions = bracket.survey.key_plane, np.rint(points[:, -2:])
    positions = positions[((positions >= 0) & (positions < plane.shape[1:3])).all(1)].astype(int)
    if len(positions) < 3:
        raise HdrError("Put at least three points inside the image, from dark to bright.")
    return Samples(positions, patches_at(plane, positions, 5)[0] / white, key_times(bracket), 5)


def evenly_bright(samples: Samples, count: int) -> Samples:
    """At most `count` of the patches, at even steps of brightness."""
    brightness = samples.levels.mean((0, 2))
    if len(brightness) <= count:
        return samples
    order = np.argsort(brightness)
    steps = np.linspace(brightness.min(), brightness.max(), count)
    kept = order[np.unique(np.searchsorted(brightness[order], steps).clip(0, len(order) - 1))]
    return Samples(samples.positions[kept], samples.levels[:, kept], samples.times, samples.size)
