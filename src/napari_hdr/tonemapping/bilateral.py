"""The bilateral filter, on a grid (Chen, Paris and Durand 2007).

The filter is Σ f(p − s) g(I_p − I_s) I_p / Σ f(p − s) g(I_p − I_s), for Gaussians f and g. Pixels
are counted into cells by place and level ("splatting"), the counts are blurred, and each pixel
reads its result from between the cells ("slicing").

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

# The grid's size, chosen by trial.
_MOST_CELLS = 200  # along the longer side
_MOST_LEVELS = 160
_LEVELS_IN_A_SIGMA = 3

_CELL_BLUR = 0.87  # cells. Splatting and slicing blur as well, which makes it one in all.
_OWN_WEIGHT = 0.2  # pixels. With no others like it nearby, a pixel keeps its own value.
_FARTHEST = 8  # sigmas. Weights fall no further, since the smallest floats are slow.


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
        longer = max(guide.shape)
        cell = max(spatial * longer, 1.0, longer / _MOST_CELLS)
        low = float(guide.min())
        high = float(guide.max()) + headroom
        spacing = max(tonal / _LEVELS_IN_A_SIGMA, (high - low) / _MOST_LEVELS)
        # Each axis has an entry beyond the last pixel, to interpolate towards.
        levels = spacing * np.arange(np.floor(low / spacing), np.ceil(high / spacing) + 2)
        rows, columns = (int(side / cell) + 2 for side in guide.shape)
        counts = np.zeros((rows, columns, len(levels)), np.float32)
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
        spatial = _CELL_BLUR * wider
        near = ndimage.gaussian_filter(self.counts, (spatial, spatial, 0), mode="constant")
        likeness = self._likeness(deeper * self.tonal)
        total = near @ (values[:, None] * likeness) + _OWN_WEIGHT * values
        return total / (near @ likeness + _OWN_WEIGHT)

    def _likeness(self, sigma: float) -> Array:
        """The blur along the levels, as a small matrix in which each level's own weight is 1."""
        numbers = np.arange(len(self.levels))
        sigmas_apart = np.abs(numbers[:, None] - numbers) / (sigma / self._spacing)
        return floats(np.exp(-0.5 * np.minimum(sigmas_apart, _FARTHEST) ** 2))

    def at(self, table: Array, view: View, guide: Array | None = None) -> Array:
        """Each pixel's entry. Its `guide` is its luminance in stops, unless one is given."""
        guide = np.ascontiguousarray(view.stops if guide is None else guide, np.float32)
        table = np.ascontiguousarray(table, np.float32)
        rows, columns = (floats((view.places(axis) / self.cell).clip(0)) for axis in (0, 1))
        lowest = f32(self.levels[0])
        per_level = f32(1 / self._spacing)
        out = np.empty_like(guide)
        over_rows(_slice, len(out), guide, rows, columns, lowest, per_level, table, out)
        return out


def headroom_of(view: View) -> float:
    """In stops: a working pixel is the mean of many, and one of them may hold all its light."""
    return float(2 * np.log2(view.working_step))


@kernel
def _splat(depth: Array, per_cell: float, counts: Array) -> None:
    """Count each pixel in its nearest cell, shared between the two levels around its `depth`."""
    for y in range(depth.shape[0]):
        row = counts[int(y * per_cell + 0.5)]
        for x in range(depth.shape[1]):
            column = np.uint32(f32(x) * per_cell + f32(0.5))
            level = np.uint32(max(depth[y, x], f32(0)))
            upper = depth[y, x] - f32(level)
            row[column, level] += f32(1) - upper
            row[column, level + 1] += upper


@kernel
def _slice(
    top: int, bottom: int, guide: Array, rows: Array, columns: Array, lowest: float,
    per_level: float, table: Array, out: Array,
) -> None:  # fmt: skip
    """Interpolate the table in its three axes. `rows` and `columns` are the pixels', in cells.

    Indices are unsigned, and each step is a loop of its own, so that the compiler vectorises them.
    """
    height, width, levels = table.shape
    one = np.uint32(1)
    beside = np.uint32(levels)  # from an entry to that of the next cell
    deepest = f32(levels - 1.001)  # just short of the last level, so that there is one above

    starts = np.empty(len(columns), np.uint32)  # of the curve to each pixel's left
    right = np.empty(len(columns), np.float32)  # the share of the curve to its right
    for x in range(len(columns)):
        column = min(int(columns[x]), width - 2)
        starts[x] = column * levels
        right[x] = columns[x] - f32(column)

    curves = np.empty(width * levels, np.float32)  # those along one row of pixels, end to end
    index = np.empty(len(columns), np.uint32)  # of the entry below each pixel's level
    upper = np.empty(len(columns), np.float32)  # the share of the entry above
    for y in range(top, bottom):
        row = min(int(rows[y]), height - 2)
        above = table[row].ravel()
        below = table[row + 1].ravel()
        down = rows[y] - f32(row)
        for n in range(len(curves)):
            curves[n] = above[n] + down * (below[n] - above[n])

        values = guide[y]
        for x in range(len(values)):
            depth = min(max((values[x] - lowest) * per_level, f32(0)), deepest)
            upper[x] = depth - np.floor(depth)
            index[x] = starts[x] + np.uint32(np.int32(depth))

        result = out[y]
        for x in range(len(values)):
            n = index[x]
            low = curves[n] + right[x] * (curves[n + beside] - curves[n])
            high = curves[n + one] + right[x] * (curves[n + one + beside] - curves[n + one])
            result[x] = low + upper[x] * (high - low)
