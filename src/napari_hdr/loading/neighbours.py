"""Linear interpolation along one axis, for a RAW file's gain maps and oblong pixels."""

from typing import NamedTuple

import numpy as np

from ..core.types import Array


class Neighbours(NamedTuple):
    """The entries on either side of some places, and how far each place is towards `after`."""

    before: Array
    after: Array
    share: Array

    def interpolated(self) -> Array:
        return self.before + (self.after - self.before) * self.share


def neighbours_of(places: Array, table: Array, axis: int) -> Neighbours:
    """Beyond either end of the table, both are that end."""
    places = places.clip(0, table.shape[axis] - 1)
    other_axes = [n for n in range(table.ndim) if n != axis]
    return Neighbours(
        before=table.take(np.floor(places).astype(int), axis),
        after=table.take(np.ceil(places).astype(int), axis),
        share=np.expand_dims(places % 1, other_axes).astype(np.float32),
    )
