"""How a ghost remover changes a merge's weights."""

from typing import NamedTuple

import numpy as np

from ..core.types import Array

_WHOLE = 0.5  # the doubt of any one frame, at which a pixel's colours are weighed wholly alike


class Steering(NamedTuple):
    """Each has the axes (exposure, row, column), on a grid of `step`."""

    trust: Array  # multiplies the weights
    forced: Array  # shares that frames get regardless
    step: int

    def at(self, rows: slice, width: int, every: int = 1) -> tuple[Array, Array]:
        trust, forced = (self._on_pixels(part, rows, width, every) for part in self[:2])
        return trust, forced

    def shortest_time(self, times: Array, shape: tuple[int, ...]) -> Array:
        """(row, column, 1): of the frames that are not ruled out."""
        shortest = np.where(self.trust > 0, times[:, None, None], times.max()).min(0)
        return self._on_pixels(shortest[None], slice(0, shape[0]), shape[1])[0]

    def _on_pixels(self, cells: Array, rows: slice, width: int, every: int = 1) -> Array:
        down = np.arange(rows.start, rows.stop, every) // self.step
        across = np.arange(0, width, every) // self.step
        return cells[:, down].take(across, 2)[..., None]


def in_whole_pixels(weight: Array, trust: Array) -> Array:
    """In and beside a ghost, each frame gets one weight for all its colours: that of its weakest.

    Else one colour could come from one instant and the rest from another, in a false hue.
    """
    doubt = ((1 - trust.min(0)) / _WHOLE).clip(0, 1)
    if weight.shape[-1] == 1 or not doubt.any():
        return weight
    shared = weight.min(-1, keepdims=True)
    total = shared.sum(0)
    return weight + doubt * (total > 0) * (shared / np.where(total > 0, total, 1) - weight)
