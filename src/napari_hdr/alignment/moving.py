"""Putting a bracket's frames on the reference's grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.filters import enlarge
from ..core.gaps import Gaps
from ..core.pieces import Piece
from ..core.placement import Placement
from ..core.planes import Where, is_huge, is_lazy, over_located, with_channels
from ..core.progress import report
from ..core.sensor import Area, Flat
from ..core.tiles import over_tiles
from ..core.types import Array, Stack
from .mosaic import is_mosaic
from .motions import displacement, translation
from .pose import Pose
from .warp import covered_spans, is_whole_shift, noise_kept, shared_area, warp

_CLIPPED_PICTURE, _CLIPPED_MEASUREMENT = 0.985, 0.997  # of white; the merge gives these no weight
_TAPS = 3  # pixels around its source that interpolation draws on
_MOST_SLIP = 0.5  # pixels
_WITH_FLOW = 0.66  # the share of noise that is kept, on average over all fractions of a pixel


@dataclass(frozen=True, eq=False)
class Mover:
    """All that moving a plane needs besides its frames and their pose."""

    clips: Array  # (channel, colour)
    channel_axis: int | None
    exact: bool
    mosaic: bool
    gaps: Gaps
    flat: Flat | None
    dtype: np.dtype

    @classmethod
    def of(cls, bracket: Bracket) -> "Mover":
        survey, dtype, flat = bracket.survey, bracket.frames.dtype, bracket.sensor.flat
        picture = is_picture(bracket)
        # What was not seen to clip may pass the bits that were seen in use.
        top = np.iinfo(dtype).max if dtype.kind == "u" else np.inf
        clips = np.fmin(survey.clips, top if bracket.sensor.white is None else bracket.white)
        dtype = np.dtype(np.float32) if survey.gaps or (flat and not picture) else dtype
        axis = bracket.channel_axis
        share = _CLIPPED_PICTURE if picture else _CLIPPED_MEASUREMENT
        return cls(share * clips, axis, not picture, is_mosaic(bracket), survey.gaps, flat, dtype)

    def move(self, piece: Piece, pose: Pose) -> Array:
        frames = self.gaps.blanked(piece.frames) if self.gaps else piece.frames
        frames = frames.astype(self.dtype, copy=False)
        if pose.still:
            return frames
        clip = self.clips[0 if self.channel_axis is None else piece.index[self.channel_axis]]
        out = np.empty_like(frames)
        for n, (frame, matrix) in enumerate(zip(frames, pose.matrices)):
            report("Moving the frames", n / len(frames))
            local = pose.flow is not None and pose.flow[n].any()
            flow = enlarge(pose.flow[n], pose.flow_step, frame.shape) if local else None  # type: ignore[index]
            if self.flat is None or not (local or (matrix != np.eye(3)).any()):
                self._warp(frame, matrix, flow, clip, out[n])
            else:
                out[n] = self._warp_under_flat(frame, matrix, flow, clip)
        return out

    def _warp_under_flat(
        self, frame: Array, matrix: Array, flow: Array | None, clip: Array
    ) -> Array:
        """The flat field belongs to the sensor. So it comes off, and goes back on after the move.

        The frame is then as if the camera had not moved, and one flat field serves every frame.
        """
        assert self.flat is not None
        black = self.flat.rough_black
        sensitivity = self.flat.sensitivity(black)
        scene, counts = np.empty((2, *frame.shape), np.float32)
        self._warp(((frame - black) / sensitivity).astype(np.float32), matrix, flow, np.inf, scene)
        self._warp(frame.astype(np.float32), matrix, flow, clip, counts)
        result = np.where(counts >= clip, counts, black + scene * sensitivity)
        if self.dtype.kind == "f":
            return result
        return np.rint(np.nan_to_num(result)).clip(0, np.iinfo(self.dtype).max)

    def _warp(
        self, frame: Array, matrix: Array, flow: Array | None, clip: Array | float, out: Array
    ) -> None:
        if not self.mosaic:
            warp(frame, matrix, clip, out, flow, self.exact)
            return
        for phase in np.ndindex(2, 2):  # each colour of the mosaic is a picture of its own
            own = slice(phase[0], None, 2), slice(phase[1], None, 2)
            part = np.ascontiguousarray(frame[own])
            local = None if flow is None else np.ascontiguousarray(flow[own]) / 2
            moved = np.empty_like(part)
            warp(part, _of_phase(matrix, phase), clip, moved, local, self.exact)
            out[own] = moved


def is_picture(bracket: Bracket) -> bool:
    """Frames of 8 bits are for looking at, and deeper ones for measuring."""
    return bracket.frames.dtype == np.uint8 or bracket.sensor.eight_bit


def _of_phase(matrix: Array, phase: tuple[int, ...]) -> Array:
    """The same motion on the grid of one of a mosaic's four places."""
    to_frame = translation(np.array(phase)) @ np.diag([2.0, 2.0, 1.0])
    return np.linalg.solve(to_frame, matrix @ to_frame)


def moved(bracket: Bracket, poses: Stack, area: Area | None) -> Bracket:
    """`poses` broadcasts to the further axes. With an `area`, only that is kept."""
    mover, rgb = Mover.of(bracket), bracket.rgb
    if area is not None and mover.mosaic:  # the pattern must start with the same colour
        area = tuple(slice(part.start + part.start % 2, part.stop) for part in area)  # type: ignore[assignment]

    def work(plane: Array, where: Where) -> Array:
        frames = mover.move(Piece(with_channels(plane, rgb), where.plane), where.beside)
        return frames if rgb else frames[..., 0]

    layout = {"front": (len(bracket),), "back": (3,) if rgb else (), "dtype": mover.dtype}
    each_plane = np.broadcast_to(poses, bracket.further)
    if is_huge(bracket.frames, rgb) and not (mover.mosaic or mover.gaps or mover.flat):
        frames = _by_tiles(work, bracket, poses.item(0), mover.dtype)
    else:
        frames = over_located(work, bracket.frames, each_plane, rgb=rgb, lead=1, **layout)  # type: ignore[arg-type]
    place = partial(_placements, size=bracket.size, mosaic=mover.mosaic, area=area)
    placements = (
        poses.map_blocks(place, meta=np.empty((0,) * poses.ndim, object))
        if is_lazy(poses)
        else place(poses)
    )
    sensor = replace(bracket.sensor, counted=bracket.survey.whole_numbers or bracket.sensor.counted)
    space = bracket.space
    if area is not None:
        frames, sensor = frames[(..., *area, *(slice(None),) * rgb)], sensor.cropped(area)
        space = space.cropped(area[0].start, area[1].start)
    placements = np.broadcast_to(placements, bracket.further)
    return replace(bracket, frames=frames, sensor=sensor, space=space, placements=placements)


def _by_tiles(
    work: Callable[[Array, Where], Array], bracket: Bracket, pose: Pose, dtype: np.dtype
) -> Stack:
    """Each tile has a margin as wide as the furthest move."""

    def tile(frames: Array, where: Where) -> Array:
        to_plane = translation(np.array(where.origin, float))
        own = np.linalg.solve(to_plane, pose.matrices @ to_plane)
        return work(frames, where._replace(beside=replace(pose, matrices=own)))

    margin = math.ceil(max(displacement(matrix, bracket.size) for matrix in pose.matrices)) + _TAPS
    return over_tiles(tile, bracket.frames, rgb=bracket.rgb, margin=margin, lead=1, dtype=dtype)


def _placements(poses: Array, size: tuple[int, int], mosaic: bool, area: Area | None) -> Array:
    placements = np.full(poses.shape, None)
    for index, pose in np.ndenumerate(poses):
        if not pose.still:
            placements[index] = _placement(pose, size, mosaic, area)
    return placements


def _placement(pose: Pose, size: tuple[int, int], mosaic: bool, area: Area | None) -> Placement:
    grids = [_of_phase(matrix, (0, 0)) if mosaic else matrix for matrix in pose.matrices]
    # At a mosaic's edge each colour ends a pixel early.
    margins = [int(mosaic and not is_whole_shift(grid)) for grid in grids]
    spans = np.stack([covered_spans(m, size, margin) for m, margin in zip(pose.matrices, margins)])
    kept = np.array([noise_kept(grid, size) for grid in grids])
    if pose.flow is not None:
        kept[pose.flow.any((1, 2, 3))] = _WITH_FLOW
    if area is not None:
        spans = (spans[:, area[0]] - area[1].start).clip(0, area[1].stop - area[1].start)
    slip = pose.errors.clip(0, _MOST_SLIP)
    return Placement(spans, kept, slip, 2 if mosaic else 1)


def shared_by(poses: Array, size: tuple[int, int]) -> Area:
    matrices = np.unique(np.concatenate([pose.matrices for pose in poses.flat]), axis=0)
    area = shared_area(np.stack([covered_spans(matrix, size) for matrix in matrices]))
    if area is None:
        raise HdrError("The frames share no area. Check their shifts.")
    return area
