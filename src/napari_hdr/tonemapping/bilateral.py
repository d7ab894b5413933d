"""The bilateral filter, on a grid (Chen, Paris and Durand 2007)."""

import numpy as np
from scipy import ndimage

from ..core.kernels import f32, kernel
from ..core.threads import over_rows
from ..core.types import Array


def bilateral(guide: Array, spatial: float, tonal: float, values: Array | None = None) -> Array:
    """Average `values` among pixels that are near and have a like `guide`.

    `spatial` is a share of the longer side, and `tonal` is in the guide's unit; both are sigmas.
    """
    guide = np.ascontiguousarray(guide, np.float32)
    values = guide if values is None else np.ascontiguousarray(values, np.float32)
    sigma = max(spatial * max(guide.shape), 1.0)
    cell, low = max(sigma, max(guide.shape) / 200), guide.min()
    thickness = max(tonal, float(guide.max() - low) / 64)
    depth = (guide - low) / f32(thickness)
    shape = (*(int(n / cell) + 2 for n in guide.shape), int(depth.max()) + 2, 2)
    grid = np.zeros(shape, np.float32)
    _splat(depth, values, f32(1 / cell), grid)
    # Splatting and slicing blur as well, so the grid's own blur is a little under one cell.
    grid = ndimage.gaussian_filter(grid, (0.85, 0.85, 0.8, 0), mode="constant", truncate=2.5)
    out = np.empty_like(guide)
    over_rows(_slice, len(out), depth, f32(1 / cell), grid, out)
    return out


@kernel
def _splat(depth: Array, values: Array, scale: float, grid: Array) -> None:
    for y in range(depth.shape[0]):
        row = grid[int(y * scale + 0.5)]
        for x in range(depth.shape[1]):
            j, k = np.uint32(f32(x) * scale + f32(0.5)), np.uint32(depth[y, x])
            upper = depth[y, x] - f32(k)
            row[j, k, 0] += (f32(1) - upper) * values[y, x]
            row[j, k, 1] += f32(1) - upper
            row[j, k + 1, 0] += upper * values[y, x]
            row[j, k + 1, 1] += upper


@kernel
def _slice(top: int, bottom: int, depth: Array, scale: float, grid: Array, out: Array) -> None:
    row = np.empty(grid.shape[1:], np.float32)
    flat = row.ravel()
    for y in range(top, bottom):
        i = int(y * scale)
        above, below, down = grid[i].ravel(), grid[i + 1].ravel(), f32(y * scale - i)
        for n in range(len(flat)):
            flat[n] = above[n] + down * (below[n] - above[n])
        for x in range(depth.shape[1]):
            j, k = np.uint32(f32(x) * scale), np.uint32(depth[y, x])
            right, upper = f32(x) * scale - f32(j), depth[y, x] - f32(k)
            a, b = (f32(1) - right) * (f32(1) - upper), (f32(1) - right) * upper
            c, d = right * (f32(1) - upper), right * upper
            total = a * row[j, k, 0] + b * row[j, k + 1, 0]
            total += c * row[j + 1, k, 0] + d * row[j + 1, k + 1, 0]
            weight = a * row[j, k, 1] + b * row[j, k + 1, 1]
            out[y, x] = total / (weight + c * row[j + 1, k, 1] + d * row[j + 1, k + 1, 1])
