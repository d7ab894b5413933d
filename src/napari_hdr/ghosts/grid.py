"""The readings on a coarse grid, on which ghosts are sought."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.bracket import Bracket
from ..core.pieces import piece_at
from ..core.planes import is_huge
from ..core.progress import report
from ..core.tiles import areas
from ..merging.merger import Plane
from ..merging.readings import FULL_TRUST, Coarse, Readings, Trust

_SHARE_IF_HUGE = 0.4  # of the values, to leave memory for the tiles. Chosen by trial.


@dataclass(frozen=True, eq=False)
class Grid:
    """Reads a bracket's planes coarsely, also where only a tile of one is at hand."""

    # Only a huge plane is read from the bracket again. No other bracket need travel with this.
    huge: Bracket | None

    @classmethod
    def over(cls, bracket: Bracket) -> "Grid":
        return cls(bracket if is_huge(bracket.frames, bracket.rgb) else None)

    def read(self, plane: Plane, values: int, trust: Trust = FULL_TRUST) -> Coarse:
        """As `Plane.coarse`, but of all the plane that this may be a tile of."""
        if self.huge is None:
            return plane.coarse(values, trust)
        return _tile_by_tile(self.huge, plane, _SHARE_IF_HUGE * values, trust)


def _tile_by_tile(bracket: Bracket, plane: Plane, values: float, trust: Trust) -> Coarse:
    height, width = bracket.size
    step = math.ceil(math.sqrt(len(bracket) * height * width / values))
    colours = plane.piece.frames.shape[-1]
    shape = len(bracket), math.ceil(height / step), math.ceil(width / step), colours
    whole: Readings | None = None
    for rows, columns in areas(bracket.size, step):
        report(done=rows.start / height)
        tile = plane.merger.plane(piece_at(bracket, plane.piece.index, (rows, columns)))
        readings = tile.read(tile.all_rows, trust, step)
        if whole is None:
            whole = readings.with_arrays([np.empty(shape, part.dtype) for part in readings.arrays])
        down = slice(rows.start // step, rows.stop // step)
        across = slice(columns.start // step, columns.stop // step)
        for target, part in zip(whole.arrays, readings.arrays):
            target[:, down, across] = part
    assert whole is not None
    return Coarse(whole, step)
