"""The merge in one pass over the frames. `Model.read` is the same thing in NumPy."""

import numpy as np

from ..core.kernels import f32, kernel
from ..core.threads import over_rows
from ..core.types import Array
from ..response.model import span
from .model import Model


def has_kernel(model: Model) -> bool:
    return model.dtype.kind == "u" or (model.linear and model.weighting == "noise")


def merge_plane(model: Model, frames: Array, spans: Array) -> Array:
    """`frames` has the axes (exposure, row, column, channel)."""
    count, height, width, channels = frames.shape
    rows, out = frames.reshape(count, height, -1), np.empty((height, width * channels), np.float32)
    order, shared = model.order, (rows, spans * channels, model.order, out)
    if model.linear and model.weighting == "noise":
        noise, response = model.noise, model.response
        floor = noise.read**2 + noise.rounding**2
        levels = np.array([response.black, 1 / span(response), *model.fading, noise.gain, floor])
        each = np.stack([model.to_radiance, model.time_weights, model.ceilings])
        over_rows(_linear, height, *shared, levels.astype(np.float32), each)
    else:
        exposure, _, weight = (np.ascontiguousarray(table.T) for table in model.tables)
        radiance = exposure * model.to_radiance[order, None, None]
        weights = weight * model.time_weights[order, None, None]
        # Both sums grow by one complex addition, from one look-up.
        table = (weights * radiance + 1j * weights).astype(np.complex64)
        limits = (exposure <= model.ceilings[order, None, None]).sum(2).astype(np.int32)
        middle = model.response.black + span(model.response) / 2
        over_rows(_by_table, height, *shared, table, radiance, limits, middle)
    return out.reshape(height, width, channels)


@kernel
def _by_table(
    top: int, bottom: int, frames: Array, spans: Array, order: Array, out: Array,
    table: Array, radiance: Array, limits: Array, middle: float,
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
                over[i] = inside & (row[i] >= ceiling[i])
        if channels == 3:
            for x in range(np.uint64(size // 3)):
                at, red, green, blue = np.uint64(x) * step, zero, zero, zero
                for n in range(count):
                    red += table[n, 0, values[n, at]]
                    green += table[n, 1, values[n, at + one]]
                    blue += table[n, 2, values[n, at + one + one]]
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
    levels: Array, each: Array,
) -> None:  # fmt: skip
    black, scale, start, end = levels[0], levels[1], levels[2], levels[3]
    gain, floor, size = levels[4], levels[5], out.shape[1]
    total, weights = np.empty(size, np.float32), np.empty(size, np.float32)
    spare, over = np.empty(size, np.float32), np.empty(size, np.bool_)
    settled = np.empty(size, np.bool_)
    for y in range(top, bottom):
        mean = out[y]
        for second in range(2):
            for i in range(size):
                total[i] = weights[i] = spare[i] = 0
                over[i] = settled[i] = False
            for n in order:
                left, right = spans[n, y]
                row, unit, boost, ceiling = frames[n, y], each[0, n], each[1, n], each[2, n]
                for i in range(size):
                    z = (f32(row[i]) - black) * scale
                    inside = (i >= left) & (i < right) & (z == z)
                    z = z if abs(z) < np.inf else f32(z > 0)
                    expected = mean[i] / unit if second else z
                    trust = min(max((end - z) / (end - start), f32(0)), f32(1))
                    weight = trust * boost / (gain * max(expected, f32(0)) + floor)
                    weight = weight if inside & ~over[i] else f32(0)
                    total[i] += weight * z * unit
                    weights[i] += weight
                    over[i] = inside & (z > ceiling)
                    spare[i] = z * unit if inside & ~settled[i] else spare[i]
                    settled[i] |= inside & (z > f32(0.5))
            for i in range(size):
                mean[i] = total[i] / weights[i] if weights[i] > 0 else spare[i]
