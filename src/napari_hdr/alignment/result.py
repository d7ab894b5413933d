"""An alignment, applying it, and the bitmaps that show it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..core.bracket import Bracket, Shared
from ..core.errors import HdrError
from ..core.planes import over_planes, with_channels
from ..core.progress import report
from ..core.types import Array, Stack
from .grey import cumulative, grey_range, pyramid, to_grey
from .mtb import Bitmaps, choose_percentile, level_at, threshold_bitmaps
from .warp import covered_spans, shared_area, warp

_CLIPPED = 0.985  # of white


@dataclass(frozen=True, eq=False, repr=False)
class Alignment(Shared):
    """How each frame lies against the reference.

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

    matrices: Array
    confidence: Array
    reference: int
    _bracket: Bracket
    _tolerance: int = 4
    flow: Array | None = field(default=None, kw_only=True)
    flow_step: int = field(default=1, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def confident(self) -> Array:
        return self.confidence >= 0.5

    @property
    def shifts(self) -> Array:
        centre = np.append((np.array(self._bracket.size) - 1) / 2, 1)
        moved = self.matrices @ centre
        return moved[:, :2] / moved[:, 2:] - centre[:2]

    def with_shifts(self, shifts: Array) -> "Alignment":
        """Corrected by hand. Any rotation is kept."""
        shifts = np.asarray(shifts, np.float64)
        if shifts.shape != self.shifts.shape or not (np.abs(shifts) < self._bracket.size).all():
            raise HdrError(
                "Give each frame a shift in rows and columns, less than the frame's size."
            )
        moves = np.tile(np.eye(3), (len(shifts), 1, 1))
        moves[:, :2, 2] = shifts - self.shifts
        confidence = np.where(moves[:, :2, 2].any(1), 1.0, self.confidence)
        return replace(self, matrices=moves @ self.matrices, confidence=confidence, notes=())

    def apply(self, bracket: Bracket, *, crop: bool = False) -> Bracket:
        """The frames on the reference's grid. Borders that a frame misses will get no weight.

        Frames that need no move are not resampled. `crop` keeps the area that all frames share.
        """
        if (len(bracket), bracket.size) != (len(self.matrices), self._bracket.size):
            raise HdrError(f"This alignment is for {self._bracket}, not for {bracket}.")
        if self.flow is None and (self.matrices == np.eye(3)).all():
            return bracket
        from ..core.filters import enlarge

        matrices, flows, step = self.matrices, self.flow, self.flow_step
        rgb, size, clip = bracket.rgb, bracket.size, _CLIPPED * bracket.white

        def work(plane: Array) -> Array:
            out = np.empty_like(plane)
            for n, (frame, moved) in enumerate(zip(*(with_channels(p, rgb) for p in (plane, out)))):
                report("Moving the frames", n / len(plane))
                local = (
                    [enlarge(flows[n], step, size)] if flows is not None and flows[n].any() else []
                )
                warp(frame, matrices[n], clip, moved, *local)
            return out

        frames = over_planes(
            work, bracket.frames, rgb=rgb, lead=1, front=(len(bracket),), back=(3,) * rgb,
            dtype=bracket.frames.dtype,
        )  # fmt: skip
        sensor = replace(bracket.sensor, white=bracket.white)
        if not crop:
            return replace(bracket, frames=frames, spans=self._spans, sensor=sensor)
        area: Any = (..., *self.shared_area, *(slice(None),) * rgb)
        sensor = replace(sensor, flat=None if sensor.flat is None else sensor.flat[area])
        return replace(bracket, frames=frames[area], spans=None, sensor=sensor)

    @cached_property
    def _spans(self) -> Array:
        return np.stack([covered_spans(matrix, self._bracket.size) for matrix in self.matrices])

    @property
    def shared_area(self) -> tuple[slice, slice]:
        """The rows and columns that every frame covers."""
        if (area := shared_area(self._spans)) is None:
            raise HdrError("The frames share no area. Check their shifts.")
        return area

    @cached_property
    def mtb(self) -> Stack:
        return self.bitmaps().above

    @cached_property
    def exclusion(self) -> Stack:
        return self.bitmaps().trusted

    def bitmaps(self, level: int = 0) -> Bitmaps:
        """Every frame's, at a level of the pyramid. Above level 0, of the middle plane only."""
        bracket, tolerance = self._bracket, self._tolerance
        rgb, limits = bracket.rgb, grey_range(bracket.samples[0], bracket.white)
        order = bracket.order

        def work(plane: Array) -> Array:
            greys = [_at_level(frame, limits, level) for frame in with_channels(plane, rgb)]
            maps = np.empty((2, len(greys), *greys[0].shape), bool)
            for n, neighbour in zip(order, [*order[1:], order[-2]]):
                percentile = choose_percentile([greys[n], greys[neighbour]], tolerance)
                split = level_at(cumulative(greys[n]), percentile)
                maps[:, n] = threshold_bitmaps(greys[n], split, tolerance)
            return maps

        if level:
            return Bitmaps(*work(bracket.samples[0] if rgb else bracket.samples[0][..., 0]))
        maps = over_planes(
            work, bracket.frames, rgb=rgb, lead=1, front=(2, len(bracket)), dtype=bool
        )
        return Bitmaps(maps[0], maps[1])

    def difference(self, *, aligned: bool, level: int = 0) -> Array:
        """(N, row, column): trusted bits that differ from the next lighter frame's."""
        bracket = self._bracket
        plane, limits = bracket.samples[0], grey_range(bracket.samples[0], bracket.white)
        if aligned:
            frames = plane if bracket.rgb else plane[..., 0]
            plane = self.apply(Bracket(frames, bracket.times, rgb=bracket.rgb)).samples[0]
        greys = [_at_level(frame, limits, level) for frame in plane]
        out = np.zeros((len(greys), *greys[0].shape), bool)
        for pair in pairwise(bracket.order):
            percentile = choose_percentile([greys[n] for n in pair], self._tolerance)
            splits = [level_at(cumulative(greys[n]), percentile) for n in pair]
            a, b = (threshold_bitmaps(greys[n], s, self._tolerance) for n, s in zip(pair, splits))
            out[list(pair)] = (a.above ^ b.above) & a.trusted & b.trusted
        return out


def _at_level(frame: Array, limits: tuple[float, float], level: int) -> Array:
    grey = to_grey(frame, *limits)
    return pyramid(grey, 1)[: level + 1][-1] if level else grey
