"""Micro-Manager's and Pycro-Manager's data sets: planes that each say where they belong.

They come as a TIFF for each plane, as MMStack files for each position and each 4 GB, or as NDTiff.
"""

import json
import math
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ..core import limits
from ..core.errors import reading
from ..core.space import POSITION
from ..core.types import Array
from .header import positive
from .lazy import on_disk, plane_chunks
from .source import Source, Steps

TIMES_SOURCE = "Micro-Manager metadata"
_INDEX = "NDTiff.index"
# For each axis: its name in NDTiff, a plane's keys for its place, and the summary's for its length.
_AXES = {
    "T": ("time", ("FrameIndex", "Frame"), "Frames"),
    "Z": ("z", ("SliceIndex", "Slice"), "Slices"),
    "C": ("channel", ("ChannelIndex",), "Channels"),
    POSITION: ("position", ("PositionIndex",), "Positions"),
}
_LETTERS = {name: letter for letter, (name, _, _) in _AXES.items()}
_NDTIFF_RGB = 2  # a pixel type. 0 is grey in 8 bits, and the others are grey in 16.
_MOST_PLANES = 10**7


class _Pixels(NamedTuple):
    """Where a plane's uncompressed samples are."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype


@dataclass(frozen=True)
class _Plane:
    place: Mapping[str, int | str]  # by NDTiff's names
    pixels: _Pixels
    seconds: float | None
    channel: str
    pixel_size: float | None

    @classmethod
    def of(cls, place: Mapping[str, Any], pixels: _Pixels, about: Mapping[str, Any]) -> "_Plane":
        channel = place.get("channel")
        name = channel if isinstance(channel, str) else str(about.get("Channel", ""))
        size = positive(about.get("PixelSizeUm") or about.get("PixelSize_um"))
        return cls(place, pixels, exposure_in(about), name, size)


def exposure_in(about: Mapping[str, Any]) -> float | None:
    """In seconds. Pycro-Manager writes Exposure, and each camera has a property of its own."""
    cameras = (about.get("Camera"), about.get("Core-Camera"))
    keys = ("Exposure-ms", "Exposure", "ExposureMs", *(f"{name}-Exposure" for name in cameras))
    milliseconds = next(filter(None, (positive(about.get(key)) for key in keys)), None)
    return milliseconds and milliseconds / 1000


def about_page(page: tifffile.TiffPage) -> dict[str, Any]:
    """Version 1.4 keeps a single image's metadata in ImageJ's Info, and later ones in a tag."""
    about = page.tags.valueof("MicroManagerMetadata")
    if about is None and isinstance(imagej := page.tags.valueof("IJMetadata"), dict):
        about = _json(imagej.get("Info", "")) if len(page.parent.pages) == 1 else None
    return about if isinstance(about, dict) else {}


def _json(text: str | bytes) -> dict[str, Any]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def listed_times(text: str) -> dict[str, float]:
    """By file name, from the metadata.txt that is written beside separate images."""
    entries = [e for e in _json(text).values() if isinstance(e, dict) and "FileName" in e]
    times = {Path(str(entry["FileName"])).name: exposure_in(entry) for entry in entries}
    return {name: time for name, time in times.items() if time}


def companions(path: Path) -> tuple[Path, ...]:
    """The other files of an MMStack or NDTiff data set, which all begin alike."""
    start = re.match(r".*(MMStack|NDTiffStack)", path.name)
    if start is None:
        return ()
    files = sorted(p for p in path.parent.iterdir() if p.name.startswith(start[0]))
    return tuple(p for p in files if p != path and p.suffix.lower() in (".tif", ".tiff"))


def ndtiff_index(path: Path) -> Path | None:
    """Of a folder, or of one of its files. Version 2 has a folder for each resolution."""
    folders = (path, path / "Full resolution") if path.is_dir() else (path.parent,)
    found = next((f / _INDEX for f in folders if (f / _INDEX).is_file()), None)
    return found if path.is_dir() or "NDTiff" in path.name else None


def open_ndtiff(index: Path) -> Source:
    planes = []
    with reading(index):
        for place, name, offset, width, height, kind, _, start, size, _ in _entries(index):
            path = index.with_name(Path(name).name)
            if path.is_file() and start + size <= path.stat().st_size:
                shape = (height, width, 3) if kind == _NDTIFF_RGB else (height, width)
                dtype = np.dtype("u1" if kind in (0, _NDTIFF_RGB) else "<u2")
                about = _json(np.fromfile(path, np.uint8, size, offset=start).tobytes())
                planes.append(_Plane.of(place, _Pixels(path, offset, shape, dtype), about))
        if not planes:
            raise EOFError("it names no image that is there")
        files = tuple(dict.fromkeys(plane.pixels.path for plane in planes))
        with tifffile.TiffFile(files[0]) as tiff:
            summary = (tiff.micromanager_metadata or {}).get("Summary", {})
        return _assembled(planes, summary, (*files, index), planned=False)


def _entries(index: Path) -> Iterator[tuple[Any, ...]]:
    """An acquisition that was stopped may have left half an entry at the end."""
    with suppress(struct.error, json.JSONDecodeError):
        yield from tifffile.read_ndtiff_index(index)


def open_files(paths: Sequence[Path]) -> Source | None:
    """None unless the files together are one data set, with more to it than a row of frames."""
    planes: list[_Plane] = []
    summary: dict[str, Any] = {}
    for path in paths:
        if path.suffix.lower() not in (".tif", ".tiff"):
            return None
        with reading(path), tifffile.TiffFile(path) as tiff:
            if not (own := list(_planes_in(tiff, path))):
                return None
            planes += own
            summary = summary or (tiff.micromanager_metadata or {}).get("Summary") or {}
    places = np.array([list(plane.place.values()) for plane in planes])
    a_row_of_frames = len(planes) == len(paths) and np.count_nonzero(np.ptp(places, axis=0)) < 2
    if a_row_of_frames or len(np.unique(places, axis=0)) < len(planes):
        return None
    with reading(paths[0]):
        return _assembled(planes, summary, tuple(paths), planned=True)


def _planes_in(tiff: tifffile.TiffFile, path: Path) -> Iterator[_Plane]:
    for page in tiff.pages:
        about = about_page(page)
        numbers = {
            name: next((about[key] for key in keys if key in about), None)
            for name, keys, _ in _AXES.values()
        }
        placed = any(number is not None for number in numbers.values())
        if not (placed and page.is_contiguous and page.axes in ("YX", "YXS")):
            return
        if page.dataoffsets[0] + page.nbytes <= tiff.filehandle.size:
            dtype = page.dtype.newbyteorder(tiff.byteorder)
            pixels = _Pixels(path.resolve(), page.dataoffsets[0], page.shape, dtype)
            yield _Plane.of({name: int(n or 0) for name, n in numbers.items()}, pixels, about)


def _assembled(
    planes: list[_Plane], summary: Mapping[str, Any], files: tuple[Path, ...], planned: bool
) -> Source:
    """With `planned`, an axis is as long as the summary says that it was meant to be."""
    first = planes[0].pixels
    limits.check_size(files[0].name, first.shape[0], first.shape[1], first.dtype.itemsize)
    if any(plane.pixels[2:] != first[2:] for plane in planes):
        raise ValueError("its planes differ in size")
    names = {name for plane in planes for name in plane.place}
    order = [*sorted(names - _LETTERS.keys()), *(name for name in _LETTERS if name in names)]
    letters = "".join(_LETTERS.get(name, "Q") for name in order)
    ticks = []
    for name, letter in zip(order, letters):
        length = positive(summary.get(_AXES[letter][2])) if planned else None
        ticks.append(_ticks([plane.place.get(name, 0) for plane in planes], name, length))
    shape = tuple(map(len, ticks))
    if math.prod(shape) > _MOST_PLANES:
        raise ValueError(f"it claims {math.prod(shape):,} planes")

    times, missing = np.full(shape, np.nan), np.ones(shape, bool)
    table, channels = {}, {}
    for plane in planes:
        index = tuple(each[plane.place.get(name, 0)] for name, each in zip(order, ticks))
        table[index], times[index], missing[index] = plane.pixels, plane.seconds or np.nan, False
        if "C" in letters and plane.channel:
            channels[index[letters.index("C")]] = plane.channel
    axes = letters + "YXS"[: len(first.shape)]
    read = partial(_read, table, first)
    return Source(
        on_disk(files[0], read, shape + first.shape, first.dtype, plane_chunks(axes)),
        axes,
        _steps(summary, planes[0].pixel_size),
        times if np.isfinite(times).any() else None,
        TIMES_SOURCE,
        channels=tuple(name for _, name in sorted(channels.items())),
        missing=missing,
        files=files,
    ).squeezed()


def _ticks(values: list[Any], name: str, planned: float | None) -> dict[Any, int]:
    """Where each value lies on its axis. Time points and slices that were skipped keep a place."""
    if any(isinstance(value, str) for value in values):
        ticks: Sequence[Any] = list(dict.fromkeys(values))
    elif name in ("time", "z") or planned:
        stop = max(max(values) + 1, int(planned or 0) if name != "time" else 0)
        ticks = range(min(values), stop)[: _MOST_PLANES + 1]
    else:
        ticks = sorted(set(values))
    return {value: n for n, value in enumerate(ticks)}


def _steps(summary: Mapping[str, Any], pixel_size: float | None) -> Steps:
    """A step of 0 means that none was set."""
    pixel_size = pixel_size or positive(summary.get("PixelSize_um"))
    steps = {
        "T": (positive(summary.get("Interval_ms")), "ms"),
        "Z": (positive(abs(float(summary.get("z-step_um") or 0))), "µm"),
        "Y": (pixel_size, "µm"),
        "X": (pixel_size, "µm"),
    }
    return {axis: (step, unit) for axis, (step, unit) in steps.items() if step}


def _read(table: Mapping[tuple[int, ...], _Pixels], model: _Pixels, index: Any) -> Array:
    """A part of one plane. One that is missing reads as zeros, until it is blanked."""
    further, within = index[: -len(model.shape)], index[-len(model.shape) :]
    place = tuple((n.start or 0) if isinstance(n, slice) else n for n in further)
    if (pixels := table.get(place)) is None:
        plane = np.zeros(model.shape, model.dtype)
    else:
        plane = np.fromfile(
            pixels.path, pixels.dtype, math.prod(pixels.shape), offset=pixels.offset
        )
    kept = tuple(np.newaxis for n in further if isinstance(n, slice))
    return plane.reshape(model.shape)[(*kept, *within)]
