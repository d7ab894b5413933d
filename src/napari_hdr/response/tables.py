"""Reading a table that has a column for each colour."""

import numpy as np

from ..core.types import Array


def look_up(steps: Array, table: Array, levels: Array) -> Array:
    """Interpolate a (step, 1 or colour) table, at levels whose last axis is the colour."""
    columns = np.broadcast_to(table, (len(table), levels.shape[-1])).T
    found = [np.interp(levels[..., n], steps, column) for n, column in enumerate(columns)]
    return np.stack(found, -1, dtype=np.float32)
