"""A linear sensor's merge as a kernel. `Model.read` is the same thing in NumPy."""

import numpy as np

from ..core.kernels import f32, kernel
from ..core.pieces import Piece
from ..core.threads import over_rows
from ..core.types import Array, floats
from .model import Model, each


def linear_mean(model: Model, piece: Piece) -> Array:
    count, height, width, colours = piece.frames.shape
    rows = np.ascontiguousarray(piece.frames).reshape(count, height, -1)
    out = np.empty((height, width * colours), np.float32)
    terms = _linear_terms(model, width, colours)
    over_rows(_linear, height, rows, piece.spans * colours, model.order, out, *terms)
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
