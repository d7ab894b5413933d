"""Radiance, uncertainty and ghost variance of integer frames: the terms and formula of each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.kernels import f32, inline, kernel
from ..core.lanes import LANES, as_lanes
from ..core.pieces import Piece
from ..core.threads import over_rows
from ..core.types import Array
from .model import STILL_BRIGHT, Model, each
from .sums import CHUNK, Rows, Terms, add_up, fill_in, new_rows, prepare
from .variance import FALLBACK, NOISE_WEIGHT, well_exposed

# The squares of the shares by which interpolation errs. See `errors._DIFFERENCES`.
_SECOND, _THIRD, _FOURTH = 0.1**2, 0.03**2, 0.025**2
_NO_MEAN = np.zeros((0, 0), np.float32)


class _Levels(NamedTuple):
    """What each value of a frame says, as (exposure, 1, value, colour)."""

    radiance: Array
    variance: Array
    weight: Array
    edge: Array  # the variance for a contrast of 1
    footing: Array  # its weight in the ghost variance
    trust: Array  # (value): what multiplies the weights of a pixel with that highest colour
    bending: Array  # (value): and its variances


def is_tabled(model: Model, dtype: np.dtype) -> bool:
    """A linear sensor's weights depend on a first mean, so no table can hold them."""
    return dtype.kind == "u" and not (
        model.in_logs or (model.linear and model.weighting == "noise")
    )


def _levels(model: Model, dtype: np.dtype) -> _Levels:
    signal, variance, weight = model.tables(dtype)[:, :, None]
    z = model.camera.levels(np.arange(signal.shape[2])[:, None])
    radiance, variance = signal * model.to_radiance, variance * model.to_radiance**2
    errors, ones = model.errors, np.ones(len(z), np.float32)
    edge = (model.camera.slope(z) * (errors.edge if errors else 0) * model.to_radiance) ** 2
    footing = well_exposed(radiance, variance, model.lit(z)) * (z < model.fading[1])
    weight = weight * model.time_weights
    weight = weight / weight.max(initial=1e-30)  # so that its square is within a float's range
    weight[:, :, -1] = footing[:, :, -1] = 0
    if errors is None or z.shape[1] == 1:
        return _Levels(radiance, variance, weight, edge, footing, ones, ones)
    trust, bending = model.pixel_trust(z[:, 0]), errors.bending(z[:, 0])
    return _Levels(radiance, variance, weight, edge, footing, trust, bending)


def _terms(
    model: Model, piece: Piece, lanes: Callable[[Array], list], factors: list, edges: Array
) -> Terms:
    """`lanes` gives the terms for a weight. `edges` are the factors of the second eight."""
    frames = piece.frames
    levels = _levels(model, frames.dtype)

    def arranged(table: Array) -> Array:
        return np.broadcast_to(table, levels.radiance.shape)[model.order, 0].swapaxes(1, 2)

    weighed, alone = (as_lanes(*map(arranged, lanes(w))) for w in (levels.weight, np.float32(1)))
    signal = model.tables(frames.dtype)[0][:, None]
    limits = (arranged(signal <= model.ceilings).sum(2) - 1).clip(0).astype(frames.dtype)
    z = model.camera.levels(np.arange(signal.shape[2])[:, None])[:, 0]
    stays_over = len(z) if model.linear else int(np.sum(z <= STILL_BRIGHT))
    middle = float(np.mean(model.camera.black.value + model.camera.span / 2))
    both = as_lanes(*(np.stack([factor, edges]) for factor in factors))
    return Terms(weighed, alone, both, np.tile(limits, frames.shape[2]), stays_over, middle)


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


def tabled_mean(model: Model, piece: Piece) -> Array:
    levels = _levels(model, piece.frames.dtype)
    terms = _terms(
        model, piece, lambda w: [w * levels.radiance, w], [levels.trust] * 2, levels.trust
    )
    out = np.empty(piece.frames.shape[1:], np.float32)
    _run(_mean, model, piece, terms, out)
    return out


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
    model: Model, piece: Piece, own: float, factor: float, mean: Array | None
) -> Array:
    """`own` multiplies a pixel's own variance. With the `mean`, resampling's error is added."""
    levels, camera, placement = _levels(model, piece.frames.dtype), model.camera, piece.placement
    resampled, slip = (
        (0, 0) if placement is None else map(each, (placement.resampled, placement.slip))
    )

    def lanes(w: Array) -> list:
        frame_error = w * levels.radiance * each(camera.frame_errors)
        black_error = w * model.to_radiance * camera.black.error
        noise = own * w**2 * levels.variance
        first = [
            w * levels.radiance,
            w,
            noise,
            frame_error**2,
            black_error,
            w * resampled,
            w * slip,
            0,
        ]
        return first + ([0, 0, own * w**2 * levels.edge] if model.errors else [])

    trust = levels.trust
    factors = [trust, trust, trust**2 * levels.bending, trust**2, trust, trust, trust]
    terms = _terms(model, piece, lanes, factors, trust**2)
    out = np.empty(piece.frames.shape[1:], np.float32)
    of_mean = np.broadcast_to(camera.time_error**2 + camera.noise.misfit**2, out.shape[2])
    around = _NO_MEAN if mean is None else np.nan_to_num(mean).reshape(len(out), -1)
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
        if len(mean):
            _differences(mean, y, step // CHUNK, roughness, slope)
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


@inline
def _mirrored(at: int, length: int) -> int:
    return max(length - 1 - abs(length - 1 - abs(at)), 0)


@inline
def _roughness(a: float, b: float, c: float, d: float, e: float) -> float:
    second, third = b + d - f32(2) * c, b - d + f32(0.5) * (e - a)
    fourth = a + e - f32(4) * (b + d) + f32(6) * c
    return f32(_SECOND) * second**2 + f32(_THIRD) * third**2 + f32(_FOURTH) * fourth**2


@kernel
def _differences(mean: Array, y: int, colours: int, roughness: Array, slope: Array) -> None:
    """The squared differences of one row, down and across."""
    height, size = mean.shape
    a, b, c = mean[_mirrored(y - 2, height)], mean[_mirrored(y - 1, height)], mean[y]
    d, e = mean[_mirrored(y + 1, height)], mean[_mirrored(y + 2, height)]
    padded = np.empty(size + 4 * colours, np.float32)
    centre = padded[2 * colours :]
    for i in range(size):
        centre[i] = c[i]
    for n in range(4 * colours):
        i = n if n < 2 * colours else size + n
        padded[i] = c[_mirrored(i // colours - 2, size // colours) * colours + i % colours]
    left, right, last = padded[colours:], padded[3 * colours :], padded[4 * colours :]
    for i in range(size):
        down = _roughness(a[i], b[i], c[i], d[i], e[i])
        roughness[i] = down + _roughness(padded[i], left[i], c[i], right[i], last[i])
    for i in range(size):
        slope[i] = f32(0.25) * ((d[i] - b[i]) ** 2 + (right[i] - left[i]) ** 2)


def tabled_ghost_variance(model: Model, piece: Piece) -> Array:
    levels = _levels(model, piece.frames.dtype)
    radiance, variance = levels.radiance, levels.variance

    def lanes(w: Array) -> list:
        g = levels.footing if np.ndim(w) else 0
        first = [part for v in (w, g) for part in (v * radiance, v, v * radiance**2, v * variance)]
        return first + (
            [0, 0, 0, w * levels.edge, 0, 0, 0, g * levels.edge] if model.errors else []
        )

    trust, ones = levels.trust, np.ones_like(levels.trust)
    factors = [trust, trust, trust, trust * levels.bending, ones, ones, ones, levels.bending]
    terms = _terms(model, piece, lanes, factors, trust)
    terms.factors[1, :, LANES // 2 :] = 1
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
