"""One stack from planes that lie anywhere in some files, and each say where they belong."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core import limits
from ..core.space import POSITION
from ..core.types import Array
from .lazy import Index, on_disk, plane_chunks
from .source import IN_PLANE, Source

Tick: TypeAlias = int | str  # a place on one axis: a number, or a name such as a channel's

# By NDTiff's names, which also allows axes of any other name.
_LETTERS = {"time": "T", "z": "Z", "channel": "C", "position": POSITION}
_EVENLY_SPACED = ("time", "z")
_MOST_PLANES = 10**7


class Pixels(NamedTuple):
    """Where a plane's uncompressed samples are."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype


@dataclass(frozen=True)
class Plane:
    place: Mapping[str, Tick]  # by the axis's name
    pixels: Pixels
    seconds: float | None
    channel: str
    pixel_size: float | None  # µm

    def tick(self, axis: str) -> Tick:
        return self.place.get(axis, 0)


def gathered(
    planes: Sequence[Plane], planned: Mapping[str, int], files: tuple[Path, ...]
) -> Source:
    """`planned` has the lengths that some axes were meant to reach."""
    model = planes[0].pixels
    limits.check_size(files[0].name, model.shape[0], model.shape[1], model.dtype.itemsize)
    if any(p.pixels.shape != model.shape or p.pixels.dtype != model.dtype for p in planes):
        raise ValueError("its planes differ in size")
    indices = {
        axis: _indices([plane.tick(axis) for plane in planes], axis, planned.get(axis))
        for axis in _axis_names(planes)
    }
    shape = tuple(map(len, indices.values()))
    if math.prod(shape) > _MOST_PLANES:
        raise ValueError(f"it claims {math.prod(shape):,} planes")

    pixels_at = {}
    times = np.full(shape, np.nan)
    missing = np.ones(shape, bool)
    channels = {}
    for plane in planes:
        index = {axis: of_tick[plane.tick(axis)] for axis, of_tick in indices.items()}
        at = tuple(index.values())
        pixels_at[at] = plane.pixels
        times[at] = plane.seconds or np.nan
        missing[at] = False
        if "channel" in index and plane.channel:
            channels[index["channel"]] = plane.channel

    axes = "".join(_LETTERS.get(axis, "Q") for axis in indices) + IN_PLANE[: len(model.shape)]
    read = partial(_read, pixels_at, model)
    return Source(
        on_disk(files[0], read, shape + model.shape, model.dtype, plane_chunks(axes)),
        axes,
        times=times if np.isfinite(times).any() else None,
        channels=tuple(name for _, name in sorted(channels.items())),
        missing=missing,
        files=files,
    ).squeezed()


def _axis_names(planes: Sequence[Plane]) -> list[str]:
    """The user's own come first."""
    names = {name for plane in planes for name in plane.place}
    return [*sorted(names - _LETTERS.keys()), *(name for name in _LETTERS if name in names)]


def _indices(ticks: Sequence[Tick], axis: str, planned: int | None) -> dict[Tick, int]:
    """Where each tick lies on its axis. Time points and slices that were skipped keep a place."""
    numbers = [tick for tick in ticks if not isinstance(tick, str)]
    in_order: Sequence[Tick]
    if len(numbers) < len(ticks):  # names, which keep the order in which they came
        in_order = list(dict.fromkeys(ticks))
    elif axis in _EVENLY_SPACED or planned:
        stop = max(max(numbers) + 1, planned or 0)
        in_order = range(min(numbers), stop)[: _MOST_PLANES + 1]  # enough to be refused
    else:
        in_order = sorted(set(numbers))
    return {tick: n for n, tick in enumerate(in_order)}


def _read(pixels_at: Mapping[tuple[int, ...], Pixels], model: Pixels, index: Index) -> Array:
    """A part of one plane. One that is missing reads as zeros, until it is blanked."""
    further = index[: -len(model.shape)]
    within = index[-len(model.shape) :]
    at = tuple((n.start or 0) if isinstance(n, slice) else n for n in further)
    if pixels := pixels_at.get(at):
        count = math.prod(pixels.shape)
        plane = np.fromfile(pixels.path, pixels.dtype, count, offset=pixels.offset)
    else:
        plane = np.zeros(model.shape, model.dtype)
    sliced_axes = tuple(np.newaxis for n in further if isinstance(n, slice))
    return plane.reshape(model.shape)[(*sliced_axes, *within)]
