"""The merge in one pass over the frames. `Model.read` is the same thing in NumPy."""

import numpy as np

from ..core.kernels import f32, inline, kernel
from ..core.threads import over_rows
from ..core.types import Array, floats
from .model import STILL_BRIGHT, Model, each


def has_kernel(model: Model, dtype: np.dtype) -> bool:
    return (dtype.kind == "u" and not model.in_logs) or (
        model.linear and model.weighting == "noise"
    )


def merge_plane(model: Model, frames: Array, spans: Array) -> Array:
    """`frames` has the axes (exposure, row, column, colour)."""
    count, height, width, colours = frames.shape
    rows = np.ascontiguousarray(frames).reshape(count, height, -1)
    out = np.empty((height, width * colours), np.float32)
    shared = rows, spans * colours, model.order, out
    if model.linear and model.weighting == "noise":
        over_rows(_linear, height, *shared, *_linear_terms(model, width, colours))
    else:
        over_rows(_by_table, height, *shared, *_look_up_tables(model, frames.dtype))
    return out.reshape(height, width, colours)


def _linear_terms(model: Model, width: int, colours: int) -> tuple[Array, ...]:
    """What differs by colour has a value for each place in a row."""
    camera, count = model.camera, len(model.times)

    def along_a_row(values: Array) -> Array:
        return np.tile(np.broadcast_to(values, (count, 1, 1, colours)).reshape(count, -1), width)

    black, span = (np.tile(v.astype(np.float32), width) for v in (camera.black.value, camera.span))
    floors = camera.noise.floor(each(model.amplification))
    terms = model.gains, floors, model.ceilings
    gains, floors, ceilings = (along_a_row(term).astype(np.float32) for term in terms)
    to_radiance, boosts = (v[:, 0, 0, 0].copy() for v in (model.to_radiance, model.time_weights))
    return (
        black,
        1 / span,
        np.tile(model.faint, width),
        floats(model.fading),
        gains,
        floors,
        ceilings,
        to_radiance,
        boosts,
    )


def _look_up_tables(model: Model, dtype: np.dtype) -> tuple[Array | float, ...]:
    """Each as (exposure, colour, value), from the shortest exposure to the longest."""
    signal, _, weight = model.tables(dtype)[:, :, None]

    def arranged(table: Array) -> Array:
        return np.ascontiguousarray(table[model.order, 0].swapaxes(1, 2))

    radiance = arranged(signal * model.to_radiance)
    weights = arranged(weight * model.time_weights)
    # Both sums grow by one complex addition, from one look-up.
    table = (weights * radiance + 1j * weights).astype(np.complex64)
    limits = arranged(signal <= model.ceilings).sum(2).astype(np.int32)
    middle = float(np.mean(model.camera.black.value + model.camera.span / 2))
    levels = model.camera.levels(np.arange(radiance.shape[2])[:, None])[:, 0]
    stays_over = len(levels) if model.linear else int(np.sum(levels <= STILL_BRIGHT))
    return table, radiance, limits, model.pixel_trust(levels), middle, stays_over


@inline
def _scaled(sums: complex, factor: float) -> np.complex64:
    return np.complex64(complex(sums.real * factor, sums.imag * factor))


@kernel
def _by_table(
    top: int, bottom: int, frames: Array, spans: Array, order: Array, out: Array,
    table: Array, radiance: Array, limits: Array, trusts: Array, middle: float, stays_over: int,
) -> None:  # fmt: skip
    count, channels = table.shape[:2]
    size, step = out.shape[1], np.uint64(channels)
    zero, one = np.complex64(0), np.uint64(1)
    sums = np.empty(size, np.complex64)
    values = np.empty((count, size), frames.dtype)
    over, ceilings = np.zeros(size, np.bool_), np.empty((count, size), np.int32)
    for i in range(size):
        for n in range(count):
            ceilings[n, i] = limits[n, i % channels]
    white = frames.dtype.type(table.shape[2] - 1)  # has no weight
    for y in range(top, bottom):
        over[:] = False
        for n in range(count):
            left, right = spans[order[n], y]
            row, ceiling, kept = frames[order[n], y], ceilings[n], values[n]
            for i in range(size):
                inside = (i >= left) & (i < right)
                kept[i] = row[i] if inside & ~over[i] else white
                over[i] = (inside & (row[i] >= ceiling[i])) | (over[i] & (row[i] >= stays_over))
        if channels == 3:
            for x in range(np.uint64(size // 3)):
                at, red, green, blue = np.uint64(x) * step, zero, zero, zero
                for n in range(count):
                    row = frames[order[n], y]
                    trust = trusts[max(row[at], row[at + one], row[at + one + one])]
                    red += _scaled(table[n, 0, values[n, at]], trust)
                    green += _scaled(table[n, 1, values[n, at + one]], trust)
                    blue += _scaled(table[n, 2, values[n, at + one + one]], trust)
                sums[at], sums[at + one], sums[at + one + one] = red, green, blue
        else:
            for i in range(size):
                grey = zero
                for n in range(count):
                    grey += table[n, 0, values[n, i]]
                sums[i] = grey
        result, lost = out[y], 0
        for i in range(size):
            result[i] = sums[i].real / sums[i].imag
            lost += sums[i].imag <= 0
        for i in range(size if lost else 0):
            if sums[i].imag <= 0:
                result[i] = 0
                for n in range(count):
                    if spans[order[n], y, 0] <= i < spans[order[n], y, 1]:
                        value = frames[order[n], y, i]
                        result[i] = radiance[n, i % channels, value]
                        if value > middle:
                            break


@kernel
def _linear(
    top: int, bottom: int, frames: Array, spans: Array, order: Array, out: Array,
    black: Array, scale: Array, faint: Array, fading: Array, gains: Array, floors: Array,
    ceilings: Array, to_radiance: Array, boosts: Array,
) -> None:  # fmt: skip
    start, end, size = fading[0], fading[1], out.shape[1]
    total, weights = np.empty(size, np.float32), np.empty(size, np.float32)
    spare, over = np.empty(size, np.float32), np.empty(size, np.bool_)
    settled = np.empty(size, np.bool_)
    for y in range(top, bottom):
        mean = out[y]
        for second in range(2):
            for i in range(size):
                total[i] = weights[i] = 0
                spare[i] = np.nan
                over[i] = settled[i] = False
            for n in order:
                left, right = spans[n, y]
                row, gain, floor, ceiling = frames[n, y], gains[n], floors[n], ceilings[n]
                unit, boost = to_radiance[n], boosts[n]
                for i in range(size):
                    signal = f32(row[i]) - black[i]
                    inside = (i >= left) & (i < right) & (signal > -np.inf)
                    signal = signal if signal < np.inf else f32(1) / scale[i]
                    signal = signal if inside else f32(0)
                    z = signal * scale[i]
                    expected = (max(mean[i], faint[i]) if second else faint[i]) / unit
                    trust = min(max((end - z) / (end - start), f32(0)), f32(1))
                    weight = trust * boost / (gain[i] * expected + floor[i])
                    weight = weight if inside & ~over[i] else f32(0)
                    total[i] += weight * signal * unit
                    weights[i] += weight
                    over[i] = inside & (signal > ceiling[i])
                    spare[i] = signal * unit if inside & ~settled[i] else spare[i]
                    settled[i] |= inside & (z > f32(0.5))
            for i in range(size):
                mean[i] = total[i] / weights[i] if weights[i] > 0 else spare[i]
