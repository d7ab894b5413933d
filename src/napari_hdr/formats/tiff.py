"""Float TIFF and OME-TIFF, and telling our other TIFF encodings from them."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from ..camera.colour import develop
from ..core import limits
from ..core.errors import HdrError
from ..core.files import SOFTWARE
from ..core.planes import is_lazy
from ..core.types import Stack
from ..core.units import CANDELAS
from ..loading.source import Source, joined
from ..loading.tiff import open_images, open_stack
from . import integer_tiff, ome_tiff
from .axes import as_it_was_written
from .stored import Stored, from_record, parse_record, record


def write(path: Path, stored: Stored) -> None:
    """A stack, a pixel size, a channel's name or an uncertainty needs OME's metadata."""
    described = stored.extras or any(stored.space.units) or stored.space.channels
    if described or stored.data.ndim > 2 + stored.rgb or is_lazy(stored.data):
        ome_tiff.write(path, stored)
        return
    tifffile.imwrite(
        path, stored.data, photometric="rgb" if stored.rgb else "minisblack", metadata=None,
        description=record(stored, "tiff"), software=SOFTWARE,
    )  # fmt: skip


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
    return _ours(path, own) if own else _another_programs(path)


def _ours(path: Path, own: dict[str, Any]) -> Stored:
    """The images of one name are positions."""
    by_name: dict[str, list[Source]] = {}
    for name, image in open_images(path):
        by_name.setdefault(name, []).append(image.planes_last())

    def pixels(positions: list[Source]) -> Stack:
        source = joined(positions).positions_first()
        data = source.data.astype(np.float32, copy=False)
        return as_it_was_written(data, own, "S" in source.axes)

    images = {name: pixels(positions) for name, positions in by_name.items()}
    return from_record(images.pop(next(iter(images))), own, extras=images)


def _another_programs(path: Path) -> Stored:
    source = open_stack(path).planes_last().positions_first().blanked()
    data = develop(source.data, source.sensor) if source.axes == "YXS" else source.data
    return Stored(data.astype(np.float32, copy=False), space=source.space(), notes=source.notes)
