"""Radiance, uncertainty and ghost variance of integer frames, from the one pass of `sums.py`.

Each has a function that lists its sums, and a kernel with the formula of them. The kernels are
apart so that radiance, which a first run waits for, compiles without the other two.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.kernels import f32, kernel
from ..core.lanes import LANES, as_lanes
from ..core.pieces import Piece
from ..core.threads import over_rows
from ..core.types import Array
from .levels import Levels
from .model import Model
from .readings import per_frame
from .roughness import as_rows, differences
from .sums import (
    CHUNK,
    TOTAL,
    WEIGHT,
    Frames,
    Rows,
    Terms,
    add_up,
    find_contrast,
    frames_of,
    new_rows,
    prepare,
)
from .variance import FALLBACK, NOISE_WEIGHT, well_exposed

_TINY = 1e-30
_ONE = np.ones(())  # the weight of a frame that stands alone


class _Sum(NamedTuple):
    """Each frame adds term × factor + edge_term × edge_factor × contrast².

    Terms go by the value itself, and have the axes (exposure, colour, value). Factors go by the
    value of the pixel's highest colour.
    """

    term: Array
    factor: Array
    edge_term: Array | None = None
    edge_factor: Array | float = 0


def _table(model: Model, levels: Levels, sums: list[_Sum]) -> Array:
    """(exposure, colour, value, lane), from the shortest exposure on."""
    lanes: list[Array | float] = [each.term for each in sums]
    if any(each.edge_term is not None for each in sums):
        lanes += [0] * (LANES - len(sums))
        lanes += [0 if each.edge_term is None else each.edge_term for each in sums]
    return as_lanes(*(np.broadcast_to(lane, levels.radiance.shape)[model.order] for lane in lanes))


def _terms(
    model: Model, levels: Levels, piece: Piece, weighed: list[_Sum], alone: list[_Sum]
) -> Terms:
    factors = (np.stack(np.broadcast_arrays(each.factor, each.edge_factor)) for each in weighed)
    width = piece.frames.shape[2]
    return Terms(
        weighed=_table(model, levels, weighed),
        alone=_table(model, levels, alone),
        factors=as_lanes(*factors),
        limits=np.tile(levels.limits[model.order], width),
        stays_over=levels.stays_over,
        middle=levels.middle,
    )


def _run(
    formula: Callable[..., None],
    model: Model,
    piece: Piece,
    terms: Terms,
    out: Array,
    *more: object,
) -> None:
    """Run one of the kernels over bands of rows, each with its own room to work in."""
    _, height, _, colours = piece.frames.shape
    frames = frames_of(piece, model.order)

    def band(top: int, bottom: int) -> None:
        sums = as_lanes(np.zeros(CHUNK * colours)).ravel()
        formula(top, bottom, frames, terms, new_rows(frames), sums, out.reshape(height, -1), *more)

    over_rows(band, height)


def tabled_mean(model: Model, levels: Levels, piece: Piece) -> Array:
    """`Readings.mean`."""
    averaged = np.log(levels.radiance.clip(_TINY)) if model.in_logs else levels.radiance

    def sums(weight: Array) -> list[_Sum]:
        return [_Sum(weight * averaged, levels.trust), _Sum(weight, levels.trust)]

    terms = _terms(model, levels, piece, sums(levels.weight), sums(_ONE))
    out = np.empty(piece.frames.shape[1:], np.float32)
    _run(_mean, model, piece, terms, out)
    return np.exp(out, out=out) if model.in_logs else out


@kernel
def _mean(
    top: int, bottom: int, frames: Frames, terms: Terms, rows: Rows, sums: Array, out: Array
) -> None:
    size = frames.values.shape[2]
    chunk = len(sums) // LANES
    for y in range(top, bottom):
        prepare(frames, y, terms, rows)
        for start in range(0, size, chunk):
            stop = min(start + chunk, size)
            add_up(frames, y, terms, rows, start, stop, sums)
            result = out[y, start:stop]
            for k in range(len(result)):
                result[k] = sums[LANES * k + TOTAL] / sums[LANES * k + WEIGHT]


# The further lanes of the uncertainty. The first two are variances, and the rest are squared later.
_NOISE, _FRAME_ERRORS, _BLACK_ERROR, _RESAMPLED, _SLIP = range(2, 7)


def tabled_sigma(
    model: Model, levels: Levels, piece: Piece, factor: float, mean: Array | None
) -> Array:
    """`plain_uncertainty`, times a calibration's `factor`. Moved frames need their `mean`."""
    camera = model.camera
    trust = levels.trust
    placement = piece.placement
    resampled = 0 if placement is None else _by_frame(placement.resampled)
    slip = 0 if placement is None else _by_frame(placement.slip)

    def sums(weight: Array) -> list[_Sum]:
        own = model.for_wrong_times * weight**2
        frame_error = weight * levels.radiance * _by_frame(camera.frame_errors)
        return [
            _Sum(weight * levels.radiance, trust),
            _Sum(weight, trust),
            _Sum(own * levels.variance, trust**2 * levels.bending, own * levels.edge, trust**2),
            _Sum(frame_error**2, trust**2),
            _Sum(weight * _by_frame(model.to_radiance * camera.black.error), trust),
            _Sum(weight * resampled, trust),
            _Sum(weight * slip, trust),
        ]

    terms = _terms(model, levels, piece, sums(levels.weight), sums(_ONE))
    scale_variance = np.tile(f32(np.broadcast_to(model.scale_variance, len(camera.span))), CHUNK)
    out = np.empty(piece.frames.shape[1:], np.float32)
    _run(_sigma, model, piece, terms, out, scale_variance, f32(factor), as_rows(mean))
    return out


def _by_frame(values: Array) -> Array:
    """A value for each frame, or for each frame and colour, shaped to go with the tables."""
    return per_frame(values)[:, 0].swapaxes(1, 2)


@kernel
def _sigma(
    top: int, bottom: int, frames: Frames, terms: Terms, rows: Rows, sums: Array, out: Array,
    scale_variance: Array, factor: float, mean: Array,
) -> None:  # fmt: skip
    size = frames.values.shape[2]
    chunk = len(sums) // LANES
    colours = chunk // CHUNK
    roughness = np.zeros(size, np.float32)
    slope = np.zeros(size, np.float32)
    for y in range(top, bottom):
        prepare(frames, y, terms, rows)
        find_contrast(frames, y, terms, rows)
        if len(mean):
            differences(mean, y, colours, roughness, slope)
        for start in range(0, size, chunk):
            stop = min(start + chunk, size)
            add_up(frames, y, terms, rows, start, stop, sums)
            result = out[y, start:stop]
            rough, steep = roughness[start:], slope[start:]
            for k in range(len(result)):
                at = LANES * k
                variance = sums[at + _NOISE] + sums[at + _FRAME_ERRORS]
                variance += sums[at + _BLACK_ERROR] ** 2
                variance += scale_variance[k] * sums[at + TOTAL] ** 2
                variance += rough[k] * sums[at + _RESAMPLED] ** 2 + steep[k] * sums[at + _SLIP] ** 2
                result[k] = factor * np.sqrt(variance) / sums[at + WEIGHT]


# The ghost variance has four moments under the merge's weights, and then four on an equal footing.
_SQUARES, _VARIANCES = 2, 3
_EQUAL = 4


def tabled_ghost_variance(model: Model, levels: Levels, piece: Piece) -> Array:
    """`ghost_variance`."""
    radiance = levels.radiance
    footing = well_exposed(radiance, levels.variance, levels.lit) * ~levels.clipped
    footing[..., -1] = 0  # the top value stands in for those that are left out

    def moments(weight: Array, factor: Array) -> list[_Sum]:
        return [
            _Sum(weight * radiance, factor),
            _Sum(weight, factor),
            _Sum(weight * radiance**2, factor),
            _Sum(weight * levels.variance, factor * levels.bending, weight * levels.edge, factor),
        ]

    equally = np.ones_like(levels.trust)
    weighed = moments(levels.weight, levels.trust) + moments(footing, equally)
    alone = moments(_ONE, levels.trust)  # it has had its equal footing already
    terms = _terms(model, levels, piece, weighed, alone)
    out = np.empty((*piece.frames.shape[1:3], 1), np.float32)
    _run(_ghosts, model, piece, terms, out)
    return out


@kernel
def _ghosts(
    top: int, bottom: int, frames: Frames, terms: Terms, rows: Rows, sums: Array, out: Array
) -> None:
    size = frames.values.shape[2]
    chunk = len(sums) // LANES
    colours = chunk // CHUNK
    found = np.empty(chunk, np.float32)
    for y in range(top, bottom):
        prepare(frames, y, terms, rows)
        find_contrast(frames, y, terms, rows)
        for start in range(0, size, chunk):
            stop = min(start + chunk, size)
            add_up(frames, y, terms, rows, start, stop, sums)
            for k in range(stop - start):
                merged = LANES * k
                equal = merged + _EQUAL
                share = f32(FALLBACK) / max(sums[merged + WEIGHT], f32(_TINY))
                total = share * sums[merged + TOTAL] + sums[equal + TOTAL]
                weight = share * sums[merged + WEIGHT] + sums[equal + WEIGHT]
                squares = share * sums[merged + _SQUARES] + sums[equal + _SQUARES]
                noise = share * sums[merged + _VARIANCES] + sums[equal + _VARIANCES]
                spread = max(squares * weight - total**2, f32(0))
                found[k] = spread / (total**2 + f32(NOISE_WEIGHT) * noise * weight + f32(_TINY))
            result = out[y, start // colours : stop // colours]
            for x in range(len(result)):  # the worst colour; for grey, all three are the same place
                at = colours * x
                result[x] = max(found[at], found[at + colours // 2], found[at + colours - 1])
