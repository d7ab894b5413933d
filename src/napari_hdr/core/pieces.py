"""Running a method over a bracket's planes, each with its own place, times and coverage."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from .bracket import Bracket
from .placement import Placement, covered_by
from .planes import Index, Origin, Where, over_located, with_channels
from .sensor import Area
from .survey import Survey
from .types import Array, Stack


@dataclass(frozen=True, eq=False)
class Piece:
    """A plane of a bracket, or a tile of one, in memory."""

    frames: Array  # (exposure, row, column, colour)
    index: Index = ()
    origin: Origin = (0, 0)
    placement: Placement | None = None

    @property
    def area(self) -> Area:
        """Its rows and columns within the plane."""
        top, left = self.origin
        height, width = self.frames.shape[1:3]
        return slice(top, top + height), slice(left, left + width)

    @cached_property
    def spans(self) -> Array:
        """(exposure, row, 2): the columns of the piece that each frame covers."""
        count, height, width = self.frames.shape[:3]
        if self.placement is None:
            return np.tile(np.array([0, width], np.int64), (count, height, 1))
        in_plane = self.placement.spans[:, self.area[0]].astype(np.int64)
        return (in_plane - self.origin[1]).clip(0, width)

    def covered(self, rows: slice = slice(None)) -> Array:
        return covered_by(self.spans[:, rows], self.frames.shape[2])


def placement_at(bracket: Bracket, index: Index) -> Placement | None:
    if bracket.placements is None:
        return None
    return np.asarray(bracket.placements[(*index, ...)]).item()


def piece_at(bracket: Bracket, index: Index, area: Area = (slice(0, None),) * 2) -> Piece:
    frames = np.ascontiguousarray(np.asarray(bracket.frames[(slice(None), *index, *area)]))
    origin = area[0].start, area[1].start
    return Piece(with_channels(frames, bracket.rgb), index, origin, placement_at(bracket, index))


def key_piece(bracket: Bracket, survey: Survey | None = None) -> Piece:
    """The plane that shows most. Of a huge one, it is windows that lie side by side."""
    survey = survey or bracket.survey
    whole = survey.key_plane.shape[1:3] == bracket.size
    placement = placement_at(bracket, survey.key_index) if whole else None
    return Piece(survey.key_plane, survey.key_index, placement=placement)


def over_pieces(
    work: Callable[[Piece], Array],
    bracket: Bracket,
    *,
    front: tuple[int, ...] = (),
    depth: int | None = None,
    dtype: DTypeLike = np.float32,
    tiled: bool = False,
) -> Stack:
    """Join `work`'s results, each (*front, row, column, depth). With dask in, dask comes out.

    By default `depth` is the number of the bracket's colours. A depth of 1 is dropped.
    """
    rgb = bracket.rgb
    depth = depth or (3 if rgb else 1)

    def one(plane: Array, where: Where) -> Array:
        result = work(Piece(with_channels(plane, rgb), where.plane, where.origin, where.beside))
        return result if depth > 1 else result[..., 0]

    return over_located(
        one,
        bracket.frames,
        bracket.placements,
        rgb=rgb,
        lead=1,
        front=front,
        back=(depth,) if depth > 1 else (),
        dtype=dtype,
        tiled=tiled,
    )
