"""TIFF files: single frames, and stacks with their axes and exposure times."""

import json
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from ..core import limits
from ..core.errors import reading
from ..core.types import Array
from .header import Header, Shot, positive, shot_from_exif
from .quantities import UNITS, plain
from .stacks import Source

_EAGER = 2**28  # bytes; a larger stack opens lazily
_TIMED_PAGES = 5000  # reading every page's own metadata is slow beyond this


def read_header(path: Path) -> Header:
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        photometric, colours = page.photometric, page.colormap
        palette = photometric == tifffile.PHOTOMETRIC.PALETTE and not tiff.is_imagej
        rgb = palette or (page.samplesperpixel >= 3)
        dtype = np.dtype(np.uint8 if palette else _frame_type(page.dtype))
        shot, planar = shot_of_page(page), page.axes.startswith("S")
        if shot.time is None and (planes := _ome_planes(tiff)) and len(planes) == 1:
            shot = Shot(planes[0][1], source="OME planes")
        orientation = int(page.tags.valueof("Orientation", 1))
        pages = math.prod(n for n, a in zip(*_layout(tiff)) if a not in "YXS")
        shape = (page.imagelength, page.imagewidth, 3)[: 2 + rgb]
        software, bits = page.software, page.bitspersample

    def decode(_: Array | None) -> Array:
        image = tifffile.imread(path, key=0)
        if palette:
            return (colours.T >> (8 if colours.max() > 255 else 0)).astype(np.uint8)[image]
        if photometric == tifffile.PHOTOMETRIC.MINISWHITE and image.dtype.kind == "u":
            image = (2**bits - 1 - image).astype(image.dtype)
        return np.moveaxis(image, 0, -1) if planar else image

    orientation = orientation if orientation in range(1, 9) else 1
    return Header(path, shape, dtype, decode, shot, orientation, software, pages)


def _frame_type(dtype: np.dtype) -> Any:
    return {"u1": np.uint8, "u2": np.uint16}.get(dtype.str[1:], np.float32)


def _layout(tiff: tifffile.TiffFile) -> tuple[tuple[int, ...], str]:
    """Pages that were appended one by one are a series each, yet one stack."""
    first, count = tiff.series[0], len(tiff.series)
    alike = not tiff.is_ome and all(
        s.shape == first.shape == tiff.pages.first.shape for s in tiff.series
    )
    return (
        ((count, *first.shape), "I" + first.axes)
        if count > 1 and alike
        else (first.shape, first.axes)
    )


def shot_of_page(page: Any) -> Shot:
    page = page.aspage()
    if manager := page.tags.valueof("MicroManagerMetadata"):
        exposure = positive(manager.get("Exposure-ms"))
        return Shot(exposure and exposure / 1000, source="Micro-Manager metadata")
    exif = page.tags.valueof("ExifTag")
    own = {name: page.tags.valueof(name) for name in ("ExposureTime", "FNumber")}
    return shot_from_exif(own | (exif if isinstance(exif, dict) else {}))


def _ome_pixels(tiff: tifffile.TiffFile) -> ElementTree.Element | None:
    try:
        return ElementTree.fromstring(tiff.ome_metadata or "").find(".//{*}Pixels")
    except ElementTree.ParseError:
        return None


def _ome_planes(tiff: tifffile.TiffFile) -> list[tuple[dict[str, str], float]]:
    pixels = _ome_pixels(tiff)
    return [
        (plane.attrib, time * UNITS.get(plain(plane.get("ExposureTimeUnit", "s")), np.nan))
        for plane in ([] if pixels is None else pixels.findall("{*}Plane"))
        if (time := positive(plane.get("ExposureTime")))
    ]


def open_stack(path: Path, lazy: bool = False, series: int = 0) -> Source:
    with reading(path), tifffile.TiffFile(path) as tiff:
        shape, axes = _layout(tiff)
        number, stack, page = series, tiff.series[series], tiff.pages.first
        further = {a: n for n, a in zip(shape, axes) if a not in "YXS"}
        appended, dtype = shape != stack.shape, stack.dtype
        piece = page.chunks if page.is_tiled else page.shape
        limits.check_size(path.name, math.prod(piece[:-1]), piece[-1], dtype.itemsize)
        if max(map(sum, zip(page.dataoffsets, page.databytecounts))) > tiff.filehandle.size:
            raise EOFError("it ends early")
        if _points_past_its_end(tiff):
            raise EOFError("pages are missing")
        if not appended and (lazy or len(further) > 1 or stack.nbytes > _EAGER):
            data = _lazy(path, number, shape, axes, dtype, page.is_tiled)
        else:
            limits.check_memory(path.name, shape, dtype.itemsize)
            data = np.stack([s.asarray() for s in tiff.series]) if appended else stack.asarray()
            if data.shape != shape:
                raise EOFError("pages are missing")
        source = Source(data, axes, _steps(tiff))
        sizes = [n for n, a in zip(shape, axes) if a not in "YXS"]
        if planes := _ome_planes(tiff):
            times = np.full(sizes, np.nan)
            for attributes, time in planes:
                times[tuple(int(attributes.get(f"The{a}", 0)) for a in further)] = time
            source = replace(source, times=times, times_source="OME planes")
        elif shot_of_page(page).time and math.prod(sizes) <= _TIMED_PAGES:
            shots = [shot_of_page(each) for each in (tiff.pages if appended else stack.pages)]
            times = np.array([shot.time or np.nan for shot in shots]).reshape(sizes)
            source = replace(source, times=times, times_source=shots[0].source)
        labels = (tiff.imagej_metadata or {}).get("Labels")
        return replace(source, labels=tuple(labels)) if isinstance(labels, list) else source


def _points_past_its_end(tiff: tifffile.TiffFile) -> bool:
    """Whether the last page names a next one. tifffile would give the pages that are there."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    return len(link) < tiff.tiff.offsetsize or any(link)


def _steps(tiff: tifffile.TiffFile) -> dict[str, tuple[float, str]]:
    """Each axis's step and its unit, where the file gives them."""
    steps = {}
    if (pixels := _ome_pixels(tiff)) is not None:
        for axis, key in {"T": "TimeIncrement", **{a: f"PhysicalSize{a}" for a in "ZYX"}}.items():
            if step := positive(pixels.get(key)):
                steps[axis] = step, pixels.get(f"{key}Unit", "s" if axis == "T" else "µm")
    elif (imagej := tiff.imagej_metadata) and "unit" in imagej:
        unit = str(imagej["unit"]).replace("\\u00B5", "µ").replace("micron", "µm")
        across, down = tiff.pages.first.resolution
        found = {"X": 1 / across, "Y": 1 / down, "Z": imagej.get("spacing")}
        steps = {axis: (float(step), unit) for axis, step in found.items() if step}
        steps |= {"T": (float(imagej["finterval"]), "s")} if imagej.get("finterval") else {}
    return steps


@dataclass(frozen=True)
class _OnDisk:
    """A TIFF series that is read when it is indexed. It holds no open file, so it can travel."""

    path: Path
    changed: int
    series: int
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: Any) -> Array:
        with reading(self.path):
            return np.asarray(_opened(self.path, self.changed, self.series)[index], self.dtype)


@lru_cache(maxsize=16)
def _opened(path: Path, changed: int, series: int) -> Any:
    import zarr

    return zarr.open(tifffile.imread(path, aszarr=True, series=series, level=0), mode="r")


def _lazy(
    path: Path, series: int, shape: tuple[int, ...], axes: str, dtype: np.dtype, tiled: bool
) -> Any:
    import dask.array as da

    stored = _OnDisk(
        path.resolve(), path.stat().st_mtime_ns, series, shape, dtype.newbyteorder("=")
    )
    sides = {"Y": 2048, "X": 2048 if tiled else -1, "S": -1}
    chunks = tuple(sides.get(axis, 1) for axis in axes)
    name = f"tiff-{stored.path}-{stored.changed}-{series}"
    return da.from_array(stored, chunks, name=name, meta=np.empty((0,) * len(shape), stored.dtype))


def manager_times(text: str) -> dict[str, float]:
    """By file name, from the metadata.txt that Micro-Manager writes beside separate images."""
    try:
        entries = [e for e in json.loads(text).values() if isinstance(e, dict) and "FileName" in e]
        return {Path(e["FileName"]).name: float(e["Exposure-ms"]) / 1000 for e in entries}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}
