"""Float TIFF and OME-TIFF, and telling our other TIFF encodings from them."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import tifffile

from ..camera.colour import develop
from ..core import limits
from ..core.errors import NotRadiance
from ..core.files import SOFTWARE
from ..core.planes import is_lazy
from ..core.types import Stack
from ..core.units import CANDELAS
from ..loading.source import Source, joined
from ..loading.tiff import open_images, open_stack
from . import integer_tiff, ome_tiff
from .axes import as_it_was_written
from .stored import BYTES_PER_PIXEL, OwnRecord, Stored, from_record, parse_record, record

_MOST_PIXELS_PER_BYTE = 1100  # deflate shrinks by a factor of 1032 at most


def write(path: Path, stored: Stored) -> None:
    """A stack, a pixel size, a channel's name or an uncertainty needs OME's metadata."""
    described = stored.extras or any(stored.space.units) or stored.space.channels
    if described or stored.is_stack or is_lazy(stored.data):
        ome_tiff.write(path, stored)
        return
    tifffile.imwrite(
        path,
        stored.data,
        photometric="rgb" if stored.rgb else "minisblack",
        metadata=None,
        description=record(stored, "tiff"),
        software=SOFTWARE,
    )


def read(path: Path) -> Stored:
    from . import logluv  # which loads the compiler

    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        own = parse_record(_description(file), path)
        if page.photometric in (logluv.LOG_L, logluv.LOG_LUV):
            _check_size(path, page)
            nits = page.tags.valueof(logluv.TO_NITS)
            stored = from_record(logluv.decode(path) * np.float32(nits or 1), own)
            return replace(stored, unit=CANDELAS) if nits else stored
        if own.get("format") in ("gamma-tiff", "scrgb"):
            _check_size(path, page)
            return from_record(integer_tiff.decode(page.asarray(), own), own)
        if page.dtype is None or page.dtype.kind != "f":
            raise NotRadiance(
                f"{path.name} is an ordinary picture, not radiance. Merge a bracket of them."
            )
    return _ours(path, own) if own else _another_programs(path)


def _description(file: tifffile.TiffFile) -> str:
    """Where our record would be. OME's own XML takes up the tag, and has a place inside it."""
    text = file.pages.first.description
    if file.is_ome:
        return ElementTree.fromstring(text).findtext(".//{*}Image/{*}Description", "")
    return text


def _check_size(path: Path, page: tifffile.TiffPage) -> None:
    """Before a page is decoded whole."""
    limits.check_size(path.name, page.imagelength, page.imagewidth, BYTES_PER_PIXEL)
    if page.imagelength * page.imagewidth > _MOST_PIXELS_PER_BYTE * path.stat().st_size:
        raise EOFError("it ends early")


def _ours(path: Path, own: OwnRecord) -> Stored:
    """The images of one name are positions. The first name is the radiance's."""
    by_name: dict[str, list[Source]] = {}
    for name, image in open_images(path):
        by_name.setdefault(name, []).append(image.planes_last())

    def pixels(positions: list[Source]) -> Stack:
        source = joined(positions).positions_first()
        data = source.data.astype(np.float32, copy=False)
        return as_it_was_written(data, own, rgb="S" in source.axes)

    images = {name: pixels(positions) for name, positions in by_name.items()}
    radiance = images.pop(next(iter(images)))
    return from_record(radiance, own, extras=images)


def _another_programs(path: Path) -> Stored:
    """One plane in colour is brought from its profile's primaries to ours."""
    source = open_stack(path).planes_last().positions_first().blanked()
    data = develop(source.data, source.sensor) if source.axes == "YXS" else source.data
    return Stored(data.astype(np.float32, copy=False), space=source.space(), notes=source.notes)
