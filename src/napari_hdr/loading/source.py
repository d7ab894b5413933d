"""An array with several axes, and all that its file says about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..core.notes import Note, doubt
from ..core.sensor import Sensor
from ..core.space import POSITION, Space
from ..core.types import Array, Stack

Steps = dict[str, tuple[float, str]]  # by axis: the step, and its unit's symbol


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
    labels: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    origin: dict[str, float] = field(default_factory=dict)
    missing: Array | None = None  # True where a plane was never written
    files: tuple[Path, ...] = ()  # all that it is read from, if that is more than one
    sensor: Sensor = field(default_factory=Sensor)
    notes: tuple[Note, ...] = ()

    @property
    def further(self) -> dict[int, str]:
        """The letters of the axes outside a plane, by their number."""
        return {n: axis for n, axis in enumerate(self.axes) if axis not in "YXS"}

    @property
    def further_shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape[n] for n in self.further)

    @property
    def alpha(self) -> Array | None:
        """Of the first plane, if it has one sample more than grey or colour needs."""
        if "S" not in self.axes or self.data.shape[self.axes.index("S")] in (1, 3):
            return None
        index = [slice(None) if axis in "YX" else 0 for axis in self.axes]
        index[self.axes.index("S")] = -1
        return np.asarray(self.data[tuple(index)][:2048, :2048])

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
        letter = "Q" if "C" in self.axes else "C"

        def for_each_sample(values: Array | None) -> Array | None:
            return None if values is None else values[..., None].repeat(data.shape[-3], -1)

        return replace(
            self,
            data=data,
            axes=self.axes.replace("S", "").replace("YX", f"{letter}YX"),
            times=for_each_sample(self.times),
            missing=for_each_sample(self.missing),
        )

    def squeezed(self) -> "Source":
        """Without the axes that have one entry."""
        kept = [n > 1 or axis in "YX" for axis, n in zip(self.axes, self.data.shape)]
        shape = tuple(n for n in self.further_shape if n > 1)
        return replace(
            self,
            data=self.data[tuple(slice(None) if keep else 0 for keep in kept)],
            axes="".join(axis for axis, keep in zip(self.axes, kept) if keep),
            times=None if self.times is None else self.times.reshape(shape),
            missing=None if self.missing is None else self.missing.reshape(shape),
        )

    def blanked(self) -> "Source":
        """With NaN in the planes that are missing. Its planes must come last."""
        if self.missing is None or not self.missing.any():
            return self
        missing = self.missing.reshape(
            self.missing.shape + (1,) * len(self.axes.split("Y")[1]) + (1,)
        )
        data = np.where(missing, np.float32(np.nan), self.data.astype(np.float32))
        return replace(self, data=data, sensor=once_counts(self.sensor, self.data.dtype))

    def moved(self, axis: int, to: int) -> "Source":
        """With one further axis in another place. Its planes must come last."""
        letters = list(self.axes)
        letters.insert(to, letters.pop(axis))
        return replace(
            self,
            data=np.moveaxis(self.data, axis, to),
            axes="".join(letters),
            times=None if self.times is None else np.moveaxis(self.times, axis, to),
            missing=None if self.missing is None else np.moveaxis(self.missing, axis, to),
        )

    def positions_first(self, place: int = 0) -> "Source":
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
    rgb = data.ndim > 2 and data.shape[-1] in (3, 4) if rgb is None else rgb
    plane = "YXS" if rgb else "YX"
    return Source(data, plane.rjust(data.ndim, "Q"))


def joined(images: Sequence[Source], letter: str = POSITION) -> Source:
    """Images of one shape, along a last further axis. So the others keep their numbers."""
    first = images[0]
    if len(images) == 1:
        return first
    at = len(first.further)

    def of_each(name: str, filler: float) -> Array | None:
        values = [getattr(image, name) for image in images]
        if all(each is None for each in values):
            return None
        blank = np.full(first.further_shape, filler)
        return np.stack([blank if each is None else each for each in values], -1)

    return replace(
        first,
        data=np.stack([image.data for image in images], at),
        axes=first.axes[:at] + letter + first.axes[at:],
        times=of_each("times", np.nan),
        times_source=max(image.times_source for image in images),
        missing=of_each("missing", False),
        files=tuple(dict.fromkeys(file for image in images for file in image.files)),
        notes=tuple(dict.fromkeys(note for image in images for note in image.notes)),
    )


def as_positions(images: Sequence[Source], name: str, pick: object = None) -> Source:
    """A file's images of one shape. Of several shapes, the one picked, or else the largest."""
    from .grouping import SeveralBrackets

    by_shape: dict[object, list[Source]] = {}
    for image in images:
        by_shape.setdefault((image.axes, image.data.shape, image.data.dtype), []).append(image)
    sets = [joined(alike) for alike in by_shape.values()]
    if len(sets) == 1:
        return sets[0]
    shapes = [f"{each.axes} {' × '.join(map(str, each.data.shape))}" for each in sets]
    if str(pick) in map(str, range(1, len(sets) + 1)):
        return sets[int(str(pick)) - 1]
    if pick not in (None, "all"):
        raise SeveralBrackets(name, shapes)
    largest = max(sets, key=lambda each: each.data.size)
    listing = "; ".join(f"{n}: {shape}" for n, shape in enumerate(shapes, 1))
    note = doubt("images", (
        f"{name} holds images of several shapes ({listing}). Number {sets.index(largest) + 1} is "
        "used. Choose another with pick."
    ))  # fmt: skip
    return replace(largest, notes=(*largest.notes, note))
