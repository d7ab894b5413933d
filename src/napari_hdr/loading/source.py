"""An array with several axes, and all that its file says about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..core.notes import Note, doubt
from ..core.sensor import Sensor
from ..core.space import POSITION, Space
from ..core.types import Array, Stack
from .grouping import Pick, SeveralBrackets, numbered, picked_index
from .header import Steps

IN_PLANE = "YXS"  # the axes of one plane: rows, columns, and a pixel's samples
_ALPHA_LOOKED_AT = 2048  # rows and columns, since a plane may be huge


@dataclass(frozen=True, eq=False)
class Source:
    """`axes` has a letter for each axis, as in `Space`, and S for colour.

    `times` and `missing` have an entry for each plane.
    """

    data: Stack
    axes: str
    steps: Steps = field(default_factory=dict)
    times: Array | None = None
    times_source: str = ""
    labels: tuple[str, ...] = ()  # of the planes
    channels: tuple[str, ...] = ()
    origin: dict[str, float] = field(default_factory=dict)
    missing: Array | None = None  # True where a plane was never written
    files: tuple[Path, ...] = ()  # all that it is read from, if that is more than one
    sensor: Sensor = field(default_factory=Sensor)
    notes: tuple[Note, ...] = ()

    @property
    def further(self) -> dict[int, str]:
        """The letters of the axes outside a plane, by their number."""
        return {n: axis for n, axis in enumerate(self.axes) if axis not in IN_PLANE}

    @property
    def further_shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape[n] for n in self.further)

    @property
    def only_time(self) -> float | None:
        """The time that all of its planes share, if they do."""
        if self.times is None:
            return None
        known = np.unique(self.times[np.isfinite(self.times)])
        return float(known[0]) if len(known) == 1 else None

    @property
    def alpha(self) -> Array | None:
        """Of the first plane, if it has one sample more than grey or colour needs."""
        if "S" not in self.axes or self.data.shape[self.axes.index("S")] in (1, 3):
            return None
        index = [slice(None) if axis in "YX" else 0 for axis in self.axes]
        index[self.axes.index("S")] = -1
        return np.asarray(self.data[tuple(index)][:_ALPHA_LOOKED_AT, :_ALPHA_LOOKED_AT])

    def noting(self, *notes: Note) -> "Source":
        return replace(self, notes=(*self.notes, *notes))

    def rearranged(self, data: Stack, axes: str, likewise: Callable[[Array], Array]) -> "Source":
        """With its planes in other places. `likewise` moves what is known of each with it."""
        return replace(
            self,
            data=data,
            axes=axes,
            times=None if self.times is None else likewise(self.times),
            missing=None if self.missing is None else likewise(self.missing),
        )

    def planes_last(self) -> "Source":
        """With the axes (..., Y, X[, S]), and without alpha."""
        if "S" not in self.axes:
            return self
        data = np.moveaxis(self.data, self.axes.index("S"), -1)
        axes = self.axes.replace("S", "")
        if data.shape[-1] < 3:
            return replace(self, data=data[..., 0], axes=axes)
        return replace(self, data=data[..., :3], axes=axes + "S")

    def not_colour(self) -> "Source":
        """With a pixel's samples as the last further axis."""
        if "S" not in self.axes:
            return self
        data = np.moveaxis(self.data, self.axes.index("S"), -3)
        samples = data.shape[-3]
        letter = "Q" if "C" in self.axes else "C"
        axes = self.axes.replace("S", "").replace("YX", f"{letter}YX")
        return self.rearranged(data, axes, lambda values: values[..., None].repeat(samples, -1))

    def squeezed(self) -> "Source":
        """Without the axes that have one entry."""
        kept = [n > 1 or axis in "YX" for axis, n in zip(self.axes, self.data.shape)]
        data = self.data[tuple(slice(None) if keep else 0 for keep in kept)]
        axes = "".join(axis for axis, keep in zip(self.axes, kept) if keep)
        further_shape = tuple(n for n in self.further_shape if n > 1)
        return self.rearranged(data, axes, lambda values: values.reshape(further_shape))

    def blanked(self) -> "Source":
        """With NaN in the planes that are missing. Its planes must come last."""
        if self.missing is None or not self.missing.any():
            return self
        axes_of_a_plane = tuple(range(self.missing.ndim, self.data.ndim))
        missing = np.expand_dims(self.missing, axes_of_a_plane)
        data = np.where(missing, np.float32(np.nan), self.data.astype(np.float32))
        return replace(self, data=data, sensor=once_counts(self.sensor, self.data.dtype))

    def moved(self, axis: int, to: int) -> "Source":
        """With one further axis in another place. Its planes must come last."""
        letters = list(self.axes)
        letters.insert(to, letters.pop(axis))

        def move(values: Stack) -> Stack:
            return np.moveaxis(values, axis, to)

        return self.rearranged(move(self.data), "".join(letters), move)

    def positions_first(self, place: int = 0) -> "Source":
        """First among the axes from `place` on."""
        at = self.axes.find(POSITION, place)
        return self if at < 0 else self.moved(at, place)

    def space(self, first: int = 0) -> Space:
        """Of its axes from the `first` on."""
        sizes = dict(zip(self.axes[first:], self.data.shape[first:]))
        axes = self.axes[first:].replace("S", "")
        scale, units = zip(*(self.steps.get(axis, (1.0, "")) for axis in axes))
        channels = self.channels if sizes.get("C", 1) == len(self.channels) else ()
        origin = tuple(self.origin.get(axis, 0.0) for axis in axes)
        return Space(axes, scale, units, channels, origin if any(origin) else ())


def once_counts(sensor: Sensor, dtype: np.dtype) -> Sensor:
    """For frames of that type that become floats, to hold NaN."""
    if dtype.kind == "f":
        return sensor
    return replace(sensor, counted=True, eight_bit=dtype == np.uint8)


def unnamed(data: Stack, rgb: bool | None = None) -> Source:
    """Of an array whose axes have no names. By default a last one of 3 or 4 is colour."""
    if rgb is None:
        rgb = data.ndim > 2 and data.shape[-1] in (3, 4)
    plane = "YXS" if rgb else "YX"
    return Source(data, plane.rjust(data.ndim, "Q"))


def joined(images: Sequence[Source], letter: str = POSITION) -> Source:
    """Images of one shape, along a last further axis. So the others keep their numbers."""
    first = images[0]
    if len(images) == 1:
        return first
    at = len(first.further)

    def side_by_side(values: list[Array | None], filler: float) -> Array | None:
        if all(each is None for each in values):
            return None
        blank = np.full(first.further_shape, filler)
        return np.stack([blank if each is None else each for each in values], -1)

    return replace(
        first,
        data=np.stack([image.data for image in images], at),
        axes=first.axes[:at] + letter + first.axes[at:],
        times=side_by_side([image.times for image in images], np.nan),
        times_source=max(image.times_source for image in images),  # one that is not empty
        missing=side_by_side([image.missing for image in images], False),
        files=tuple(dict.fromkeys(file for image in images for file in image.files)),
        notes=tuple(dict.fromkeys(note for image in images for note in image.notes)),
    )


def as_positions(images: Sequence[Source], name: str, pick: Pick = None) -> Source:
    """A file's images of one shape. Of several shapes, the one picked, or else the largest."""
    by_shape: dict[object, list[Source]] = {}
    for image in images:
        by_shape.setdefault((image.axes, image.data.shape, image.data.dtype), []).append(image)
    sets = [joined(alike) for alike in by_shape.values()]
    if len(sets) == 1:
        return sets[0]
    if (picked := picked_index(pick, len(sets))) is not None:
        return sets[picked]
    shapes = [f"{each.axes} {' × '.join(map(str, each.data.shape))}" for each in sets]
    if pick not in (None, "all"):
        raise SeveralBrackets(name, shapes)
    largest = max(sets, key=lambda each: each.data.size)
    text = (
        f"{name} holds images of several shapes ({numbered(shapes)}). Number "
        f"{sets.index(largest) + 1} is used. Choose another with pick."
    )
    return largest.noting(doubt("images", text))
