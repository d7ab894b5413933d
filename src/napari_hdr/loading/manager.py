"""Micro-Manager's and Pycro-Manager's data sets.

They come as a TIFF for each plane, as MMStack files for each position and each 4 GB, or as NDTiff.
"""

import json
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile

from ..core.errors import reading
from .header import Steps
from .placed_planes import Pixels, Plane, Tick, gathered
from .source import Source
from .values import Metadata, first_positive, positive

TIMES_SOURCE = "Micro-Manager metadata"
_SUFFIXES = (".tif", ".tiff")
_INDEX = "NDTiff.index"
# For each axis, by its name in NDTiff: the keys under which a TIFF's page may give its place.
_PLACE_KEYS = {
    "time": ("FrameIndex", "Frame"),
    "z": ("SliceIndex", "Slice"),
    "channel": ("ChannelIndex",),
    "position": ("PositionIndex",),
}
# And the summary's key for its length. Time has none here: a time-lapse ends where it was stopped.
_LENGTH_KEYS = {"z": "Slices", "channel": "Channels", "position": "Positions"}
# NDTiff's pixel types. All others are grey in 16 bits.
_GREY_IN_8_BITS = 0
_RGB_IN_8_BITS = 2


class _Entry(NamedTuple):
    """What NDTiff's index says of one plane."""

    place: Mapping[str, Tick]
    file: str
    pixels_at: int
    width: int
    height: int
    pixel_type: int
    pixel_compression: int
    metadata_at: int
    metadata_size: int
    metadata_compression: int


def exposure_in(about: Metadata) -> float | None:
    """In seconds. Pycro-Manager writes Exposure, and each camera has a property of its own."""
    cameras = (about.get("Camera"), about.get("Core-Camera"))
    keys = ("Exposure-ms", "Exposure", "ExposureMs", *(f"{name}-Exposure" for name in cameras))
    milliseconds = first_positive(about.get(key) for key in keys)
    return None if milliseconds is None else milliseconds / 1000


def about_page(page: tifffile.TiffPage) -> Metadata:
    """Version 1.4 keeps a single image's metadata in ImageJ's Info, and later ones in a tag."""
    about = page.tags.valueof("MicroManagerMetadata")
    if about is not None:
        return about if isinstance(about, dict) else {}
    imagej = page.tags.valueof("IJMetadata")
    if isinstance(imagej, dict) and len(page.parent.pages) == 1:
        return _json(imagej.get("Info", ""))
    return {}


def _json(text: str | bytes) -> Metadata:
    """Empty unless the text is a JSON object."""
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
    return tuple(p for p in files if p != path and p.suffix.lower() in _SUFFIXES)


def ndtiff_index(path: Path) -> Path | None:
    """Of a folder, or of one of its files. Version 2 has a folder for each resolution."""
    if path.is_dir():
        candidates = [path / _INDEX, path / "Full resolution" / _INDEX]
    elif "NDTiff" in path.name:
        candidates = [path.parent / _INDEX]
    else:
        return None
    return next((index for index in candidates if index.is_file()), None)


def open_ndtiff(index: Path) -> Source:
    with reading(index):
        planes = [plane for entry in _entries(index) if (plane := _plane_of_entry(entry, index))]
        if not planes:
            raise EOFError("it names no image that is there")
        files = tuple(dict.fromkeys(plane.pixels.path for plane in planes))
        with tifffile.TiffFile(files[0]) as tiff:
            summary = _summary(tiff)
        return _described(gathered(planes, {}, (*files, index)), summary, planes[0])


def _entries(index: Path) -> Iterator[_Entry]:
    """An acquisition that was stopped may have left half an entry at the end."""
    with suppress(struct.error, json.JSONDecodeError):
        yield from map(_Entry._make, tifffile.read_ndtiff_index(index))


def _plane_of_entry(entry: _Entry, index: Path) -> Plane | None:
    """None if its file is lost, or ends before the metadata that follows its pixels does."""
    path = index.with_name(Path(entry.file).name)
    if not path.is_file() or entry.metadata_at + entry.metadata_size > path.stat().st_size:
        return None
    size = entry.height, entry.width
    shape = (*size, 3) if entry.pixel_type == _RGB_IN_8_BITS else size
    dtype = np.dtype("u1" if entry.pixel_type in (_GREY_IN_8_BITS, _RGB_IN_8_BITS) else "<u2")
    text = np.fromfile(path, np.uint8, entry.metadata_size, offset=entry.metadata_at).tobytes()
    return _plane(entry.place, Pixels(path, entry.pixels_at, shape, dtype), _json(text))


def open_files(paths: Sequence[Path]) -> Source | None:
    """None unless the files together are one data set, with more to it than a row of frames."""
    planes: list[Plane] = []
    summary: Metadata = {}
    for path in paths:
        if path.suffix.lower() not in _SUFFIXES:
            return None
        with reading(path), tifffile.TiffFile(path) as tiff:
            own = list(_planes_in(tiff, path))
            if not own:
                return None
            planes += own
            summary = summary or _summary(tiff)

    places = np.array([list(plane.place.values()) for plane in planes])
    axes_in_use = np.count_nonzero(np.ptp(places, axis=0))
    a_row_of_frames = len(planes) == len(paths) and axes_in_use < 2
    several_data_sets = len(np.unique(places, axis=0)) < len(planes)
    if a_row_of_frames or several_data_sets:
        return None
    with reading(paths[0]):
        return _described(gathered(planes, _planned(summary), tuple(paths)), summary, planes[0])


def _planes_in(tiff: tifffile.TiffFile, path: Path) -> Iterator[Plane]:
    """Up to the first page that is not as Micro-Manager writes it. One cut short is left out."""
    for page in tiff.pages:
        about = about_page(page)
        stated = {
            axis: next((about[key] for key in keys if key in about), None)
            for axis, keys in _PLACE_KEYS.items()
        }
        has_a_place = any(tick is not None for tick in stated.values())
        if not (has_a_place and page.is_contiguous and page.axes in ("YX", "YXS")):
            return
        offset = page.dataoffsets[0]
        if offset + page.nbytes <= tiff.filehandle.size:
            place = {axis: int(tick or 0) for axis, tick in stated.items()}
            dtype = page.dtype.newbyteorder(tiff.byteorder)
            yield _plane(place, Pixels(path.resolve(), offset, page.shape, dtype), about)


def _plane(place: Mapping[str, Tick], pixels: Pixels, about: Metadata) -> Plane:
    tick = place.get("channel")
    channel = tick if isinstance(tick, str) else str(about.get("Channel", ""))
    pixel_size = positive(about.get("PixelSizeUm") or about.get("PixelSize_um"))
    return Plane(place, pixels, exposure_in(about), channel, pixel_size)


def _summary(tiff: tifffile.TiffFile) -> Metadata:
    """What was known of the acquisition before it began."""
    return (tiff.micromanager_metadata or {}).get("Summary") or {}


def _planned(summary: Metadata) -> dict[str, int]:
    lengths = {axis: positive(summary.get(key)) for axis, key in _LENGTH_KEYS.items()}
    return {axis: int(length) for axis, length in lengths.items() if length}


def _described(source: Source, summary: Metadata, first: Plane) -> Source:
    return replace(source, steps=_steps(summary, first), times_source=TIMES_SOURCE)


def _steps(summary: Metadata, first: Plane) -> Steps:
    """A step of 0 means that none was set. That of z is negative if the stack runs downwards."""
    pixel_size = first.pixel_size or positive(summary.get("PixelSize_um"))
    steps = {
        "T": (positive(summary.get("Interval_ms")), "ms"),
        "Z": (positive(abs(float(summary.get("z-step_um") or 0))), "µm"),
        "Y": (pixel_size, "µm"),
        "X": (pixel_size, "µm"),
    }
    return {axis: (step, unit) for axis, (step, unit) in steps.items() if step}
