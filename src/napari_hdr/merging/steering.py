"""How a ghost remover changes a merge's weights."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.sensor import Area
from ..core.types import Array

_BLOCK = 64  # pixels
_WHOLE = 0.5  # the doubt of any one frame, at which a pixel's colours are weighed wholly alike


class Steering(NamedTuple):
    """Each has the axes (exposure, row, column), on a grid of `step`."""

    trust: Array  # multiplies the weights
    forced: Array  # shares that frames get regardless
    step: int

    def at(self, area: Area, every: int = 1) -> tuple[Array, Array]:
        trust, forced = (_on_pixels(part, area, self.step, every) for part in self[:2])
        return trust, forced

    def shortest_time(self, times: Array, area: Area, origin: tuple[int, int]) -> Array:
        """(row, column, 1): of the frames that are not ruled out, in an area of a piece."""
        rows, columns = (slice(a.start + at, a.stop + at) for a, at in zip(area, origin))
        trust = _on_pixels(self.trust, (rows, columns), self.step, 1)
        return np.where(trust > 0, times[:, None, None, None], times.max()).min(0)

    def areas(self, origin: tuple[int, int], shape: tuple[int, ...]) -> list[Area]:
        """Of a piece of the plane, the parts in which it changes any weight."""
        changed = np.asarray(((self.trust < 1) | (self.forced > 0)).any(0))
        lefts = np.arange(0, shape[1], _BLOCK)
        found = []
        for top in range(0, shape[0], _BLOCK):
            rows = slice(top, min(top + _BLOCK, shape[0]))
            first, last = (origin[0] + np.array([rows.start, rows.stop - 1])) // self.step
            columns = changed[first : last + 1].max(0)[
                (origin[1] + np.arange(shape[1])) // self.step
            ]
            blocks = np.logical_or.reduceat(columns, lefts)
            for (run,) in ndimage.find_objects(ndimage.label(blocks)[0]):
                found.append((rows, slice(run.start * _BLOCK, min(run.stop * _BLOCK, shape[1]))))
        return found


def _on_pixels(cells: Array, area: Area, step: int, every: int) -> Array:
    down, across = (np.arange(part.start, part.stop, every) // step for part in area)
    return cells[:, down].take(across, 2)[..., None]


def in_whole_pixels(weight: Array, trust: Array) -> Array:
    """In and beside a ghost, each frame gets one weight for all its colours: that of its weakest.

    Else one colour could come from one instant and the rest from another, in a false hue.
    """
    doubt = ((1 - trust.min(0)) / _WHOLE).clip(0, 1)
    if weight.shape[-1] == 1 or not doubt.any():
        return weight
    shared = np.minimum(np.minimum(weight[..., :1], weight[..., 1:2]), weight[..., 2:])
    total = shared.sum(0)
    return weight + doubt * (total > 0) * (shared / np.where(total > 0, total, 1) - weight)
