"""Merging so that what moved is shown whole, and once."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.pieces import Piece, key_piece, over_pieces
from ..core.planes import Index, is_huge, is_lazy
from ..core.progress import report
from ..core.settings import About, stage
from ..core.tiles import shared_by_tiles
from ..core.types import Array, Stack
from ..merging.merge import merge
from ..merging.merger import Plane
from ..merging.movement import TOLERANCE
from ..merging.readings import ALONE
from ..merging.result import Merged
from ..merging.steering import Steering
from ..merging.variance import GHOST_THRESHOLD, ghost_variance
from ..response.model import Response
from .grid import Grid
from .paint import apply_paint
from .reference import agreement, choose_reference
from .segments import choose_exposures, find_segments

_VALUES = 8_000_000  # pixels over all frames; ghosts are sought on a grid no finer than this
_VALUES_FOR_REFERENCE = _VALUES // 4
_PLANES_KEPT = 2  # huge ones, whose steering their tiles share
_VALID_RANGE = 0.9  # of white: what an exposure is taken to hold. Chosen by trial.

Steer = Callable[[Plane], Steering]


class _Segments(NamedTuple):
    labels: Array  # on a grid of `step`
    step: int


@dataclass(frozen=True, eq=False, repr=False)
class Deghosted(Merged):
    """A `Merged` with ghosts removed.

    Attributes
    ----------
    reference
        The frame whose instant is shown, for the method "reference".
    segments
        A label for each region that moved.
    """

    reference: int | None = field(default=None, kw_only=True)
    _threshold: float = field(default=GHOST_THRESHOLD, kw_only=True)

    @cached_property
    def segments(self) -> Stack:
        merger = self.merger
        threshold = self._threshold
        grid = Grid.over(self.bracket)
        kept: dict[Index, _Segments] = {}

        def find(piece: Piece) -> _Segments:
            readings, step = grid.read(merger.plane(piece), _VALUES)
            return _Segments(find_segments(ghost_variance(readings)[..., 0], threshold), step)

        def work(piece: Piece) -> Array:
            labels, step = shared_by_tiles(kept, piece.index, lambda: find(piece), 1)
            down, across = (np.arange(part.start, part.stop) // step for part in piece.area)
            return labels[np.ix_(down, across)].astype(np.int32)[..., None]

        return over_pieces(work, self.bracket, depth=1, dtype=np.int32, tiled=grid.huge is not None)


@stage("ghosts")
def deghost(
    bracket: Bracket,
    response: Response | None = None,
    method: Annotated[
        Literal["reference", "segments"],
        About("Agree with one frame, or take the chapter's one exposure a region.", common=True),
    ] = "reference",
    *,
    reference: Annotated[
        int | None,
        About("The frame whose instant is shown. By default the best exposed.", 0, 999, True),
    ] = None,
    tolerance: Annotated[
        float, About("The share by which frames may differ, beyond noise, for 'reference'.", 0, 2)
    ] = TOLERANCE,
    threshold: Annotated[
        float, About("The variance above which a region is a segment.", 0.001, 10)
    ] = GHOST_THRESHOLD,
    paint: Array | None = None,
    **merge_settings: Any,
) -> Deghosted:
    """Merge an aligned bracket, leaving out what the frames disagree on.

    `paint` is a label image of one plane. Label k takes a region from frame k − 1, and any label
    above the number of frames erases a false ghost, so that all frames are merged there.
    """
    plain = merge(bracket, response, **merge_settings)
    count = len(bracket)
    report("Finding ghosts")
    if reference is not None and reference >= count:
        raise HdrError(f"There is no frame {reference}. The reference must be 0 to {count - 1}.")
    if paint is not None and np.shape(paint) != bracket.size:
        raise HdrError(f"The paint has the shape {np.shape(paint)}, but a frame {bracket.size}.")

    grid = Grid.over(bracket)
    key_plane = plain.merger.plane(key_piece(bracket))
    steer: Steer
    if method == "segments":
        reference = None
        steer = partial(_by_segments, grid, threshold)
    else:
        if reference is None:
            coarse = grid.read(key_plane, _VALUES_FOR_REFERENCE, ALONE)
            reference = choose_reference(coarse.readings)
        steer = partial(_by_reference, grid, reference, tolerance)
    if paint is not None:
        steer = partial(_with_paint, steer, np.array(paint))

    return Deghosted(
        bracket,
        replace(plain.merger, steer=_remembering(steer, bracket, key_plane)),
        unit=plain.unit,
        record=plain.record,
        reference=reference,
        _threshold=threshold,
    )


def _by_reference(grid: Grid, reference: int, tolerance: float, plane: Plane) -> Steering:
    # No frame is taken as clipped on another's word, which may be a mover's.
    readings, step = grid.read(plane, _VALUES, ALONE)
    trust = agreement(readings, plane.model.order.tolist(), reference, tolerance)
    return Steering(trust, forced=np.zeros_like(trust), step=step)


def _by_segments(grid: Grid, threshold: float, plane: Plane) -> Steering:
    readings, step = grid.read(plane, _VALUES)
    whites = (plane.model.to_radiance * plane.model.camera.span).min((1, 2, 3))
    forced = choose_exposures(readings, _VALID_RANGE * whites, threshold)
    return Steering(trust=np.ones_like(forced), forced=forced, step=step)


def _with_paint(steer: Steer, paint: Array, plane: Plane) -> Steering:
    steering = steer(plane)
    apply_paint(paint, steering)
    return steering


def _remembering(steer: Steer, bracket: Bracket, key_plane: Plane) -> Steer:
    """Steer a single plane once and now, and a huge one once for all its tiles.

    Any other is steered whenever it is merged, since a stack's steering would fill the memory.
    """
    huge = is_huge(bracket.frames, bracket.rgb)
    if not huge and (bracket.further or is_lazy(bracket.frames)):
        return steer
    kept = {} if bracket.further else {key_plane.piece.index: steer(key_plane)}

    def remembered(plane: Plane) -> Steering:
        return shared_by_tiles(kept, plane.piece.index, lambda: steer(plane), _PLANES_KEPT)

    return remembered
