"""The readings on a coarse grid, on which ghosts are sought."""

import math

import numpy as np

from ..core.bracket import Bracket
from ..core.pieces import piece_at
from ..core.planes import is_huge
from ..core.progress import report
from ..core.tiles import areas
from ..merging.merger import Plane
from ..merging.model import Readings

_SHARE_IF_HUGE = 0.4  # of the values, to leave memory for the tiles


def coarse(
    plane: Plane, bracket: Bracket | None, values: int, trust: object = None
) -> tuple[Readings, int]:
    """As `Plane.coarse`. But if the `bracket` is huge, of all the plane that this is a tile of."""
    if bracket is None or not is_huge(bracket.frames, bracket.rgb):
        return plane.coarse(values, trust)
    pixels = len(bracket) * math.prod(bracket.size)
    step = math.ceil(math.sqrt(pixels / (_SHARE_IF_HUGE * values)))
    shape = len(bracket), *(-(-side // step) for side in bracket.size), plane.piece.frames.shape[-1]
    whole = None
    for rows, columns in areas(bracket.size, step):
        report(done=rows.start / bracket.size[0])
        tile = plane.merger.plane(piece_at(bracket, plane.piece.index, (rows, columns)))
        *parts, in_logs = tile.read(slice(0, tile.piece.frames.shape[1]), trust, step)
        whole = whole or [np.empty(shape, np.asarray(part).dtype) for part in parts]
        cells = (slice(part.start // step, part.stop // step) for part in (rows, columns))
        place = slice(None), *cells
        for target, part in zip(whole, parts):
            target[place] = part
    return Readings._make([*(whole or ()), in_logs]), step
