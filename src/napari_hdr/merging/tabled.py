"""Radiance, uncertainty and ghost variance of integer frames: the terms and formula of each."""

from collections.abc import Callable

import numpy as np

from ..core.kernels import f32, kernel
from ..core.lanes import LANES, as_lanes
from ..core.pieces import Piece
from ..core.threads import over_rows
from ..core.types import Array
from .levels import Levels
from .model import Model, each
from .roughness import as_rows, differences
from .sums import CHUNK, Rows, Terms, add_up, fill_in, find_contrast, new_rows, prepare
from .variance import FALLBACK, NOISE_WEIGHT, well_exposed


def _terms(
    model: Model, levels: Levels, width: int, lanes: Callable[[Array], list], factors: list
) -> Terms:
    """`lanes` gives the terms for a weight. Any beyond eight have the second half of `factors`."""

    def table(weight: Array) -> Array:
        shape = levels.radiance.shape
        return as_lanes(*(np.broadcast_to(term, shape)[model.order] for term in lanes(weight)))

    halves = as_lanes(*factors, *[0] * (2 * LANES - len(factors))).reshape(-1, 2, LANES)
    return Terms(
        table(levels.weight),
        table(np.ones(())),
        as_lanes(*halves.T),
        np.tile(levels.limits[model.order], width),
        levels.stays_over,
        levels.middle,
    )


def _by_frame(values: Array) -> Array:
    """Shaped to go with the tables."""
    return each(values)[:, 0].swapaxes(1, 2)


def _run(
    formula: Callable, model: Model, piece: Piece, terms: Terms, out: Array, *more: object
) -> None:
    count, height, _, colours = piece.frames.shape
    frames = np.ascontiguousarray(piece.frames).reshape(count, height, -1)
    shared = frames, piece.spans * colours, model.order, terms

    def band(top: int, bottom: int) -> None:
        sums = as_lanes(np.zeros(CHUNK * colours)).ravel()
        formula(top, bottom, *shared, new_rows(frames), sums, out.reshape(height, -1), *more)

    over_rows(band, height)


def tabled_mean(model: Model, levels: Levels, piece: Piece) -> Array:
    averaged = np.log(levels.radiance.clip(1e-30)) if model.in_logs else levels.radiance

    def lanes(weight: Array) -> list:
        return [weight * averaged, weight]

    terms = _terms(model, levels, piece.frames.shape[2], lanes, [levels.trust] * 2)
    out = np.empty(piece.frames.shape[1:], np.float32)
    _run(_mean, model, piece, terms, out)
    return np.exp(out, out=out) if model.in_logs else out


@kernel
def _mean(
    top: int, bottom: int, frames: Array, spans: Array, order: Array, terms: Terms, rows: Rows,
    sums: Array, out: Array,
) -> None:  # fmt: skip
    size, step = frames.shape[2], len(sums) // LANES
    for y in range(top, bottom):
        prepare(frames, spans, order, y, terms, rows)
        for start in range(0, size, step):
            stop = min(start + step, size)
            add_up(terms, rows, start, stop, sums)
            fill_in(frames, spans, order, y, terms, rows, start, stop, sums)
            result = out[y, start:stop]
            for k in range(len(result)):
                result[k] = sums[LANES * k] / sums[LANES * k + 1]


def tabled_sigma(
    model: Model, levels: Levels, piece: Piece, own: float, factor: float, mean: Array | None
) -> Array:
    """`own` multiplies a pixel's own variance. With the `mean`, resampling's error is added."""
    camera, placement, trust = model.camera, piece.placement, levels.trust
    resampled = 0 if placement is None else _by_frame(placement.resampled)
    slip = 0 if placement is None else _by_frame(placement.slip)

    def lanes(weight: Array) -> list:
        noise = own * weight**2 * levels.variance
        frame_error = weight * levels.radiance * _by_frame(camera.frame_errors)
        black_error = weight * _by_frame(model.to_radiance * camera.black.error)
        terms = [weight * levels.radiance, weight, noise, frame_error**2, black_error]
        terms += [weight * resampled, weight * slip, 0]
        return [*terms, 0, 0, own * weight**2 * levels.edge]

    factors = [trust, trust, trust**2 * levels.bending, trust**2, trust, trust, trust, 0]
    terms = _terms(model, levels, piece.frames.shape[2], lanes, [*factors, 0, 0, trust**2])
    out = np.empty(piece.frames.shape[1:], np.float32)
    of_mean = np.broadcast_to(camera.time_error**2 + camera.noise.misfit**2, len(camera.span))
    around = as_rows(mean)
    _run(_sigma, model, piece, terms, out, np.tile(f32(of_mean), CHUNK), f32(factor), around)
    return out


@kernel
def _sigma(
    top: int, bottom: int, frames: Array, spans: Array, order: Array, terms: Terms, rows: Rows,
    sums: Array, out: Array, of_mean: Array, factor: float, mean: Array,
) -> None:  # fmt: skip
    size, step = frames.shape[2], len(sums) // LANES
    roughness, slope = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for y in range(top, bottom):
        prepare(frames, spans, order, y, terms, rows)
        find_contrast(frames, order, y, terms, rows)
        if len(mean):
            differences(mean, y, step // CHUNK, roughness, slope)
        for start in range(0, size, step):
            stop = min(start + step, size)
            add_up(terms, rows, start, stop, sums)
            fill_in(frames, spans, order, y, terms, rows, start, stop, sums)
            result, rough, steep = out[y, start:stop], roughness[start:], slope[start:]
            for k in range(len(result)):
                at = LANES * k
                variance = sums[at + 2] + sums[at + 3] + sums[at + 4] ** 2
                variance += of_mean[k] * sums[at] ** 2
                variance += rough[k] * sums[at + 5] ** 2 + steep[k] * sums[at + 6] ** 2
                result[k] = factor * np.sqrt(variance) / sums[at + 1]


def tabled_ghost_variance(model: Model, levels: Levels, piece: Piece) -> Array:
    """Four moments under the merge's weights, and four on an equal footing."""
    radiance, trust, bending = levels.radiance, levels.trust, levels.bending
    footing = well_exposed(radiance, levels.variance, levels.lit) * ~levels.clipped
    footing[..., -1] = 0

    def moments(weight: Array) -> list:
        return [weight * radiance, weight, weight * radiance**2, weight * levels.variance]

    def lanes(weight: Array) -> list:
        equal = footing if weight.ndim else 0 * footing  # which a lone frame has had already
        edges = [0, 0, 0, weight * levels.edge, 0, 0, 0, equal * levels.edge]
        return moments(weight) + moments(equal) + edges

    factors = [trust, trust, trust, trust * bending, 1, 1, 1, bending, 0, 0, 0, trust, 0, 0, 0, 1]
    terms = _terms(model, levels, piece.frames.shape[2], lanes, factors)
    out = np.empty((*piece.frames.shape[1:3], 1), np.float32)
    _run(_ghosts, model, piece, terms, out)
    return out


@kernel
def _ghosts(
    top: int, bottom: int, frames: Array, spans: Array, order: Array, terms: Terms, rows: Rows,
    sums: Array, out: Array,
) -> None:  # fmt: skip
    size, step = frames.shape[2], len(sums) // LANES
    colours, found = step // CHUNK, np.empty(step, np.float32)
    for y in range(top, bottom):
        prepare(frames, spans, order, y, terms, rows)
        find_contrast(frames, order, y, terms, rows)
        for start in range(0, size, step):
            stop = min(start + step, size)
            add_up(terms, rows, start, stop, sums)
            fill_in(frames, spans, order, y, terms, rows, start, stop, sums)
            for k in range(stop - start):
                at = LANES * k
                share = f32(FALLBACK) / max(sums[at + 1], f32(1e-30))
                total = share * sums[at] + sums[at + 4]
                weight = share * sums[at + 1] + sums[at + 5]
                squares = share * sums[at + 2] + sums[at + 6]
                noise = share * sums[at + 3] + sums[at + 7]
                spread = max(squares * weight - total**2, f32(0))
                found[k] = spread / (total**2 + f32(NOISE_WEIGHT) * noise * weight + f32(1e-30))
            result = out[y, start // colours : stop // colours]
            for x in range(len(result)):
                at = colours * x
                result[x] = max(found[at], found[at + colours // 2], found[at + colours - 1])
