"""One scene at several exposures."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from . import limits
from .errors import HdrError
from .planes import as_stack, further_shape, plane_shape, sample_planes, thinned, with_channels
from .types import Array, Stack

FRAME_TYPES = (np.uint8, np.uint16, np.float32)


class Shared:
    """Never changed once made, so a copy of a layer's metadata need not copy its pixels."""

    def __deepcopy__(self, _: object) -> Any:
        return self

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


@dataclass(frozen=True, eq=False)
class Sensor:
    """What the files or calibration frames say about the camera."""

    black: float | None = None
    white: float | None = None
    linear: bool = False  # known to be, as RAW is
    balance: Array | None = None  # white balance of the camera's own channels
    matrix: Array | None = None  # balanced camera channels to Rec. 709
    flat: Array | None = None  # each pixel's sensitivity, around 1
    f_number: float | None = None  # with `iso`, the settings that the times refer to
    iso: float | None = None


@dataclass(frozen=True)
class Space:
    """Name, step and unit of each axis of one frame, channels aside. Empty when unknown."""

    axes: str = ""
    scale: tuple[float, ...] = ()
    units: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Bracket(Shared):
    """One scene at several exposures, kept in the order given.

    Attributes
    ----------
    frames
        Axes (exposure, ..., row, column[, 3]); NumPy or dask; uint8, uint16 or float32.
    times
        Each frame's exposure time in seconds.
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
    notes: tuple[str, ...] = ()
    paths: tuple[Path, ...] = ()
    sensor: Sensor = field(default_factory=Sensor)
    space: Space = field(default_factory=Space)
    spans: Array | None = None  # (exposure, row, 2): the columns that an aligned frame covers

    def __post_init__(self) -> None:
        frames = as_frames(self.frames)
        if frames.ndim >= 4 and frames.shape[-1] == 4 and self.rgb is not False:
            frames = frames[..., :3]
        rgb = frames.ndim >= 4 and frames.shape[-1] == 3 if self.rgb is None else bool(self.rgb)
        if rgb and (frames.ndim < 4 or frames.shape[-1] != 3):
            raise HdrError(f"RGB frames need a last axis of 3, but the shape is {frames.shape}.")
        names = tuple(self.names) or tuple(f"frame {n}" for n in range(len(frames)))
        if len(names) != len(frames):
            raise HdrError(f"There are {len(frames)} frames but {len(names)} names.")
        times = _as_times(self.times, names)
        for name, value in {"frames": frames, "rgb": rgb, "names": names, "times": times}.items():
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

    @cached_property
    def samples(self) -> list[Array]:
        """A few planes in memory, each (exposure, row, column, channel)."""
        planes = sample_planes(self.frames, rgb=self.rgb, lead=1)
        return [with_channels(plane, self.rgb) for plane in planes]

    @cached_property
    def pixels(self) -> Array:
        """(exposure, pixel, channel): the same scattered pixels in every frame."""
        parts = [thinned(plane, 150_000 // len(self.samples), 1) for plane in self.samples]
        return np.concatenate([p.reshape(len(self), -1, p.shape[-1]) for p in parts], 1)

    @cached_property
    def white(self) -> float:
        """The value at which the frames clip."""
        return find_white(self.samples) if self.sensor.white is None else self.sensor.white


def as_frames(data: Any) -> Stack:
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
    return frames.astype(np.uint16 if frames.dtype.str[1:] == "u2" else np.float32)


def _as_times(times: Any, names: Sequence[str]) -> Array:
    try:
        seconds = np.array([] if times is None else times, np.float64).reshape(-1)
    except (TypeError, ValueError):
        raise HdrError(f"Exposure times must be numbers of seconds, not {times!r}.") from None
    if len(seconds) != len(names):
        raise HdrError(
            f"There are {len(names)} frames but {len(seconds)} exposure times. Give one for each "
            "frame, or find them with estimate_times(frames)."
        )
    for name, time in zip(names, seconds):
        if not 1e-12 <= time <= 1e12:
            raise HdrError(
                f"{name} has an exposure time of {time:g}. Give its seconds, above zero."
            )
    return seconds


def find_white(planes: Sequence[Array]) -> float:
    """Where the values pile up at the top; failing that, the top of the bits in use."""
    if planes[0].dtype == np.uint8:
        return 255.0
    top = max(float(np.fmax.reduce(plane, axis=None)) for plane in planes)
    if not np.isfinite(top):
        top = max(float(np.max(p, where=np.isfinite(p), initial=0)) for p in planes)
    values = np.concatenate([thinned(plane, 500_000, 1).ravel() for plane in planes])
    at_top = np.count_nonzero(values == top)
    just_below = np.count_nonzero((values < top) & (values >= 0.99 * top))
    per_level = just_below / max(0.01 * top, 1) if values.dtype.kind == "u" else just_below / 40
    if top > 0 and at_top >= 4 and at_top > 5 * per_level:
        return top
    if values.dtype.kind == "f":
        return 1.0 if top <= 1 else float(2 ** np.ceil(np.log2(top + 1)) - 1)
    return float(next(2**bits - 1 for bits in (8, 10, 12, 14, 16) if top < 2**bits))


def format_time(seconds: float) -> str:
    """As a photographer writes it where that is near enough: 1/250 s, 0.4 s."""
    if 1e-5 < seconds < 0.3 and abs(round(1 / seconds) * seconds - 1) < 0.005:
        return f"1/{round(1 / seconds)} s"
    return f"{seconds:.3g} s"
