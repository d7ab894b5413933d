"""One scene at several exposures."""

from collections.abc import Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._version import __version__
from . import limits
from .alpha import alpha_note
from .errors import HdrError
from .exposures import Exposures, as_times
from .files import SOFTWARE
from .notes import Note
from .planes import as_stack, further_shape, is_lazy, plane_shape
from .record import Record
from .sensor import Sensor
from .space import Space
from .survey import GLANCE_PLANES, WHOLE_BYTES, Survey, planes_for_a_thorough_look, take_survey
from .types import Array, Stack

FRAME_TYPES = (np.uint8, np.uint16, np.float32)
_RGB = 3
_RGBA = 4
_ALPHA_CHECKED = 2048  # rows and columns, so that a huge lazy plane is not read for it
_FRACTIONS = 1e-5, 0.3  # the seconds between which photographers write 1/n
_NEAR_A_FRACTION = 0.005
_MOST_CHANNELS = 4  # an axis with no name may be channels if it is no longer than this


class Shared:
    """Never changed once made, so a copy of a layer's metadata need not copy its pixels."""

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


@dataclass(frozen=True, eq=False, repr=False)
class Bracket(Shared):
    """One scene at several exposures, kept in the order given.

    Attributes
    ----------
    frames
        Axes (exposure, ..., row, column[, 3]); NumPy or dask; uint8, uint16 or float32.
        A value that is NaN or masked is missing.
    times
        Each frame's exposure time in seconds. Where channels or positions have their own, give
        the axes (exposure, ...): `times` are then the first plane's, and `plane_times` all.
    rgb
        Whether the last axis is colour. By default it is when its length is 3, or 4 with alpha.
    names
        What to call each frame in messages.
    times_source
        Where the times came from.
    notes
        What was assumed, and what looks wrong.

    Examples
    --------
    >>> hdr.Bracket(np.zeros((2, 48, 64), np.uint16), [0.01, 0.04])
    <Bracket of 2 frames, 64 × 48 grey uint16, 1/100 s to 1/25 s>
    """

    frames: Stack
    times: Array
    _: KW_ONLY
    rgb: bool = None  # type: ignore[assignment]
    names: Sequence[str] = ()
    times_source: str = "given"
    notes: tuple[Note, ...] = ()
    paths: tuple[Path, ...] = ()
    sidecars: tuple[Path, ...] = ()  # the other files that it was read from, such as a list
    sensor: Sensor = field(default_factory=Sensor)
    space: Space = field(default_factory=Space)
    exposures: Exposures = field(default_factory=Exposures)
    placements: Stack | None = None  # once aligned: for each plane a `Placement`, or None
    record: Record = field(default_factory=Record)

    def __post_init__(self) -> None:
        frames = as_frames(self.frames)
        last_axis = frames.shape[-1] if frames.ndim > 3 else None  # after rows and columns
        if last_axis == _RGBA and self.rgb is not False:
            last_plane = frames[(-1,) * (frames.ndim - 3)]
            alpha = np.asarray(last_plane[:_ALPHA_CHECKED, :_ALPHA_CHECKED, -1])
            self._settle(notes=(*self.notes, alpha_note("the frames", alpha)))
            frames = frames[..., :_RGB]
            last_axis = _RGB
        rgb = last_axis == _RGB if self.rgb is None else bool(self.rgb)
        if rgb and last_axis != _RGB:
            raise HdrError(f"RGB frames need a last axis of 3, but the shape is {frames.shape}.")
        names = tuple(self.names) or tuple(f"frame {n}" for n in range(len(frames)))
        if len(names) != len(frames):
            raise HdrError(f"There are {len(frames)} frames but {len(names)} names.")
        times, scales = as_times(self.times, names, further_shape(frames, rgb, 1), self.space.axes)
        if scales is not None:
            self._settle(exposures=replace(self.exposures, scales=scales))
        self._settle(frames=frames, rgb=rgb, names=names, times=times)

    def _settle(self, **fields: object) -> None:
        """Set fields while the frozen bracket is being made."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        height, width = self.size
        further = "".join(f"{n} × " for n in self.further)
        return (
            f"<Bracket of {len(self)} frames, {further}{width} × {height} "
            f"{'RGB' if self.rgb else 'grey'} {self.frames.dtype}, "
            f"{format_time(self.times.min())} to {format_time(self.times.max())}>"
        )

    @property
    def size(self) -> tuple[int, int]:
        height, width = plane_shape(self.frames, self.rgb)[:2]
        return height, width

    @property
    def inputs(self) -> tuple[Path, ...]:
        """Every file that it and its corrections were read from. No output may replace one."""
        return (*self.paths, *self.sidecars, *self.record.files)

    @property
    def further(self) -> tuple[int, ...]:
        return further_shape(self.frames, self.rgb, 1)

    @property
    def order(self) -> Array:
        """Frame numbers from the shortest exposure to the longest."""
        return np.argsort(self.times, kind="stable")

    @property
    def estimated(self) -> bool:
        """Whether the times are only ratios found from the pixels."""
        return self.times_source.startswith("estimated")

    @property
    def plane_times(self) -> Array:
        """(exposure, ...): each plane's times."""
        times = self.times.reshape(-1, *(1,) * len(self.further)) * self.exposures.scales
        return np.broadcast_to(times, (len(self), *self.further))

    @property
    def channel_axis(self) -> int | None:
        """Which of the further axes may have levels and noise of its own."""
        names = self.space.axes[: len(self.further)].ljust(len(self.further), "Q")
        if "C" in names:
            return names.index("C")
        unnamed = [n for n, name in enumerate(names) if name in "QI"]
        return next((n for n in unnamed if 1 < self.further[n] <= _MOST_CHANNELS), None)

    @cached_property
    def _surveys(self) -> "_Surveys":
        return _Surveys(self.frames, self.order, self.rgb, self.channel_axis)

    @property
    def survey(self) -> Survey:
        """Of every plane, unless the stack is lazy and large."""
        return self._surveys.thorough

    @property
    def glance(self) -> Survey:
        """The survey; or of a large lazy stack a few planes, for what needs no more."""
        return self._surveys.quick

    @property
    def white(self) -> float:
        """The value at which the frames clip. If they never do, the top of the bits in use."""
        if self.sensor.white is not None:
            return self.sensor.white
        return 255.0 if self.frames.dtype == np.uint8 else self.survey.white


@dataclass(frozen=True, eq=False)
class _Surveys:
    """Each is taken when it is first asked for. A copy keeps those that were taken."""

    frames: Stack
    order: Array
    rgb: bool
    channel_axis: int | None

    @cached_property
    def thorough(self) -> Survey:
        return self._of(planes_for_a_thorough_look(self.frames, self.rgb))

    @cached_property
    def quick(self) -> Survey:
        if is_lazy(self.frames) and self.frames.nbytes > WHOLE_BYTES:
            return self._of(GLANCE_PLANES)
        return self.thorough

    def _of(self, planes: int) -> Survey:
        return take_survey(self.frames, self.order, self.rgb, self.channel_axis, planes)


def changed(bracket: Bracket, **fields: Any) -> Bracket:
    """Like `replace`, but the same frames are not surveyed again."""
    new = replace(bracket, **fields)
    same_layout = new.rgb == bracket.rgb and new.channel_axis == bracket.channel_axis
    if new.frames is bracket.frames and same_layout and np.array_equal(new.order, bracket.order):
        new._settle(_surveys=copy(bracket._surveys))
    return new


def origin_of(bracket: Bracket) -> dict[str, Any]:
    """What a record says of its inputs, for people."""
    times = bracket.times
    scales = bracket.exposures.scales
    if np.ndim(scales):  # planes have times of their own
        times = times.reshape(-1, *(1,) * (np.ndim(scales) - 1)) * scales
    return {
        "software": f"{SOFTWARE} {__version__}",
        "inputs": [path.name for path in bracket.paths] or list(bracket.names),
        "times": times.tolist(),
        "times_source": bracket.times_source,
    }


def as_frames(data: Any) -> Stack:
    """One array of one of the `FRAME_TYPES`, or an error that says why they are no bracket."""
    if isinstance(data, list | tuple):
        shapes = [np.shape(frame) for frame in data]
        for number, shape in enumerate(shapes):
            if shape != shapes[0]:
                raise HdrError(
                    f"Frame {number} has the shape {shape} but frame 0 has {shapes[0]}. "
                    "Use frames of one size."
                )
    frames = as_stack(data)
    if frames.ndim < 3 or 0 in frames.shape or frames.dtype.kind not in "uif":
        raise HdrError(
            "Frames must be numbers with the axes (exposure, ..., row, column[, 3]), "
            f"not {frames.dtype} of shape {frames.shape}. Stack at least two exposures."
        )
    if len(frames) < 2:
        raise HdrError("A bracket needs at least two frames, and this has one. Add an exposure.")
    limits.check_frames("The bracket", len(frames))
    if frames.dtype in FRAME_TYPES:
        return frames
    byte_swapped_16_bits = frames.dtype.kind == "u" and frames.dtype.itemsize == 2
    return frames.astype(np.uint16 if byte_swapped_16_bits else np.float32)


def format_time(seconds: float) -> str:
    """As a photographer writes it where that is near enough: 1/250 s, 0.4 s."""
    shortest, longest = _FRACTIONS
    if shortest < seconds < longest:
        denominator = round(1 / seconds)
        if abs(denominator * seconds - 1) < _NEAR_A_FRACTION:
            return f"1/{denominator} s"
    return f"{seconds:.3g} s"
