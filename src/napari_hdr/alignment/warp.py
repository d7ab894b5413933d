"""Resampling a frame onto the reference's grid, by Catmull-Rom's cubic."""

import numpy as np

from ..core.kernels import f32, index, inline, kernel
from ..core.threads import over_rows
from ..core.types import Array, floats
from .motions import is_whole_shift

_NO_FLOW = np.zeros((0, 0, 2), np.float32)
_NOISE_SAMPLES = 200  # places, over which the noise that is kept is averaged
_MOST_KEPT = 0.999  # of the noise, since 1 would say that the frame was not resampled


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
    if flow is None and is_whole_shift(matrix):
        _copy_shifted(frame, np.rint(matrix[:2, 2]).astype(int), out)
        return
    if frame.dtype.kind == "u":
        limits = floats([0.5, 0, np.iinfo(frame.dtype).max])
    else:
        limits = floats([0, -np.inf, np.inf])
    width, colours = frame.shape[1:]
    clips = np.tile(np.broadcast_to(clip, colours).astype(np.float32), width)
    change = floats(matrix / matrix[2, 2] - np.eye(3))
    flow = _NO_FLOW if flow is None else flow
    over_rows(_cubic, len(out), frame, change, flow, clips, limits, exact, out)


def _copy_shifted(frame: Array, shift: Array, out: Array) -> None:
    height, width = frame.shape[:2]
    dy, dx = np.clip(shift, [1 - height, 1 - width], [height - 1, width - 1])
    top, bottom = max(-dy, 0), height - max(dy, 0)
    left, right = max(-dx, 0), width - max(dx, 0)
    out[top:bottom, left:right] = frame[top + dy : bottom + dy, left + dx : right + dx]
    out[:top] = out[top]
    out[bottom:] = out[bottom - 1]
    out[:, :left] = out[:, left : left + 1]
    out[:, right:] = out[:, right - 1 : right]


def noise_kept(matrix: Array, size: tuple[int, int]) -> float:
    """The share of white noise's variance that interpolation leaves: its squared weights' sum."""
    if is_whole_shift(matrix):
        return 1.0
    points = np.random.default_rng(0).integers(0, size, (_NOISE_SAMPLES, 2))
    moved = np.c_[points, np.ones(len(points))] @ matrix.T
    fractions = moved[:, :2] / moved[:, 2:] % 1
    weights = _catmull_rom.py_func(fractions)  # type: ignore[attr-defined]
    along_each_axis = np.square(weights).sum(0)
    return min(float(along_each_axis.prod(1).mean()), _MOST_KEPT)


@inline
def _catmull_rom(t: float) -> tuple[float, float, float, float]:
    """The weights of the pixels at −1, 0, 1 and 2, for a place `t` from 0 to 1."""
    before = f32(-0.5) * t * (f32(1) - t) * (f32(1) - t)
    after = f32(-0.5) * t * t * (f32(1) - t)
    near = f32(1) + t * t * (f32(1.5) * t - f32(2.5))
    return before, near, f32(1) - before - near - after, after


@inline
def _sources(
    row: int, size: tuple[int, int], change: Array, columns: Array, flow: Array,
    down: Array, across: Array,
) -> None:  # fmt: skip
    """Fill `down` and `across` with how far from each value of a row its source lies.

    A place of some thousands would lose its fraction in a float32, but the way to it does not.
    """
    height, width = size
    channels = len(columns) // width
    for k in range(len(columns)):
        down[k] = across[k] = 0
    if len(flow):
        for column in range(width):
            for k in range(column * channels, (column + 1) * channels):
                down[k], across[k] = flow[row, column, 0], flow[row, column, 1]
    (a, b, c), (d, e, f), (g, h, i) = change[0], change[1], change[2]
    to_top, to_bottom = f32(-row), f32(height - 1 - row)
    last_column = f32(width - 1)
    for k in range(len(columns)):
        y, x = f32(row) + down[k], columns[k] + across[k]
        perspective = g * y + h * x + i
        scale = f32(1) / (f32(1) + perspective)
        dy = down[k] + (a * y + b * x + c - y * perspective) * scale
        dx = across[k] + (d * y + e * x + f - x * perspective) * scale
        down[k] = min(max(dy, to_top), to_bottom)
        across[k] = min(max(dx, -columns[k]), last_column - columns[k])


@inline
def _four_around(place: int, length: int, stride: int) -> tuple[int, int, int, int]:
    """The offsets of the rows or columns from `place` − 1 to `place` + 2. Edges repeat."""
    return (
        index(max(place - 1, 0) * stride),
        index(place * stride),
        index(min(place + 1, length - 1) * stride),
        index(min(place + 2, length - 1) * stride),
    )


@inline
def _along(flat: Array, at: int, taps: tuple, weights: tuple) -> tuple[float, float, float, float]:
    """One row's four values: their weighted sum, the two nearest, and the highest."""
    before, left = f32(flat[at + taps[0]]), f32(flat[at + taps[1]])
    right, after = f32(flat[at + taps[2]]), f32(flat[at + taps[3]])
    total = weights[0] * before + weights[1] * left + weights[2] * right + weights[3] * after
    return total, left, right, max(before, left, right, after)


@kernel
def _cubic(
    top: int, bottom: int, frame: Array, change: Array, flow: Array, clips: Array,
    limits: Array, exact: bool, out: Array,
) -> None:  # fmt: skip
    """Along a run of pixels the source moves by one pixel each, so its loop vectorises.

    `change` is the matrix less the identity, and `clips` has an entry for each value of a row.
    `limits` are what rounds a value to the frame's type, and the least and most that it holds.
    """
    height, width, channels = frame.shape
    flat = frame.ravel()
    size = width * channels
    rounding, least, most = limits[0], limits[1], limits[2]
    # Separate arrays: as rows of one they might overlap, and the loops would not vectorise.
    down = np.empty(size, np.float32)
    across = np.empty(size, np.float32)
    columns = np.empty(size, np.float32)
    found = np.empty(size, np.float32)
    for k in range(size):
        columns[k] = k // channels
    for row in range(top, bottom):
        _sources(row, (height, width), change, columns, flow, down, across)
        start = 0
        while start < width:
            # A run shares the whole part of its way, (dy, dx). At an edge it is a single pixel.
            first = index(start * channels)
            dy, dx = np.floor(down[first]), np.floor(across[first])
            source_row, source_column = row + int(dy), start + int(dx)
            end = start + 1
            while end < min(width, width - 2 - int(dx)) and source_column > 0:
                k = index(end * channels)
                if (np.floor(down[k]) != dy) | (np.floor(across[k]) != dx):
                    break
                end += 1
            taps = _four_around(source_column, width, channels)
            rows = _four_around(source_row, height, size)
            for k in range(index((end - start) * channels)):
                v, u = down[first + k] - dy, across[first + k] - dx  # the fractions
                of_rows, of_taps = _catmull_rom(v), _catmull_rom(u)
                sum_0, _, _, high_0 = _along(flat, rows[0] + k, taps, of_taps)
                sum_1, nw, ne, high_1 = _along(flat, rows[1] + k, taps, of_taps)
                sum_2, sw, se, high_2 = _along(flat, rows[2] + k, taps, of_taps)
                sum_3, _, _, high_3 = _along(flat, rows[3] + k, taps, of_taps)
                total = (
                    of_rows[0] * sum_0
                    + of_rows[1] * sum_1
                    + of_rows[2] * sum_2
                    + of_rows[3] * sum_3
                )
                # The four nearest, by the compass. On a column or row, those beyond do not count.
                ne, se = (ne, se) if u > 0 else (nw, sw)
                sw, se = (sw, se) if v > 0 else (nw, ne)
                high = max(high_0, high_1, high_2, high_3) if exact else max(nw, ne, sw, se)
                floor, ceiling = (least, most) if exact else (min(nw, ne, sw, se), high)
                value = high if high >= clips[k] else min(max(total, floor), ceiling)
                found[first + k] = value if total == total else total  # missing stays missing
            start = end
        line = out[row].ravel()
        for k in range(size):
            line[k] = found[k] + rounding
