"""TIFF files: single frames, and stacks with their axes and exposure times."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import tifffile
from tifffile import TiffFile, TiffFrame, TiffPage, TiffPageSeries

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.notes import doubt
from ..core.sensor import Sensor
from ..core.types import Array, Stack
from . import imagej, manager, ome, profiles
from .grouping import Pick
from .header import Header, Shot, Steps, frame_type, orientation_in, shot_from_exif
from .lazy import EAGER, WHOLE_AXIS, Index, on_disk
from .photometric import Conversion, conversion_of, holds_channels
from .source import IN_PLANE, Source, as_positions
from .values import positive

if TYPE_CHECKING:
    import zarr

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # our errors say it better

_PLAINLY = {"is_mmstack": False, "is_ndtiff": False}  # `manager` reads those
_TIMED_PAGES = 5000  # reading every page's own metadata is slow beyond this
_CHUNK = 2048  # pixels
_MICROMETRES = {tifffile.RESUNIT.INCH: 25_400, tifffile.RESUNIT.CENTIMETER: 10_000}
_PRINTED = 20  # µm. A coarser resolution is a printer's, and says nothing of the scene.
# TIFF/EP and DNG keep these in the page itself, and not among its EXIF tags.
_SHOT_TAGS = "ExposureTime", "FNumber", "ShutterSpeedValue", "ApertureValue", "ISOSpeedRatings"


class NamedImage(NamedTuple):
    name: str
    source: Source


class _Outline(NamedTuple):
    """One of a file's images, before its pixels are read."""

    series: int  # the number of tifffile's
    shape: tuple[int, ...]
    axes: str
    element: Element | None = None  # that describes it in OME-XML


@contextmanager
def _opened(path: Path) -> Iterator[TiffFile]:
    with reading(path), _open(path) as tiff:
        yield tiff


def _open(path: Path) -> TiffFile:
    """An OME-TIFF that holds pixels only is opened with the file that describes it."""
    tiff = TiffFile(path, **_PLAINLY)
    try:
        master = ome.metadata_file(ome.parse(tiff.ome_metadata), path)
    except HdrError:
        tiff.close()
        raise
    if master is None:
        return tiff
    tiff.close()
    if master.suffix.lower() in (".ome", ".xml"):
        return TiffFile(path, omexml=master.read_text("utf-8-sig"), **_PLAINLY)
    return TiffFile(master, **_PLAINLY)


def read_header(path: Path) -> Header:
    """Of its first page, as one frame of a folder."""
    with _opened(path) as tiff:
        page = tiff.pages.first
        root = ome.parse(tiff.ome_metadata)
        conversion = conversion_of(page, path.name, tiff.is_imagej)
        # Only the shapes matter here, so each array is a single number that is repeated.
        images = [
            _described(np.broadcast_to(0, outline.shape), outline, tiff)
            for outline in _outlines(tiff, root)
        ]
        stack = as_positions(images, path.name)

        shot = shot_of_page(page)
        if stack.only_time and not shot.time:
            shot = Shot(stack.only_time, source=stack.times_source)
        samples = 3 if conversion and conversion.adds_colour else page.samplesperpixel
        pages = math.prod(stack.further_shape)
        if holds_channels(page):
            pages *= samples
        size = page.imagelength, page.imagewidth
        colour = profiles.from_icc(page.iccprofile) if page.iccprofile else Sensor()
        return Header(
            path,
            shape=(*size, 3) if samples >= 3 else size,
            dtype=frame_type(conversion.dtype if conversion else page.dtype),
            decode=partial(_decode_first_page, path, page.axes, conversion),
            shot=shot,
            orientation=orientation_in({"Orientation": page.tags.valueof("Orientation")}),
            software=page.software,
            pages=pages,
            sensor=colour or Sensor(),
            samples=samples,
            steps=stack.steps,
            one_exposure=bool(stack.only_time),
            unknown_profile=colour is None,
            companions=(*_ome_companions(tiff, root, path), *manager.companions(path)),
        )


def _decode_first_page(
    path: Path, axes: str, conversion: Conversion | None, _: Array | None
) -> Array:
    image = tifffile.imread(path, key=0)
    if axes.startswith("S"):
        image = np.moveaxis(image, 0, -1)
    return conversion.apply(image) if conversion else image


def shot_of_page(page: TiffPage | TiffFrame) -> Shot:
    page = page.aspage()
    if about := manager.about_page(page):
        return Shot(manager.exposure_in(about), source=manager.TIMES_SOURCE)
    tags = {name: page.tags.valueof(name) for name in _SHOT_TAGS}
    if isinstance(exif := page.tags.valueof("ExifTag"), dict):
        tags |= exif
    return shot_from_exif(tags)


def open_stack(path: Path, lazy: bool = False, pick: Pick = None) -> Source:
    return as_positions([image.source for image in open_images(path, lazy)], path.name, pick)


def open_images(path: Path, lazy: bool = False) -> list[NamedImage]:
    """Only an OME-TIFF has several."""
    with _opened(path) as tiff:
        _check_is_whole(tiff)
        root = ome.parse(tiff.ome_metadata)
        outlines = _outlines(tiff, root)
        files = (path, *_ome_companions(tiff, root, path))
        is_large = sum(tiff.series[outline.series].nbytes for outline in outlines) > EAGER
        images = []
        for outline in outlines:
            series = tiff.series[outline.series]
            further_axes = sum(axis not in IN_PLANE for axis in outline.axes)
            data = _pixels(tiff, path, outline, lazy=lazy or is_large or further_axes > 1)
            source = replace(_described(data, outline, tiff), files=files)
            source = _with_missing_planes(source, series)
            source = _with_times_of_pages(source, tiff, series)
            source = _converted(source, series.keyframe, path.name, tiff.is_imagej)
            images.append(NamedImage(series.name or "", source))

    if root is not None and outlines[0].element is not None:
        unwritten = len(root.findall("{*}Image")) - len(images)
        if unwritten > 0:
            note = doubt("unwritten", f"{path.name} is missing {unwritten} of the images it names.")
            images[0] = NamedImage(images[0].name, images[0].source.noting(note))
    return images


def _check_is_whole(tiff: TiffFile) -> None:
    page = tiff.pages.first
    piece = page.chunks if page.is_tiled else page.shape  # that is decoded at once
    limits.check_size(tiff.filename, math.prod(piece[:-1]), piece[-1], page.dtype.itemsize)
    end = max(offset + size for offset, size in zip(page.dataoffsets, page.databytecounts))
    if end > tiff.filehandle.size:
        raise EOFError("it ends early")
    # If the last page names a next one, tifffile would give the pages that are there.
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    if len(link) < tiff.tiff.offsetsize or any(link):
        raise EOFError("pages are missing")


def _outlines(tiff: TiffFile, root: Element | None) -> list[_Outline]:
    first = tiff.series[0]
    if first.kind == "ome":
        return _ome_outlines(tiff, root)
    # tifffile makes a series of each page that was appended by itself. They are one stack.
    count = len(tiff.series)
    if count > 1 and all(series.shape == tiff.pages.first.shape for series in tiff.series):
        return [_Outline(0, (count, *first.shape), "I" + first.axes)]
    return [_Outline(0, first.shape, first.axes)]


def _ome_outlines(tiff: TiffFile, root: Element | None) -> list[_Outline]:
    """Matched by name, since tifffile passes over an image of which no plane was written."""
    if root is None:
        return [_Outline(0, tiff.series[0].shape, tiff.series[0].axes)]
    left = iter(root.findall("{*}Image"))
    outlines = []
    for number, series in enumerate(tiff.series):
        element = next((each for each in left if each.get("Name", "") == (series.name or "")), None)
        outlines.append(_Outline(number, series.shape, series.axes, element))
    return outlines


def _ome_companions(tiff: TiffFile, root: Element | None, path: Path) -> tuple[Path, ...]:
    """The other files of its data set. Bio-Formats may keep the metadata in one of its own."""
    if root is None:
        return ()
    master = path.with_name(tiff.filename)
    files = (master, *ome.files_of(root, master), *path.parent.glob("*.companion.ome"))
    return tuple(file for file in dict.fromkeys(files) if file != path)


def _described(data: Stack, outline: _Outline, tiff: TiffFile) -> Source:
    """With what OME-XML says of it; else ImageJ; else the TIFF's own tags."""
    source = Source(data, outline.axes)
    page = tiff.pages.first
    if outline.element is not None:
        return ome.described(source, outline.element)
    if tiff.imagej_metadata:
        return imagej.described(source, tiff.imagej_metadata, page.resolution)
    return replace(source, steps=_pixel_size(page))


def _pixel_size(page: TiffPage) -> Steps:
    if page.resolutionunit not in _MICROMETRES:
        return {}
    length = _MICROMETRES[page.resolutionunit]
    sizes = {axis: length / (positive(pixels) or 1) for axis, pixels in zip("XY", page.resolution)}
    if max(sizes.values()) >= _PRINTED:
        return {}
    return {axis: (size, "µm") for axis, size in sizes.items()}


def _pixels(tiff: TiffFile, path: Path, outline: _Outline, lazy: bool) -> Stack:
    """Pages that were appended one by one are never lazy."""
    series = tiff.series[outline.series]
    appended = outline.shape != series.shape
    if lazy and not appended:
        width = _CHUNK if series.keyframe.is_tiled else WHOLE_AXIS  # a strip is decoded whole
        sides = {"Y": _CHUNK, "X": width, "S": WHOLE_AXIS}
        chunks = tuple(sides.get(axis, 1) for axis in outline.axes)
        read = partial(_read, path.resolve(), path.stat().st_mtime_ns, outline.series)
        return on_disk(path, read, outline.shape, series.dtype, chunks)
    limits.check_memory(path.name, outline.shape, series.dtype.itemsize)
    data = np.stack([each.asarray() for each in tiff.series]) if appended else series.asarray()
    if data.shape != outline.shape:
        raise EOFError("pages are missing")
    return data


def _read(path: Path, changed: int, series: int, index: Index) -> Array:
    return _as_zarr(path, changed, series)[index]


@lru_cache(maxsize=16)
def _as_zarr(path: Path, changed: int, series: int) -> "zarr.Array":
    """`changed` serves only as a key, so that a file that was written again is opened again."""
    import zarr

    with _open(path) as tiff:
        return zarr.open(tiff.aszarr(series=series, level=0), mode="r")


def _with_missing_planes(source: Source, series: TiffPageSeries) -> Source:
    """tifffile has None for a plane that OME-XML names and no file holds, and reads it as zeros."""
    if series.kind != "ome" or len(series) != math.prod(source.further_shape):
        return source
    missing = np.reshape([page is None for page in series], source.further_shape)
    return replace(source, missing=missing if missing.any() else None)


def _with_times_of_pages(source: Source, tiff: TiffFile, series: TiffPageSeries) -> Source:
    """If it has no others, and the first page gives one."""
    planes = math.prod(source.further_shape)
    if source.times is not None or planes > _TIMED_PAGES or series.is_multifile:
        return source
    if not shot_of_page(series.keyframe).time:
        return source
    appended = source.data.shape != series.shape
    pages = tiff.pages if appended else series
    shots = [Shot() if page is None else shot_of_page(page) for page in pages]
    if len(shots) != planes:
        return source
    times = np.reshape([shot.time or np.nan for shot in shots], source.further_shape)
    return replace(source, times=times, times_source=shots[0].source)


def _converted(source: Source, page: TiffPage, name: str, from_imagej: bool) -> Source:
    """As grey, RGB or channels."""
    if page.iccprofile:
        source = replace(source, sensor=profiles.from_icc(page.iccprofile) or Sensor())
    if holds_channels(page):
        return source.not_colour()
    conversion = conversion_of(page, name, from_imagej)
    if conversion is None:
        return source
    source = source.planes_last()
    axes = source.axes + "S" if conversion.adds_colour else source.axes
    return replace(source, data=_applied(conversion, source.data), axes=axes)


def _applied(conversion: Conversion, data: Stack) -> Stack:
    if isinstance(data, np.ndarray):
        return conversion.apply(data)
    if conversion.adds_colour:
        layout = {"new_axis": data.ndim, "chunks": (*data.chunks, (3,))}
        return data.map_blocks(conversion.apply, dtype=conversion.dtype, **layout)
    return data.map_blocks(conversion.apply, dtype=conversion.dtype)
