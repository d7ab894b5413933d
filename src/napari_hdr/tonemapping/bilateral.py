"""The bilateral filter, on a grid (Chen, Paris and Durand 2007).

A table on the grid is a curve for each part of the image. It is made at the working size, and each
pixel of the picture looks itself up in it. So its edges are the picture's own.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.kernels import f32, kernel
from ..core.threads import over_rows
from ..core.types import Array, floats
from .view import View

_MOST_CELLS, _MOST_LEVELS = 200, 160
_LEVELS_IN_A_SIGMA = 3
_CELL_BLUR = 0.87  # cells. Splatting and slicing blur as well, which makes it one in all.
_OWN_WEIGHT = 0.2  # pixels. With no others like it nearby, a pixel keeps its own value.


@dataclass(frozen=True, eq=False)
class Grid:
    """Tables have the axes (row, column, level)."""

    levels: Array  # of the guide, evenly spaced
    cell: float  # in working pixels
    counts: Array  # the table of how many pixels there are
    tonal: float

    @classmethod
    def of(cls, guide: Array, spatial: float, tonal: float, headroom: float = 0.0) -> "Grid":
        """`spatial` is a share of the longer side, and `tonal` in the guide's unit: both sigmas.

        A pixel of the picture may be brighter than any of the `guide` by `headroom`.
        """
        cell = max(spatial * max(guide.shape), 1.0, max(guide.shape) / _MOST_CELLS)
        low, high = float(guide.min()), float(guide.max()) + headroom
        spacing = max(tonal / _LEVELS_IN_A_SIGMA, (high - low) / _MOST_LEVELS)
        levels = spacing * np.arange(np.floor(low / spacing), np.ceil(high / spacing) + 2)
        counts = np.zeros((*(int(side / cell) + 2 for side in guide.shape), len(levels)), "f4")
        _splat(floats((guide - levels[0]) / spacing), f32(1 / cell), counts)
        return cls(floats(levels), cell, counts, tonal)

    @property
    def _spacing(self) -> float:
        return float(self.levels[-1] - self.levels[0]) / (len(self.levels) - 1)

    def filtered(self, values: Array | None = None, wider: float = 1, deeper: float = 1) -> Array:
        """The table of the mean among near and like pixels: of the guide, or of its function.

        `values` are that function at the `levels`. The two sigmas can be multiplied.
        """
        values = self.levels if values is None else floats(values)
        spatial, tonal = _CELL_BLUR * wider, deeper * self.tonal / self._spacing
        # Along the levels the blur is a small matrix, with each level's own weight as 1.
        apart = np.subtract.outer(*[np.arange(len(values))] * 2)
        likeness = floats(np.exp(-0.5 * np.minimum(apart / tonal, 8) ** 2))
        near = ndimage.gaussian_filter(self.counts, (spatial, spatial, 0), mode="constant")
        total = near @ (values[:, None] * likeness) + _OWN_WEIGHT * values
        return total / (near @ likeness + _OWN_WEIGHT)

    def at(self, table: Array, view: View, guide: Array | None = None) -> Array:
        """Each pixel's entry. Its `guide` is its luminance in stops, unless one is given."""
        guide = np.ascontiguousarray(view.stops if guide is None else guide, np.float32)
        rows, columns = (floats((view.places(axis) / self.cell).clip(0)) for axis in (0, 1))
        out = np.empty_like(guide)
        depth = f32(self.levels[0]), f32(1 / self._spacing)
        over_rows(
            _slice, len(out), guide, rows, columns, *depth, np.ascontiguousarray(table, "f4"), out
        )
        return out


def headroom_of(view: View) -> float:
    """In stops: a working pixel is the mean of many, and one of them may hold all its light."""
    return float(2 * np.log2(view.working_step))


@kernel
def _splat(depth: Array, scale: float, counts: Array) -> None:
    for y in range(depth.shape[0]):
        row = counts[int(y * scale + 0.5)]
        for x in range(depth.shape[1]):
            j, k = np.uint32(f32(x) * scale + f32(0.5)), np.uint32(max(depth[y, x], f32(0)))
            upper = depth[y, x] - f32(k)
            row[j, k] += f32(1) - upper
            row[j, k + 1] += upper


@kernel
def _slice(
    top: int, bottom: int, guide: Array, rows: Array, columns: Array, lowest: float,
    per_level: float, table: Array, out: Array,
) -> None:  # fmt: skip
    height, width, levels = table.shape
    curves = np.empty(width * levels, np.float32)  # those along one row of pixels
    index, upper = np.empty(len(columns), np.uint32), np.empty(len(columns), np.float32)
    starts, right = np.empty(len(columns), np.uint32), np.empty(len(columns), np.float32)
    for x in range(len(columns)):
        j = min(int(columns[x]), width - 2)
        starts[x], right[x] = j * levels, columns[x] - f32(j)
    one, beside, deepest = np.uint32(1), np.uint32(levels), f32(levels - 1.001)
    for y in range(top, bottom):
        i = min(int(rows[y]), height - 2)
        above, below, down = table[i].ravel(), table[i + 1].ravel(), rows[y] - f32(i)
        for n in range(len(curves)):
            curves[n] = above[n] + down * (below[n] - above[n])
        values, result = guide[y], out[y]
        for x in range(len(values)):
            depth = min(max((values[x] - lowest) * per_level, f32(0)), deepest)
            upper[x] = depth - np.floor(depth)
            index[x] = starts[x] + np.uint32(np.int32(depth))
        for x in range(len(values)):
            n = index[x]
            low = curves[n] + right[x] * (curves[n + beside] - curves[n])
            high = curves[n + one] + right[x] * (curves[n + one + beside] - curves[n + one])
            result[x] = low + upper[x] * (high - low)
