"""TIFF files: single frames, and stacks with their axes and exposure times."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import tifffile

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.notes import doubt
from ..core.sensor import Sensor
from ..core.types import Array, Stack
from . import imagej, manager, ome, profiles
from .header import Header, Shot, only_time, positive, shot_from_exif
from .lazy import EAGER, on_disk
from .photometric import Conversion, conversion_of, holds_channels
from .source import Source, Steps, as_positions

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # our errors say it better

_TIMED_PAGES = 5000  # reading every page's own metadata is slow beyond this
_CHUNK = 2048  # pixels
_MICROMETRES = {tifffile.RESUNIT.INCH: 25_400, tifffile.RESUNIT.CENTIMETER: 10_000}
_PRINTED = 20  # µm. A coarser resolution is a printer's, and says nothing of the scene.


@contextmanager
def opened(path: Path) -> Iterator[tifffile.TiffFile]:
    with reading(path), _open(path) as tiff:
        yield tiff


def _open(path: Path) -> tifffile.TiffFile:
    """An OME-TIFF that holds pixels only is opened with the file that describes it."""
    plainly = {"is_mmstack": False, "is_ndtiff": False}  # `manager` reads those
    tiff = tifffile.TiffFile(path, **plainly)
    try:
        master = ome.metadata_file(ome.parse(tiff.ome_metadata), path)
    except HdrError:
        tiff.close()
        raise
    if master is None:
        return tiff
    tiff.close()
    if master.suffix.lower() in (".ome", ".xml"):
        return tifffile.TiffFile(path, omexml=master.read_text("utf-8-sig"), **plainly)
    return tifffile.TiffFile(master, **plainly)


def read_header(path: Path) -> Header:
    with opened(path) as tiff:
        page, root = tiff.pages.first, ome.parse(tiff.ome_metadata)
        conversion = conversion_of(page, path.name, tiff.is_imagej)
        # Only the shapes matter here, so each array is a single number that is repeated.
        outlines = [
            _described(Source(np.broadcast_to(0, shape), axes), tiff, image)
            for (shape, axes), image in zip(_layouts(tiff), _images(tiff, root))
        ]
        outline = as_positions(outlines, path.name)
        shot, planar = shot_of_page(page), page.axes.startswith("S")
        if time := only_time(outline.times):
            shot = shot if shot.time else Shot(time, source=outline.times_source)
        samples = 3 if conversion and conversion.adds_colour else page.samplesperpixel
        pages = math.prod(outline.further_shape) * (samples if holds_channels(page) else 1)
        size, orientation = (page.imagelength, page.imagewidth), page.tags.valueof("Orientation")
        colour = profiles.from_icc(page.iccprofile) if page.iccprofile else Sensor()

        def decode(_: Array | None) -> Array:
            image = tifffile.imread(path, key=0)
            image = np.moveaxis(image, 0, -1) if planar else image
            return conversion.apply(image) if conversion else image

        return Header(
            path,
            (*size, 3) if samples >= 3 else size,
            _frame_type(conversion.dtype if conversion else page.dtype),
            decode,
            shot,
            int(orientation) if orientation in range(1, 9) else 1,
            page.software,
            pages,
            colour or Sensor(),
            samples=samples,
            steps=outline.steps,
            one_exposure=bool(time),
            unknown_profile=colour is None,
            companions=(*_files(tiff, root, path), *manager.companions(path)),
        )


def _frame_type(dtype: np.dtype) -> np.dtype:
    return np.dtype({"u1": np.uint8, "u2": np.uint16}.get(dtype.str[1:], np.float32))


def _layouts(tiff: tifffile.TiffFile) -> list[tuple[tuple[int, ...], str]]:
    """Each image's shape and axes. Pages that were appended one by one are one stack."""
    first, count = tiff.series[0], len(tiff.series)
    if first.kind == "ome":
        return [(series.shape, series.axes) for series in tiff.series]
    if count > 1 and all(s.shape == first.shape == tiff.pages.first.shape for s in tiff.series):
        return [((count, *first.shape), "I" + first.axes)]
    return [(first.shape, first.axes)]


def _images(tiff: tifffile.TiffFile, root: Element | None) -> list[Element | None]:
    """Each series' OME element. tifffile passes over an image of which no plane was written."""
    if root is None or tiff.series[0].kind != "ome":
        return [None]
    left = iter(root.findall("{*}Image"))
    return [
        next((image for image in left if image.get("Name", "") == (series.name or "")), None)
        for series in tiff.series
    ]


def _files(tiff: tifffile.TiffFile, root: Element | None, path: Path) -> tuple[Path, ...]:
    """The other files of its data set."""
    master = path.with_name(tiff.filename)
    files = (master, *ome.files_of(root, master), *path.parent.glob("*.companion.ome"))
    return tuple(file for file in dict.fromkeys(files) if file != path) if root is not None else ()


def shot_of_page(page: Any) -> Shot:
    page = page.aspage()
    if about := manager.about_page(page):
        return Shot(manager.exposure_in(about), source=manager.TIMES_SOURCE)
    exif = page.tags.valueof("ExifTag")
    # TIFF/EP and DNG keep these in the page itself.
    names = "ExposureTime", "FNumber", "ShutterSpeedValue", "ApertureValue", "ISOSpeedRatings"
    own = {name: page.tags.valueof(name) for name in names}
    return shot_from_exif(own | (exif if isinstance(exif, dict) else {}))


def _described(source: Source, tiff: tifffile.TiffFile, image: Element | None) -> Source:
    page = tiff.pages.first
    if image is not None:
        return ome.described(source, image)
    if tiff.imagej_metadata:
        return imagej.described(source, tiff.imagej_metadata, page.resolution)
    return replace(source, steps=_resolution(page))


def _resolution(page: tifffile.TiffPage) -> Steps:
    length = _MICROMETRES.get(page.resolutionunit, math.inf)
    sizes = {axis: length / (positive(n) or 1) for axis, n in zip("XY", page.resolution)}
    return (
        {axis: (size, "µm") for axis, size in sizes.items()}
        if max(sizes.values()) < _PRINTED
        else {}
    )


def open_images(path: Path, lazy: bool = False) -> list[tuple[str, Source]]:
    """Each with its name. Only an OME-TIFF has several."""
    with opened(path) as tiff:
        _check_is_whole(tiff)
        root, layouts = ome.parse(tiff.ome_metadata), _layouts(tiff)
        elements = _images(tiff, root)
        files = (path, *_files(tiff, root, path))
        total = sum(series.nbytes for series in tiff.series[: len(layouts)])
        images = []
        for number, ((shape, axes), element) in enumerate(zip(layouts, elements)):
            series = tiff.series[number]
            several = sum(axis not in "YXS" for axis in axes) > 1
            data = _pixels(tiff, path, number, shape, axes, lazy or several or total > EAGER)
            source = _described(Source(data, axes, files=files), tiff, element)
            source = _with_planes(source, tiff, series)
            images.append((series.name or "", _converted(source, tiff, series.keyframe, path)))
        named = [] if root is None or elements[0] is None else root.findall("{*}Image")
        unwritten = len(named) - len(images)
        if unwritten > 0:
            note = doubt("unwritten", f"{path.name} is missing {unwritten} of the images it names.")
            images[0] = images[0][0], replace(images[0][1], notes=(note,))
        return images


def open_stack(path: Path, lazy: bool = False, pick: object = None) -> Source:
    return as_positions([image for _, image in open_images(path, lazy)], path.name, pick)


def _check_is_whole(tiff: tifffile.TiffFile) -> None:
    page = tiff.pages.first
    piece = page.chunks if page.is_tiled else page.shape
    limits.check_size(tiff.filename, math.prod(piece[:-1]), piece[-1], page.dtype.itemsize)
    if max(map(sum, zip(page.dataoffsets, page.databytecounts))) > tiff.filehandle.size:
        raise EOFError("it ends early")
    # If the last page names a next one, tifffile would give the pages that are there.
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    if len(link) < tiff.tiff.offsetsize or any(link):
        raise EOFError("pages are missing")


def _pixels(
    tiff: tifffile.TiffFile, path: Path, number: int, shape: tuple[int, ...], axes: str, lazy: bool
) -> Stack:
    series = tiff.series[number]
    appended = shape != series.shape
    if lazy and not appended:
        sides = {"Y": _CHUNK, "X": _CHUNK if series.keyframe.is_tiled else -1, "S": -1}
        read = partial(_read, path.resolve(), path.stat().st_mtime_ns, number)
        return on_disk(path, read, shape, series.dtype, tuple(sides.get(a, 1) for a in axes))
    limits.check_memory(path.name, shape, series.dtype.itemsize)
    data = np.stack([each.asarray() for each in tiff.series]) if appended else series.asarray()
    if data.shape != shape:
        raise EOFError("pages are missing")
    return data


def _read(path: Path, changed: int, series: int, index: Any) -> Array:
    return _as_zarr(path, changed, series)[index]


@lru_cache(maxsize=16)
def _as_zarr(path: Path, changed: int, series: int) -> Any:
    import zarr

    with _open(path) as tiff:
        return zarr.open(tiff.aszarr(series=series, level=0), mode="r")


def _with_planes(source: Source, tiff: tifffile.TiffFile, series: Any) -> Source:
    """With the planes that are missing, and any times that the pages themselves give."""
    shape = source.further_shape
    if series.kind == "ome" and len(series) == math.prod(shape):
        missing = np.reshape([page is None for page in series], shape)
        source = replace(source, missing=missing if missing.any() else None)
    timed = source.times is None and math.prod(shape) <= _TIMED_PAGES
    if not (timed and shot_of_page(series.keyframe).time) or series.is_multifile:
        return source
    pages = tiff.pages if source.data.shape != series.shape else series
    shots = [Shot() if page is None else shot_of_page(page) for page in pages]
    if len(shots) != math.prod(shape):
        return source
    times = np.reshape([shot.time or np.nan for shot in shots], shape)
    return replace(source, times=times, times_source=shots[0].source)


def _converted(source: Source, tiff: tifffile.TiffFile, page: Any, path: Path) -> Source:
    """As grey, RGB or channels."""
    if page.iccprofile:
        source = replace(source, sensor=profiles.from_icc(page.iccprofile) or Sensor())
    if holds_channels(page):
        return source.not_colour()
    if (conversion := conversion_of(page, path.name, tiff.is_imagej)) is None:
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
