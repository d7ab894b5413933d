"""Arrays with several axes, from TIFF, OME-Zarr or a layer: which axis is the exposure?"""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..core.bracket import Space
from ..core.errors import HdrError, reading
from ..core.types import Array, Stack

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # our errors say it better


@dataclass(frozen=True)
class Source:
    """`axes` has a letter for each axis, as in tifffile: Y and X, S for colour, T, Z, C..."""

    data: Stack
    axes: str
    steps: dict[str, tuple[float, str]] = field(default_factory=dict)
    times: Array | None = None  # of each plane
    times_source: str = ""
    labels: tuple[str, ...] = ()

    def planes_last(self) -> "Source":
        """With the axes (..., Y, X[, S]), and without alpha."""
        data, axes = self.data, self.axes
        if "S" in axes:
            data, axes = np.moveaxis(data, axes.index("S"), -1), axes.replace("S", "") + "S"
            data, axes = (data[..., :3], axes) if data.shape[-1] > 2 else (data[..., 0], axes[:-1])
        return replace(self, data=data, axes=axes)

    def space(self, axes: str) -> Space:
        steps = [self.steps.get(axis, (1.0, "")) for axis in axes.replace("S", "")]
        return Space(axes.replace("S", ""), *map(tuple, zip(*steps)))


def exposures_first(
    source: Source, name: str, axis: str | int | None, interleaved: int | None
) -> tuple[Stack, Space, Array | None]:
    """The frames, the space of one frame, and the exposure times if the file has them."""
    source = source.planes_last()
    data, times, further = source.data, source.times, source.axes.split("Y")[0]
    if not further:
        raise HdrError(f"{name} has one frame. A bracket needs at least two: give them all.")
    varying = [] if times is None else [a for a in range(times.ndim) if _varies(times, a)]
    if len(varying) > 1:  # channels and positions commonly have times of their own
        varying = [a for a in varying if further[a] not in "CRMP"]
    if axis is not None:
        text = str(axis).upper()
        at = int(text) if text.isdigit() else further.find(text) if len(text) == 1 else -1
    elif interleaved and "T" in further:
        at = further.index("T")
    else:
        at = 0 if len(further) == 1 else varying[0] if len(varying) == 1 else -1
    if not 0 <= at < len(further):
        axes = ", ".join(f"{a} ({n})" for a, n in zip(further, data.shape))
        raise HdrError(f"{name} has the axes {axes}. Say which is the exposure, with axis.")

    data, axes, steps = np.moveaxis(data, at, 0), source.axes[:at] + source.axes[at + 1 :], {}
    times = None if times is None else _filled(np.moveaxis(times, at, 0))
    count = interleaved or _period(times)
    if count:
        if count < 2 or len(data) % count:
            raise HdrError(f"{name} has {len(data)} frames, which is no multiple of {count}.")
        if count < len(data):
            data = data.reshape(-1, count, *data.shape[1:]).swapaxes(0, 1)
            letter = further[at] if further[at] in "TZ" or "T" in axes else "T"
            step, unit = source.steps.get(letter, (1 / count, ""))
            axes, steps = letter + axes, {letter: (step * count, unit)}
            times = (
                None if times is None else times.reshape(-1, count, *times.shape[1:]).swapaxes(0, 1)
            )
    space = replace(source, steps=source.steps | steps).space(axes)
    return data, space, None if times is None else _compact(times)


def _varies(times: Array, axis: int) -> bool:
    return bool((np.fmax.reduce(times, axis) > np.fmin.reduce(times, axis)).any())


def _filled(times: Array) -> Array | None:
    """Some programs give the time of a stack's first slice alone. Others then have the same."""
    for axis in range(times.ndim - 1, 0, -1):
        if not _varies(times, axis):
            times = np.where(np.isnan(times), np.fmax.reduce(times, axis, keepdims=True), times)
    return times if np.isfinite(times).all() else None


def _compact(times: Array) -> Array:
    """With a length of 1 along each further axis over which they stay the same."""
    for axis in range(1, times.ndim):
        times = times if _varies(times, axis) else times.take([0], axis)
    return times.reshape(-1) if times.size == len(times) else times


def _period(times: Array | None) -> int | None:
    """The length of a bracket that repeats along the axis."""
    if times is None or not _varies(times, 0):
        return None
    lengths = (n for n in range(2, len(times) // 2 + 1) if len(times) % n == 0)
    return next((n for n in lengths if np.array_equal(times[n:], times[:-n])), None)


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zattrs", ".zarray"))


def open_zarr(path: Path, squeeze: bool = True) -> Source:
    """The finest level of an OME-Zarr image, version 0.4 or 0.5, or a plain Zarr array."""
    import dask.array as da
    import zarr

    with reading(path):
        node = zarr.open(path, mode="r")
        if isinstance(node, zarr.Array):
            return unnamed(da.from_zarr(node))
        attributes = dict(node.attrs)
        if "multiscales" not in attributes.get("ome", attributes):
            raise HdrError(f"{path.name} holds no image itself. Name an image's folder inside it.")
        scales = attributes.get("ome", attributes)["multiscales"][0]
        level = scales["datasets"][0]
        data = da.from_zarr(node[level["path"]])
        axes = "".join(axis["name"][0].upper() for axis in scales["axes"])
        sizes = level.get("coordinateTransformations", [{}])[0].get("scale", [1] * len(axes))
        units = [axis.get("unit", "") for axis in scales["axes"]]
        colours = [
            c.get("color")
            for c in attributes.get("ome", attributes).get("omero", {}).get("channels", [])
        ]
        axes = axes.replace("C", "S") if colours == ["FF0000", "00FF00", "0000FF"] else axes
        kept = [n > 1 or not squeeze or axis in "YX" for axis, n in zip(axes, data.shape)]
        data = data[tuple(slice(None) if keep else 0 for keep in kept)]
        steps = dict(zip(axes, zip(map(float, sizes), units)))
        return Source(data, "".join(a for a, keep in zip(axes, kept) if keep), steps)


def unnamed(data: Stack, rgb: bool | None = None) -> Source:
    rgb = data.ndim > 2 and data.shape[-1] in (3, 4) if rgb is None else rgb
    return Source(data, "Q" * (data.ndim - 2 - rgb) + "YX" + "S" * rgb)
