"""Resampling a frame onto the reference's grid."""

import numpy as np

from ..core.kernels import f32, index, inline, kernel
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
        change = floats(matrix / matrix[2, 2] - np.eye(3))
        over_rows(_cubic, len(out), frame, change, flow, clips, limits, exact, out)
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


@inline
def _sources(
    row: int, size: tuple[int, int], m: Array, xs: Array, flow: Array, down: Array, across: Array
) -> None:
    """How far from each value of a row its source lies. `m` is the matrix less the identity.

    A place of some thousands would lose its fraction in a float32, but the way to it does not.
    """
    channels = len(xs) // size[1]
    for k in range(len(xs)):
        down[k] = across[k] = 0
    for column in range(size[1] if len(flow) else 0):
        for k in range(column * channels, (column + 1) * channels):
            down[k], across[k] = flow[row, column, 0], flow[row, column, 1]
    (a, b, c), (d, e, f), (g, h, i) = m[0], m[1], m[2]
    above, below, last = f32(-row), f32(size[0] - 1 - row), f32(size[1] - 1)
    for k in range(len(xs)):
        y, x = f32(row) + down[k], xs[k] + across[k]
        perspective = g * y + h * x + i
        scale = f32(1) / (f32(1) + perspective)
        dy = down[k] + (a * y + b * x + c - y * perspective) * scale
        dx = across[k] + (d * y + e * x + f - x * perspective) * scale
        down[k], across[k] = min(max(dy, above), below), min(max(dx, -xs[k]), last - xs[k])


@inline
def _along(flat: Array, at: int, taps: tuple, weights: tuple) -> tuple[float, float, float, float]:
    """One row's four values: their weighted sum, the two nearest, and the highest."""
    p, q = f32(flat[at + taps[0]]), f32(flat[at + taps[1]])
    r, s = f32(flat[at + taps[2]]), f32(flat[at + taps[3]])
    return weights[0] * p + weights[1] * q + weights[2] * r + weights[3] * s, q, r, max(p, q, r, s)


@kernel
def _cubic(
    top: int, bottom: int, frame: Array, m: Array, flow: Array, clips: Array,
    limits: Array, exact: bool, out: Array,
) -> None:  # fmt: skip
    """Along a run of pixels the source moves by one pixel each, so its loop vectorises."""
    height, width, channels = frame.shape
    flat, size = frame.ravel(), width * channels
    rounding, least, most = limits[0], limits[1], limits[2]
    # Separate arrays: as rows of one they might overlap, and the loops would not vectorise.
    down, across = np.empty(size, np.float32), np.empty(size, np.float32)
    xs, found = np.empty(size, np.float32), np.empty(size, np.float32)
    for k in range(size):
        xs[k] = k // channels
    for row in range(top, bottom):
        _sources(row, (height, width), m, xs, flow, down, across)
        start = 0
        while start < width:
            first = index(start * channels)
            dy, dx = np.floor(down[first]), np.floor(across[first])
            i, j, end = row + int(dy), start + int(dx), start + 1
            while end < min(width, width - 2 - int(dx)) and j > 0:
                k = index(end * channels)
                if (np.floor(down[k]) != dy) | (np.floor(across[k]) != dx):
                    break
                end += 1
            taps = (
                index(max(j - 1, 0) * channels), index(j * channels),
                index(min(j + 1, width - 1) * channels), index(min(j + 2, width - 1) * channels),
            )  # fmt: skip
            rows = (
                index(max(i - 1, 0) * size), index(i * size),
                index(min(i + 1, height - 1) * size), index(min(i + 2, height - 1) * size),
            )  # fmt: skip
            for k in range(index((end - start) * channels)):
                v, u = down[first + k] - dy, across[first + k] - dx
                g, h = _catmull_rom(v), _catmull_rom(u)
                total_0, _, _, high_0 = _along(flat, rows[0] + k, taps, h)
                total_1, q, r, high_1 = _along(flat, rows[1] + k, taps, h)
                total_2, s, t, high_2 = _along(flat, rows[2] + k, taps, h)
                total_3, _, _, high_3 = _along(flat, rows[3] + k, taps, h)
                total = g[0] * total_0 + g[1] * total_1 + g[2] * total_2 + g[3] * total_3
                r, t = (r, t) if u > 0 else (q, s)
                s, t = (s, t) if v > 0 else (q, r)
                high = max(high_0, high_1, high_2, high_3) if exact else max(q, r, s, t)
                floor, ceiling = (least, most) if exact else (min(q, r, s, t), high)
                value = high if high >= clips[k] else min(max(total, floor), ceiling)
                found[first + k] = value if total == total else total  # missing stays missing
            start = end
        line = out[row].ravel()
        for k in range(size):
            line[k] = found[k] + rounding
