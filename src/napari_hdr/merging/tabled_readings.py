"""The readings of integer frames, by a kernel. `Model.read` is the same thing in NumPy."""

import math

import numpy as np

from ..core.kernels import f32, index, inline, kernel
from ..core.pieces import Piece
from ..core.threads import over_rows
from ..core.types import Array
from .levels import Levels
from .model import Model
from .readings import ALONE, Readings, Trust
from .sums import Frames, frames_of


def read_tabled(
    model: Model, levels: Levels, piece: Piece, rows: slice, step: int, trust: Trust
) -> Readings:
    """Of every `step`th pixel in those `rows`."""
    count, height, width, colours = piece.frames.shape
    chosen_rows = np.arange(rows.start, min(rows.stop, height), step)
    shape = count, len(chosen_rows), math.ceil(width / step), colours
    trusts = np.empty(shape[:3], np.float32)
    trusts[..., None] = trust

    radiance, variance, weight, lit, level_variance = np.empty((5, *shape), np.float32)
    clipped, covered = np.empty((2, *shape), bool)
    readings = Readings(
        radiance, variance, weight, clipped, covered, lit, level_variance, model.in_logs
    )
    flat = readings.with_arrays([array.reshape(*shape[:2], -1) for array in readings.arrays])
    frames = frames_of(piece, model.order)
    over_rows(_read, len(chosen_rows), frames, chosen_rows, step, trusts, levels, flat)
    return readings


@kernel
def _read(
    top: int, bottom: int, frames: Frames, chosen_rows: Array, step: int, trusts: Array,
    levels: Levels, out: Readings,
) -> None:  # fmt: skip
    """A place i in a row of the frames is the place k in a row of `out`."""
    _, height, size = frames.values.shape
    columns = trusts.shape[2]
    colours = levels.radiance.shape[1]
    total = np.empty(columns * colours, np.float32)  # of the weights
    over = np.empty(columns * colours, np.bool_)  # a shorter frame says that this one has clipped
    for row in range(top, bottom):
        y = chosen_rows[row]
        for k in range(len(total)):
            total[k] = 0
            over[k] = False
        for n in frames.order:
            above = frames.values[n, max(y - 1, 0)]
            here = frames.values[n, y]
            below = frames.values[n, min(y + 1, height - 1)]
            left, right = frames.spans[n, y]
            radiance = out.radiance[n, row]
            variance = out.variance[n, row]
            weight = out.weight[n, row]
            clipped = out.clipped[n, row]
            covered = out.covered[n, row]
            lit = out.lit[n, row]
            level_variance = out.level_variance[n, row]
            for x in range(columns):
                first = x * step * colours
                inside = left <= first < right
                trust = trusts[n, row, x]

                # What a pixel's colours share: the highest value, and the widest range around.
                before = max(first - colours, 0)
                after = min(first + colours, size - colours)
                highest = contrast = 0
                for c in range(colours):
                    i = index(first + c)
                    west, east = here[index(before + c)], here[index(after + c)]
                    high = max(here[i], above[i], below[i], west, east)
                    low = min(here[i], above[i], below[i], west, east)
                    highest = max(highest, here[i])
                    contrast = max(contrast, int(high - low))
                share = levels.trust[index(highest)] * trust if inside else f32(0)
                bending = levels.bending[index(highest)]

                for c in range(colours):
                    value = here[index(first + c)]
                    k = index(x * colours + c)
                    at = index(n), index(c), value
                    radiance[k] = levels.radiance[at]
                    level_variance[k] = levels.variance[at]
                    variance[k] = level_variance[k] * bending + levels.edge[at] * f32(contrast) ** 2
                    weight[k] = f32(0) if over[k] else levels.weight[at] * share
                    total[k] += weight[k]
                    lit[k] = levels.lit[value]
                    covered[k] = inside
                    clipped[k] = over[k] | levels.clipped[value]
                    # A frame that is not fully trusted is no witness that the next has clipped.
                    witness = inside & (trust > ALONE) & (value > levels.limits[at[0], at[1]])
                    over[k] = witness | (over[k] & inside & (value > levels.stays_over))
        _normalise(frames, y, step, trusts, levels, out, row, total)


@inline
def _normalise(
    frames: Frames, y: int, step: int, trusts: Array, levels: Levels, out: Readings, row: int,
    total: Array,
) -> None:  # fmt: skip
    """Where no frame has weight, take the shortest that is bright, or else the longest."""
    colours = levels.radiance.shape[1]
    for k in range(len(total)):
        if total[k] > 0:
            continue
        x = k // colours
        i = x * step * colours + k % colours
        chosen = -1
        for least_trust in (f32(0), f32(-1)):  # among the trusted frames, or else among all
            for n in frames.order:
                if out.covered[n, row, k] and trusts[n, row, x] > least_trust:
                    chosen = n
                    if frames.values[n, y, i] > levels.middle:
                        break
            if chosen >= 0:
                out.weight[chosen, row, k] = 1
                break
        total[k] = 1
    for n in range(len(frames.order)):
        weight = out.weight[n, row]
        for k in range(len(total)):
            weight[k] /= total[k]
