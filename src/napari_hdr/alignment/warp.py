"""Resampling a frame onto the reference's grid."""

import numpy as np

from ..core.kernels import f32, inline, kernel
from ..core.threads import over_rows
from ..core.types import Array

_NO_FLOW = np.zeros((0, 0, 2), np.float32)


def warp(frame: Array, matrix: Array, clip: float, out: Array, flow: Array = _NO_FLOW) -> None:
    """``out[p] = frame[matrix @ (p + flow[p])]``, for (row, column, channel). Edges repeat."""
    shift = np.rint(matrix[:2, 2]).astype(int)
    if flow.size or not np.allclose(matrix, np.c_[np.eye(3, 2), [*shift, 1]], rtol=0, atol=1e-9):
        rounding = f32(0.5 * (frame.dtype.kind == "u"))
        over_rows(_cubic, len(out), frame, matrix, flow, f32(clip), rounding, out)
        return
    height, width = frame.shape[:2]
    dy, dx = np.clip(shift, [1 - height, 1 - width], [height - 1, width - 1])
    top, bottom, left, right = max(-dy, 0), height - max(dy, 0), max(-dx, 0), width - max(dx, 0)
    out[top:bottom, left:right] = frame[top + dy : bottom + dy, left + dx : right + dx]
    out[:top], out[bottom:] = out[top], out[bottom - 1]
    out[:, :left], out[:, right:] = out[:, left : left + 1], out[:, right - 1 : right]


def covered_spans(matrix: Array, size: tuple[int, int]) -> Array:
    """(row, 2): the first and the end column that fall inside the moved frame."""
    rows = np.arange(size[0])
    first, last = np.zeros(size[0]), np.full(size[0], size[1] - 1.0)
    for axis in 0, 1:
        for edge in matrix[axis] + 0.01 * matrix[2], (size[axis] - 0.99) * matrix[2] - matrix[axis]:
            rest = edge[0] * rows + edge[2]  # inside where edge[1] × column + rest ≥ 0
            if abs(edge[1]) < 1e-12:
                last[rest < 0] = -1
            elif edge[1] > 0:
                first = np.maximum(first, -rest / edge[1])
            else:
                last = np.minimum(last, -rest / edge[1])
    spans = np.stack([np.ceil(first), np.floor(last) + 1], 1)
    return np.where(spans[:, :1] < spans[:, 1:], spans, 0).astype(np.int32)


def shared_area(spans: Array) -> tuple[slice, slice] | None:
    """A large rectangle that every frame covers."""
    left, right = spans[..., 0].max(0), spans[..., 1].min(0)
    height, best, area = len(left), None, 0
    rows = np.unique(np.linspace(0, height - 1, 200).astype(int))
    full = np.flatnonzero(right - left >= 0.9 * (right - left).max())
    for top in [*rows[rows < height / 2], *full[:1]]:
        first, end = np.maximum.accumulate(left[top:]), np.minimum.accumulate(right[top:])
        areas = (end - first) * np.arange(1, height - top + 1)
        if areas[n := int(areas.argmax())] > area:
            area, best = (
                areas[n],
                (slice(int(top), int(top + n + 1)), slice(int(first[n]), int(end[n]))),
            )
    return best


@inline
def _catmull_rom(t: float) -> tuple[float, float, float, float]:
    before, after = f32(-0.5) * t * (f32(1) - t) * (f32(1) - t), f32(-0.5) * t * t * (f32(1) - t)
    near = f32(1) + t * t * (f32(1.5) * t - f32(2.5))
    return before, near, f32(1) - before - near - after, after


@kernel
def _cubic(
    top: int, bottom: int, frame: Array, m: Array, flow: Array, clip: float, rounding: float,
    out: Array,
) -> None:  # fmt: skip
    height, width, channels = frame.shape
    flat, index = frame.ravel(), np.uint64
    for row in range(top, bottom):
        for column in range(out.shape[1]):
            y, x = float(row), float(column)
            if flow.size:
                y, x = y + flow[row, column, 0], x + flow[row, column, 1]
            w = 1 / (m[2, 0] * y + m[2, 1] * x + m[2, 2])
            v = min(max((m[0, 0] * y + m[0, 1] * x + m[0, 2]) * w, 0.0), height - 1.0)
            u = min(max((m[1, 0] * y + m[1, 1] * x + m[1, 2]) * w, 0.0), width - 1.0)
            i, j = int(v), int(u)
            down, across = _catmull_rom(f32(v - i)), _catmull_rom(f32(u - j))
            ys = max(i - 1, 0), i, min(i + (v > i), height - 1), min(i + 2, height - 1)
            xs = max(j - 1, 0), j, min(j + (u > j), width - 1), min(j + 2, width - 1)
            for c in range(channels):
                total, low, high = f32(0), f32(np.inf), f32(-np.inf)
                for a in range(4):
                    at = ys[a] * width * channels + c
                    p, q = (
                        f32(flat[index(at + xs[0] * channels)]),
                        f32(flat[index(at + xs[1] * channels)]),
                    )
                    r, s = (
                        f32(flat[index(at + xs[2] * channels)]),
                        f32(flat[index(at + xs[3] * channels)]),
                    )
                    total += down[a] * (
                        across[0] * p + across[1] * q + across[2] * r + across[3] * s
                    )
                    if a == 1 or a == 2:
                        low, high = min(low, q, r), max(high, q, r)
                # No ringing, and what touches a clipped pixel stays clipped.
                out[row, column, c] = (
                    high if high >= clip else min(max(total, low), high)
                ) + rounding
