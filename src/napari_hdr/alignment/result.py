"""An alignment, applying it, and the bitmaps that show it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..core.bracket import Bracket, Shared
from ..core.errors import HdrError
from ..core.notes import Note, fact
from ..core.pieces import Piece, key_piece, over_pieces
from ..core.planes import is_lazy
from ..core.record import Record
from ..core.types import Array, Stack
from .bitmaps import Bitmaps, choose_percentile, differing_bits, threshold_at, threshold_bitmaps
from .grey import GreyRange, pyramid, to_grey
from .motions import displacement, unmoved
from .moving import Mover, moved, shared_by
from .pose import CONFIDENT, Finder, Pose
from .timeline import Timeline

_BY_HAND = "align.shifts"  # what a record lacks, if its settings alone would not give this motion


@dataclass(frozen=True, eq=False, repr=False)
class Alignment(Shared):
    """How each frame lies against the reference.

    In a time-lapse the attributes are those of the time point that shows most. `at` gives others.

    Attributes
    ----------
    matrices
        (N, 3, 3), from the reference's (row, column, 1) to that frame's.
    confidence
        (N,), from 0 to 1. Below a half a frame is not `confident`, and follows its neighbour.
    shifts
        (N, 2): how far each frame's centre has moved, in rows and columns.
    flow
        For "flow": (N, row, column, 2), the local motion in pixels, on a grid of `flow_step`.
    mtb, exclusion
        Each frame's threshold bitmap, and the pixels that are trusted in it.
    """

    _pose: Pose
    _bracket: Bracket
    _finder: Finder
    _timeline: Timeline | None = None
    record: Record = field(default_factory=Record, kw_only=True)

    @property
    def matrices(self) -> Array:
        return self._pose.matrices

    @property
    def confidence(self) -> Array:
        return self._pose.confidence

    @property
    def reference(self) -> int:
        return self._finder.reference

    @property
    def flow(self) -> Array | None:
        return self._pose.flow

    @property
    def flow_step(self) -> int:
        return self._pose.flow_step

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        if self._timeline is None:
            return self._pose.notes
        if is_lazy(self._bracket.frames):
            return (fact("time-points", "Each time point is aligned by itself, when it is read."),)
        poses = list(self._timeline.poses.flat)
        moving = [pose for pose in poses if not pose.still]
        if not moving:
            return ()
        size = self._bracket.size
        furthest = max(displacement(matrix, size) for pose in moving for matrix in pose.matrices)
        when = f"{len(moving)} of {len(poses)} time points"
        text = f"Frames were moved at {when}, by up to {furthest:.1f} px."
        first_notes = next((pose.notes for pose in moving if pose.notes), ())
        return fact("time-points", text), *first_notes

    def at(self, *index: int) -> "Alignment":
        """That of one plane of a stack, by its place on the further axes."""
        further = self._bracket.further
        if len(index) != len(further) or not all(0 <= n < size for n, size in zip(index, further)):
            raise HdrError(f"There is no plane {index}. The further axes are {further}.")
        if self._timeline is None:
            return self
        record = self.record.lacking(_BY_HAND)
        return replace(self, _pose=self._timeline.at(index), _timeline=None, record=record)

    @property
    def confident(self) -> Array:
        return self.confidence >= CONFIDENT

    @property
    def shifts(self) -> Array:
        centre = np.append((np.array(self._bracket.size) - 1) / 2, 1)
        moved = self.matrices @ centre
        return moved[:, :2] / moved[:, 2:] - centre[:2]

    def with_shifts(self, shifts: Array) -> "Alignment":
        """Corrected by hand, for every plane alike. Any rotation is kept."""
        shifts = np.asarray(shifts, np.float64)
        if shifts.shape != self.shifts.shape or not (np.abs(shifts) < self._bracket.size).all():
            raise HdrError(
                "Give each frame a shift in rows and columns, less than the frame's size."
            )
        moves = unmoved(len(shifts))
        moves[:, :2, 2] = shifts - self.shifts
        confidence = np.where(moves[:, :2, 2].any(1), 1.0, self.confidence)
        pose = replace(self._pose, matrices=moves @ self.matrices, confidence=confidence, notes=())
        return replace(self, _pose=pose, _timeline=None, record=self.record.lacking(_BY_HAND))

    def apply(self, bracket: Bracket, *, crop: bool = False) -> Bracket:
        """The frames on the reference's grid. Borders that a frame misses will get no weight.

        Frames that need no move are not resampled. `crop` keeps the area that all frames share.
        """
        if (len(bracket), bracket.size) != (len(self.matrices), self._bracket.size):
            raise HdrError(f"This alignment is for {self._bracket}, not for {bracket}.")
        poses = self._poses if bracket.further == self._bracket.further else np.array(self._pose)
        if not is_lazy(poses) and all(pose.still for pose in poses.flat):
            return bracket
        record = bracket.record.then("align", {**self.record.steps["align"], "crop": crop})
        if bracket.frames is not self._bracket.frames or _BY_HAND in self.record.lacks:
            record = record.lacking(_BY_HAND)
        area = self.shared_area if crop else None
        return replace(moved(bracket, poses, area), record=record)

    @property
    def _poses(self) -> Stack:
        return np.array(self._pose) if self._timeline is None else self._timeline.poses

    @cached_property
    def shared_area(self) -> tuple[slice, slice]:
        """The rows and columns that every frame covers, at every time point."""
        return shared_by(np.asarray(self._poses), self._bracket.size)

    @cached_property
    def mtb(self) -> Stack:
        return self.bitmaps().above

    @cached_property
    def exclusion(self) -> Stack:
        return self.bitmaps().trusted

    def bitmaps(self, level: int = 0) -> Bitmaps:
        """Every frame's, at a level of the pyramid. Above level 0, of one plane only."""
        bracket = self._bracket
        tolerance = self._finder.tolerance
        limits = self._finder.limits
        order = bracket.order
        neighbours = [*order[1:], order[-2]]  # the next lighter frame; the lightest has none

        def work(piece: Piece) -> Array:
            greys = [_at_level(frame, limits, level) for frame in piece.frames]
            maps = np.empty((2, len(greys), *greys[0].shape), bool)
            for n, neighbour in zip(order, neighbours):
                percentile = choose_percentile([greys[n], greys[neighbour]], tolerance)
                threshold = threshold_at(greys[n], percentile)
                maps[:, n] = threshold_bitmaps(greys[n], threshold, tolerance)
            return maps[..., None]

        if level:
            return Bitmaps(*work(key_piece(bracket))[..., 0])
        maps = over_pieces(work, bracket, front=(2, len(bracket)), depth=1, dtype=bool)
        return Bitmaps(maps[0], maps[1])

    def difference(self, *, aligned: bool, level: int = 0) -> Array:
        """(N, row, column): trusted bits that differ from the next lighter frame's."""
        piece = key_piece(self._bracket)
        plane = Mover.of(self._bracket).move(piece, self._pose) if aligned else piece.frames
        greys = [_at_level(frame, self._finder.limits, level) for frame in plane]
        out = np.zeros((len(greys), *greys[0].shape), bool)
        for dark, light in pairwise(self._bracket.order):
            # The lighter frame's is replaced in the next turn, unless it is the lightest.
            out[[dark, light]] = differing_bits(greys[dark], greys[light], self._finder.tolerance)
        return out


def _at_level(frame: Array, limits: GreyRange, level: int) -> Array:
    """In grey, at that level of its pyramid, or at the coarsest that it has."""
    grey = to_grey(frame, *limits)
    if not level:
        return grey
    return pyramid(grey, shortest=1)[: level + 1][-1]
