"""Putting a bracket's frames on the reference's grid."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.filters import enlarge
from ..core.gaps import Gaps
from ..core.pieces import Piece
from ..core.placement import Placement
from ..core.planes import Index, Where, is_huge, is_lazy, over_located, with_channels
from ..core.progress import report
from ..core.sensor import Area, Flat
from ..core.tiles import over_tiles
from ..core.types import Array, Stack
from .coverage import covered_spans, shared_area
from .mosaic import is_mosaic, motion_of_phase
from .motions import any_move, displacement, is_whole_shift, on_grid, translation
from .pose import Pose
from .warp import noise_kept, warp

# Of white. The merge gives no weight to values from here up.
_CLIPPED_PICTURE = 0.985
_CLIPPED_MEASUREMENT = 0.997
_TAPS = 3  # pixels around its source that interpolation draws on
_MOST_SLIP = 0.5  # pixels; chosen by trial
_WITH_FLOW = 0.66  # the share of noise that is kept, on average over all fractions of a pixel


def is_picture(bracket: Bracket) -> bool:
    """Frames of 8 bits are for looking at, and deeper ones for measuring."""
    return bracket.frames.dtype == np.uint8 or bracket.sensor.eight_bit


@dataclass(frozen=True, eq=False)
class Mover:
    """All that moving a plane needs besides its frames and their pose."""

    clips: Array  # (channel, colour)
    channel_axis: int | None
    exact: bool  # as `warp` takes it
    mosaic: bool
    gaps: Gaps
    flat: Flat | None
    dtype: np.dtype

    @classmethod
    def of(cls, bracket: Bracket) -> "Mover":
        picture = is_picture(bracket)
        gaps = bracket.survey.gaps
        flat = bracket.sensor.flat
        clipped_from = _CLIPPED_PICTURE if picture else _CLIPPED_MEASUREMENT
        needs_floats = gaps or (flat is not None and not picture)
        return cls(
            clips=clipped_from * _clip_levels(bracket),
            channel_axis=bracket.channel_axis,
            exact=not picture,
            mosaic=is_mosaic(bracket),
            gaps=gaps,
            flat=flat,
            dtype=np.dtype(np.float32) if needs_floats else bracket.frames.dtype,
        )

    def move(self, piece: Piece, pose: Pose) -> Array:
        frames = self.gaps.blanked(piece.frames) if self.gaps else piece.frames
        frames = frames.astype(self.dtype, copy=False)
        if pose.still:
            return frames
        clip = self.clips[0 if self.channel_axis is None else piece.index[self.channel_axis]]
        out = np.empty_like(frames)
        for n, (frame, matrix) in enumerate(zip(frames, pose.matrices)):
            report("Moving the frames", n / len(frames))
            flow = _full_size_flow(pose, n, frame.shape)
            if self.flat is not None and (flow is not None or any_move(matrix)):
                out[n] = self._warp_under_flat(frame, matrix, flow, clip)
            else:
                self._warp(frame, matrix, flow, clip, out[n])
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
            warp(part, motion_of_phase(matrix, phase), clip, moved, local, self.exact)
            out[own] = moved


def _clip_levels(bracket: Bracket) -> Array:
    """(channel, colour). What was not seen to clip may pass the bits that were seen in use."""
    if bracket.sensor.white is not None:
        highest = bracket.sensor.white
    elif bracket.frames.dtype.kind == "u":
        highest = np.iinfo(bracket.frames.dtype).max
    else:
        highest = np.inf
    return np.fmin(bracket.survey.clips, highest)


def _full_size_flow(pose: Pose, frame: int, shape: tuple[int, ...]) -> Array | None:
    if pose.flow is None or not pose.flow[frame].any():
        return None
    return enlarge(pose.flow[frame], pose.flow_step, shape)


def moved(bracket: Bracket, poses: Stack, area: Area | None) -> Bracket:
    """`poses` broadcasts to the further axes. With an `area`, only that is kept."""
    mover = Mover.of(bracket)
    frames = _moved_frames(bracket, mover, poses)
    sensor = replace(bracket.sensor, counted=bracket.survey.whole_numbers or bracket.sensor.counted)
    space = bracket.space
    if area is not None:
        rows, columns = area
        if mover.mosaic:  # the pattern must start with the same colour
            rows, columns = _from_an_even_start(rows), _from_an_even_start(columns)
        area = rows, columns
        frames = frames[..., rows, columns, :] if bracket.rgb else frames[..., rows, columns]
        sensor = sensor.cropped(area)
        space = space.cropped(rows.start, columns.start)
    place = partial(_placements, size=bracket.size, mosaic=mover.mosaic, area=area)
    if is_lazy(poses):
        placements = poses.map_blocks(place, meta=np.empty((0,) * poses.ndim, object))
    else:
        placements = place(poses)
    placements = np.broadcast_to(placements, bracket.further)
    return replace(bracket, frames=frames, sensor=sensor, space=space, placements=placements)


def _from_an_even_start(part: slice) -> slice:
    return slice(part.start + part.start % 2, part.stop)


def _moved_frames(bracket: Bracket, mover: Mover, poses: Stack) -> Stack:
    rgb = bracket.rgb
    if is_huge(bracket.frames, rgb) and not (mover.mosaic or mover.gaps or mover.flat):
        return _by_tiles(bracket, mover, poses.item(0))
    return over_located(
        lambda frames, where: _moved_plane(mover, frames, rgb, where.plane, where.beside),
        bracket.frames,
        beside=np.broadcast_to(poses, bracket.further),
        rgb=rgb,
        lead=1,
        front=(len(bracket),),
        back=(3,) if rgb else (),
        dtype=mover.dtype,
    )


def _by_tiles(bracket: Bracket, mover: Mover, pose: Pose) -> Stack:
    """Each tile has a margin as wide as the furthest move."""
    rgb = bracket.rgb

    def tile(frames: Array, where: Where) -> Array:
        matrices = on_grid(pose.matrices, translation(np.array(where.origin, float)))
        return _moved_plane(mover, frames, rgb, where.plane, replace(pose, matrices=matrices))

    margin = math.ceil(max(displacement(matrix, bracket.size) for matrix in pose.matrices)) + _TAPS
    return over_tiles(tile, bracket.frames, rgb=rgb, margin=margin, lead=1, dtype=mover.dtype)


def _moved_plane(mover: Mover, frames: Array, rgb: bool, index: Index, pose: Pose) -> Array:
    """`Mover.move`, for frames that have no colour axis if they are grey."""
    frames = mover.move(Piece(with_channels(frames, rgb), index), pose)
    return frames if rgb else frames[..., 0]


def _placements(poses: Array, size: tuple[int, int], mosaic: bool, area: Area | None) -> Array:
    """For each pose a `Placement`, or None if it moves nothing."""
    placements = np.full(poses.shape, None)
    for index, pose in np.ndenumerate(poses):
        if not pose.still:
            placements[index] = _placement(pose, size, mosaic, area)
    return placements


def _placement(pose: Pose, size: tuple[int, int], mosaic: bool, area: Area | None) -> Placement:
    as_warped = [motion_of_phase(matrix, (0, 0)) if mosaic else matrix for matrix in pose.matrices]
    # At a mosaic's edge each colour ends a pixel early.
    margins = [1 if mosaic and not is_whole_shift(matrix) else 0 for matrix in as_warped]
    spans = np.stack([covered_spans(m, size, margin) for m, margin in zip(pose.matrices, margins)])
    if area is not None:
        rows, columns = area
        spans = (spans[:, rows] - columns.start).clip(0, columns.stop - columns.start)
    kept = np.array([noise_kept(matrix, size) for matrix in as_warped])
    if pose.flow is not None:
        kept[pose.flow.any((1, 2, 3))] = _WITH_FLOW
    return Placement(spans, kept, slip=pose.errors.clip(0, _MOST_SLIP), stride=2 if mosaic else 1)


def shared_by(poses: Array, size: tuple[int, int]) -> Area:
    """A large rectangle that every frame covers, in every one of the poses."""
    matrices = np.unique(np.concatenate([pose.matrices for pose in poses.flat]), axis=0)
    area = shared_area(np.stack([covered_spans(matrix, size) for matrix in matrices]))
    if area is None:
        raise HdrError("The frames share no area. Check their shifts.")
    return area
