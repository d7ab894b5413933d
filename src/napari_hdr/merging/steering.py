"""How a ghost remover changes a merge's weights."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.planes import Origin
from ..core.sensor import Area
from ..core.types import Array

_BLOCK = 64  # pixels on a side; what is steered is merged again in whole blocks
# The doubt of any one frame, at which a pixel's colours are weighed wholly alike. Chosen by eye.
_WHOLE = 0.5


class SteeredPixels(NamedTuple):
    """A `Steering` on the pixels of an area. Each has the axes (exposure, row, column, 1)."""

    trust: Array
    forced: Array


class Steering(NamedTuple):
    """Each array has the axes (exposure, row, column), on a grid of cells of `step` pixels."""

    trust: Array  # multiplies the weights
    forced: Array  # shares that frames get regardless
    step: int

    def at(self, area: Area, every: int = 1) -> SteeredPixels:
        """On `every` so many pixels of an area of the plane."""
        return SteeredPixels(
            trust=self._on_pixels(self.trust, area, every),
            forced=self._on_pixels(self.forced, area, every),
        )

    def shortest_time(self, times: Array, area: Area, origin: Origin) -> Array:
        """(row, column, 1): of the frames that are not ruled out, in an area of a piece."""
        rows, columns = (slice(part.start + at, part.stop + at) for part, at in zip(area, origin))
        trust = self._on_pixels(self.trust, (rows, columns), 1)
        return np.where(trust > 0, times[:, None, None, None], times.max()).min(0)

    def areas(self, origin: Origin, shape: tuple[int, ...]) -> list[Area]:
        """Of a piece of the plane, the runs of blocks in which it changes any weight."""
        height, width = shape[:2]
        changed = np.asarray(((self.trust < 1) | (self.forced > 0)).any(0))
        cell_of_column = (origin[1] + np.arange(width)) // self.step
        found = []
        for top in range(0, height, _BLOCK):
            bottom = min(top + _BLOCK, height)
            first_cell = (origin[0] + top) // self.step
            last_cell = (origin[0] + bottom - 1) // self.step
            columns = changed[first_cell : last_cell + 1].max(0)[cell_of_column]
            blocks = np.logical_or.reduceat(columns, np.arange(0, width, _BLOCK))
            runs, _ = ndimage.label(blocks)
            for (run,) in ndimage.find_objects(runs):
                across = slice(run.start * _BLOCK, min(run.stop * _BLOCK, width))
                found.append((slice(top, bottom), across))
        return found

    def _on_pixels(self, cells: Array, area: Area, every: int) -> Array:
        down, across = (np.arange(part.start, part.stop, every) // self.step for part in area)
        return cells[:, down].take(across, 2)[..., None]


def in_whole_pixels(weight: Array, trust: Array) -> Array:
    """In and beside a ghost, each frame gets one weight for all its colours: that of its weakest.

    Else one colour could come from one instant and the rest from another, in a false hue.
    """
    doubt = ((1 - trust.min(0)) / _WHOLE).clip(0, 1)
    if weight.shape[-1] == 1 or not doubt.any():
        return weight
    weakest = np.minimum(np.minimum(weight[..., :1], weight[..., 1:2]), weight[..., 2:])
    total = weakest.sum(0)
    possible = total > 0  # some frame has weight in all three colours
    alike = weakest / np.where(possible, total, 1)
    return weight + np.where(possible, doubt, 0) * (alike - weight)
