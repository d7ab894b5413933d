"""Float TIFF and OME-TIFF, and telling our other TIFF encodings from them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from ..core import limits
from ..core.colour import is_rgb
from ..core.errors import HdrError
from ..core.files import SOFTWARE
from ..core.planes import further_shape, is_lazy, plane_shape
from ..core.progress import report
from ..core.types import Array, Stack
from ..loading.tiff import open_stack
from . import integer_tiff
from .axes import lettered
from .stored import CANDELAS, Stored, from_record, parse_record, record

_TILE, _BAND = 512, 2048
_SYMBOLS = {"micrometer": "µm", "um": "µm", "nanometer": "nm", "millimeter": "mm", "second": "s"}


def write(path: Path, stored: Stored) -> None:
    """A stack, a pixel size or an uncertainty needs OME's metadata."""
    if (
        stored.extras
        or any(stored.space.units)
        or stored.data.ndim > 2 + stored.rgb
        or is_lazy(stored.data)
    ):
        write_ome(path, stored)
        return
    tifffile.imwrite(
        path, stored.data, photometric="rgb" if stored.rgb else "minisblack", metadata=None,
        description=record(stored, "tiff"), software=SOFTWARE,
    )  # fmt: skip


def write_ome(path: Path, stored: Stored) -> None:
    """Streamed tile by tile. Each further channel, such as uncertainty, is an image of its own."""
    space = lettered(stored)
    metadata: dict[str, Any] = {"axes": space.axes + "S" * stored.rgb}
    for axis, step, unit in zip(space.axes, space.scale, space.units):
        key = "TimeIncrement" if axis == "T" else f"PhysicalSize{axis}"
        if unit and axis in "TZYX":
            metadata |= {key: step, f"{key}Unit": _SYMBOLS.get(unit, unit)}
    images = {"radiance": stored.data, **stored.extras}
    large = sum(image.nbytes for image in images.values()) > 2**31
    with tifffile.TiffWriter(path, bigtiff=large or is_lazy(stored.data), ome=True) as file:
        for name, image in images.items():
            side = min(_TILE, -(-max(plane_shape(image, stored.rgb)[:2]) // 16) * 16)
            file.write(
                _tiles(image, side), shape=image.shape, dtype=image.dtype, tile=(side, side),
                photometric="rgb" if stored.rgb else "minisblack", software=SOFTWARE,
                metadata=metadata | {"Name": name, "Description": record(stored, "tiff")},
            )  # fmt: skip


def _tiles(image: Stack, side: int) -> Iterator[Array]:
    rgb = is_rgb(image)
    planes, (height, width) = (
        list(np.ndindex(further_shape(image, rgb))),
        plane_shape(image, rgb)[:2],
    )
    rows = height if not is_lazy(image) else max(image.chunks[-2 - rgb][0] // side, 1) * side
    rows = height if rows + side > height else rows
    for done, index in enumerate(planes):
        for start in range(0, height, rows):
            report(done=(done + start / height) / len(planes))
            band = np.asarray(image[(*index, slice(start, start + rows))])
            for top in range(0, len(band), side):
                for left in range(0, width, side):
                    yield band[top : top + side, left : left + side]


def read(path: Path) -> Stored:
    from .logluv import LOG_L, LOG_LUV, TO_NITS, decode

    with tifffile.TiffFile(path) as file:
        page, text = file.pages.first, file.pages.first.description
        if file.is_ome:
            text = ElementTree.fromstring(text).findtext(".//{*}Image/{*}Description", "")
        own = parse_record(text, path)
        logarithmic = page.photometric in (LOG_L, LOG_LUV)
        if logarithmic or own.get("format") in ("gamma-tiff", "scrgb"):
            limits.check_size(path.name, page.imagelength, page.imagewidth, 12)
            if page.imagelength * page.imagewidth > 1100 * file.filehandle.size:
                raise EOFError("it ends early")
            if not logarithmic:
                return from_record(integer_tiff.decode(page.asarray(), own), own)
            nits = page.tags.valueof(TO_NITS)
            return from_record(
                decode(path) * np.float32(nits or 1), own, **({"unit": CANDELAS} if nits else {})
            )
        if page.dtype is None or page.dtype.kind != "f":
            raise HdrError(
                f"{path.name} is an ordinary picture, not radiance. Merge a bracket of them."
            )
        names = [series.name for series in file.series[1:]] if own else []
    source = open_stack(path).planes_last()
    extras = {
        name: open_stack(path, series=n).planes_last().data for n, name in enumerate(names, 1)
    }
    space = {} if own else {"space": source.space(source.axes)}
    return from_record(source.data.astype(np.float32, copy=False), own, extras=extras, **space)
