"""The readings of integer frames, by a kernel. `Model.read` is the same thing in NumPy."""

import numpy as np

from ..core.kernels import f32, index, kernel
from ..core.pieces import Piece
from ..core.threads import over_rows
from ..core.types import Array
from .levels import Levels
from .model import ALONE, Model, Readings


def read_tabled(
    model: Model, levels: Levels, piece: Piece, rows: slice, step: int, trust: Array | float
) -> Readings:
    """Of every `step`th pixel in those `rows`."""
    down = np.arange(rows.start, min(rows.stop, piece.frames.shape[1]), step)
    count, _, width, colours = piece.frames.shape
    shape = count, len(down), -(-width // step), colours
    floats, flags = np.empty((5, *shape), np.float32), np.empty((2, *shape), bool)
    trusts = np.empty(shape[:3], np.float32)
    trusts[..., None] = trust
    frames = np.ascontiguousarray(piece.frames).reshape(count, -1, width * colours)
    given = frames, piece.spans, model.order, down, step, trusts, levels
    flat = (part.reshape(len(part), count, len(down), -1) for part in (floats, flags))
    over_rows(_read, len(down), *given, *flat)
    radiance, variance, weight, lit, by_level = floats
    clipped, covered = flags
    return Readings(radiance, variance, weight, clipped, covered, lit, by_level, model.in_logs)


@kernel
def _read(
    top: int, bottom: int, frames: Array, spans: Array, order: Array, down: Array, step: int,
    trusts: Array, levels: Levels, floats: Array, flags: Array,
) -> None:  # fmt: skip
    (count, height, size), columns = frames.shape, trusts.shape[2]
    colours = levels.radiance.shape[1]
    total, over = np.empty(columns * colours, np.float32), np.empty(columns * colours, np.bool_)
    for row in range(top, bottom):
        y = down[row]
        for k in range(len(total)):
            total[k], over[k] = 0, False
        for n in order:
            above, here = frames[n, max(y - 1, 0)], frames[n, y]
            below, (left, right) = frames[n, min(y + 1, height - 1)], spans[n, y]
            radiance, variance, weight = floats[0, n, row], floats[1, n, row], floats[2, n, row]
            lit, by_level = floats[3, n, row], floats[4, n, row]
            clipped, covered = flags[0, n, row], flags[1, n, row]
            for x in range(columns):
                first, inside, trust = (
                    x * step * colours,
                    left <= x * step < right,
                    trusts[n, row, x],
                )
                before, after = max(first - colours, 0), min(first + colours, size - colours)
                highest = contrast = 0
                for c in range(colours):
                    i = index(first + c)
                    a, b, d, e = above[i], below[i], here[index(before + c)], here[index(after + c)]
                    spread = int(max(here[i], a, b, d, e) - min(here[i], a, b, d, e))
                    highest, contrast = max(highest, here[i]), max(contrast, spread)
                share = levels.trust[index(highest)] * trust if inside else f32(0)
                bending = levels.bending[index(highest)]
                for c in range(colours):
                    value, k = here[index(first + c)], index(x * colours + c)
                    at = index(n), index(c), value
                    radiance[k], by_level[k] = levels.radiance[at], levels.variance[at]
                    variance[k] = by_level[k] * bending + levels.edge[at] * f32(contrast) ** 2
                    weight[k] = f32(0) if over[k] else levels.weight[at] * share
                    total[k] += weight[k]
                    lit[k], covered[k] = levels.lit[value], inside
                    clipped[k] = over[k] | levels.clipped[value]
                    # A frame that is not fully trusted is no witness that the next has clipped.
                    witness = inside & (trust > ALONE) & (value > levels.limits[at[0], at[1]])
                    over[k] = witness | (over[k] & inside & (value > levels.stays_over))
        for k in range(len(total)):
            if total[k] > 0:
                continue
            # With no trusted frame, take the shortest that is bright, or else the longest.
            x, chosen = k // colours, -1
            for least in (f32(0), f32(-1)):
                for n in order:
                    if flags[1, n, row, k] and trusts[n, row, x] > least:
                        chosen = n
                        if frames[n, y, x * step * colours + k % colours] > levels.middle:
                            break
                if chosen >= 0:
                    floats[2, chosen, row, k] = 1
                    break
            total[k] = 1
        for n in range(count):
            weight = floats[2, n, row]
            for k in range(len(total)):
                weight[k] /= total[k]
