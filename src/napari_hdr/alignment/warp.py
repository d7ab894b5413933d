"""Resampling a frame onto the reference's grid."""

import numpy as np

from ..core.kernels import f32, inline, kernel
from ..core.threads import over_rows
from ..core.types import Array, floats
from .motions import translation

_NO_FLOW = np.zeros((0, 0, 2), np.float32)


def warp(
    frame: Array,
    matrix: Array,
    clip: Array | float,
    out: Array,
    flow: Array | None = None,
    exact: bool = False,
) -> None:
    """``out[p] = frame[matrix @ (p + flow[p])]``, for (row, column, colour). Edges repeat.

    What touches a value at `clip` or above keeps that. A picture is kept from ringing, by holding
    each value within its four nearest. That would flatten a peak, so `exact` leaves it out.
    """
    shift = np.rint(matrix[:2, 2]).astype(int)
    flow = _NO_FLOW if flow is None else flow
    if flow.size or not is_whole_shift(matrix):
        whole = frame.dtype.kind == "u"
        limits = floats([0.5, 0, np.iinfo(frame.dtype).max] if whole else [0, -np.inf, np.inf])
        clips = np.tile(np.broadcast_to(clip, frame.shape[2]).astype(np.float32), frame.shape[1])
        over_rows(_cubic, len(out), frame, matrix, flow, clips, limits, exact, out)
        return
    height, width = frame.shape[:2]
    dy, dx = np.clip(shift, [1 - height, 1 - width], [height - 1, width - 1])
    top, bottom, left, right = max(-dy, 0), height - max(dy, 0), max(-dx, 0), width - max(dx, 0)
    out[top:bottom, left:right] = frame[top + dy : bottom + dy, left + dx : right + dx]
    out[:top], out[bottom:] = out[top], out[bottom - 1]
    out[:, :left], out[:, right:] = out[:, left : left + 1], out[:, right - 1 : right]


def is_whole_shift(matrix: Array) -> bool:
    return bool(np.allclose(matrix, translation(np.rint(matrix[:2, 2])), rtol=0, atol=1e-9))


def noise_kept(matrix: Array, size: tuple[int, int]) -> float:
    """The share of white noise's variance that interpolation leaves, on average."""
    if is_whole_shift(matrix):
        return 1.0
    points = np.random.default_rng(0).integers(0, size, (200, 2))
    moved = np.c_[points, np.ones(len(points))] @ matrix.T
    taps = _catmull_rom.py_func(moved[:, :2] / moved[:, 2:] % 1)  # type: ignore[attr-defined]
    return min(float(np.square(taps).sum(0).prod(1).mean()), 0.999)


def covered_spans(matrix: Array, size: tuple[int, int], margin: float = 0) -> Array:
    """(row, 2): the first and the end column that fall `margin` inside the moved frame."""
    rows = np.arange(size[0])
    first, last = np.zeros(size[0]), np.full(size[0], size[1] - 1.0)
    for axis in 0, 1:
        low, high = margin - 0.01, size[axis] - 0.99 - margin
        for edge in matrix[axis] - low * matrix[2], high * matrix[2] - matrix[axis]:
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
    top: int, bottom: int, frame: Array, m: Array, flow: Array, clips: Array,
    limits: Array, exact: bool, out: Array,
) -> None:  # fmt: skip
    """Along a run of pixels the source moves by one pixel each, so its loops vectorise."""
    height, width, channels = frame.shape
    flat, index = frame.ravel(), np.uint64
    rounding, least, most = limits[0], limits[1], limits[2]
    # Separate arrays: as rows of one they might overlap, and the loops would not vectorise.
    vs, us, size = np.empty(width), np.empty(width), width * channels
    down, across = np.empty(size, np.float32), np.empty(size, np.float32)
    total, low = np.empty(size, np.float32), np.empty(size, np.float32)
    high = np.empty(size, np.float32)
    for row in range(top, bottom):
        for column in range(width):
            y, x = float(row), float(column)
            if flow.size:
                y, x = y + flow[row, column, 0], x + flow[row, column, 1]
            w = 1 / (m[2, 0] * y + m[2, 1] * x + m[2, 2])
            vs[column] = min(max((m[0, 0] * y + m[0, 1] * x + m[0, 2]) * w, 0.0), height - 1.0)
            us[column] = min(max((m[1, 0] * y + m[1, 1] * x + m[1, 2]) * w, 0.0), width - 1.0)
        start = 0
        while start < width:
            i, j, end = int(vs[start]), int(us[start]), start
            last = min(width, start + width - 2 - j) if 0 < j < width - 2 else start + 1
            while end < last and int(vs[end]) == i and int(us[end]) == j + end - start:
                for c in range(channels):
                    n = index((end - start) * channels + c)
                    down[n], across[n] = vs[end] - i, us[end] - int(us[end])
                end += 1
            count = index((end - start) * channels)
            for k in range(count):
                total[k], low[k], high[k] = 0, np.inf, -np.inf
            for tap in range(4):
                at = min(max(i + tap - 1, 0), height - 1) * width
                a, b = index((at + max(j - 1, 0)) * channels), index((at + j) * channels)
                d = index((at + min(j + 1, width - 1)) * channels)
                e = index((at + min(j + 2, width - 1)) * channels)
                for k in range(count):
                    p, q = f32(flat[a + k]), f32(flat[b + k])
                    r, s = f32(flat[d + k]), f32(flat[e + k])
                    h, g = _catmull_rom(across[k]), _catmull_rom(down[k])
                    share = (g[0] if tap == 0 else g[1]) if tap < 2 else g[2] if tap == 2 else g[3]
                    total[k] += share * (h[0] * p + h[1] * q + h[2] * r + h[3] * s)
                    r = r if across[k] > 0 else q
                    touches = (tap == 1) | ((tap == 2) & (down[k] > 0))
                    low[k] = min(low[k], q, r) if touches else low[k]
                    high[k] = max(high[k], q, r) if touches else high[k]
                    high[k] = max(high[k], p, q, r, s) if exact else high[k]
            line, first = out[row].ravel(), index(start * channels)
            for k in range(count):
                floor, ceiling = (least, most) if exact else (low[k], high[k])
                value = high[k] if high[k] >= clips[k] else min(max(total[k], floor), ceiling)
                value = value if total[k] == total[k] else total[k]  # missing stays missing
                line[first + k] = value + rounding
            start = max(end, start + 1)
