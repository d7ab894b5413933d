"""FITS images, through astropy. Rows keep the order in which they are stored."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.extras import from_extra
from ..core.types import Array
from ..core.units import symbol_of
from .header import positive
from .lazy import on_disk, plane_chunks
from .source import Source, Steps, as_positions

SUFFIXES = {".fits", ".fit", ".fts", ".fz"}
_EXPOSURE_KEYS = "EXPTIME", "EXPOSURE", "XPOSURE"  # the last is the standard's
_NOT_FRAMES = {"ERR", "DQ", "MASK", "UNCERT", "VAR", "IVAR", "WHT", "WEIGHT", "SHARED_UNCERT"}
_UNSIGNED_ZERO = 32768  # FITS has only signed 16 bits


def library(name: str) -> Any:
    return from_extra("astropy.io.fits", "fits", f"{name} is a FITS file")


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    fits = library(path.name)
    with reading(path), warnings.catch_warnings(action="ignore"), fits.open(path) as units:
        yield units


def open_images(path: Path) -> list[tuple[Any, Source]]:
    """Each unit that holds an image, with its header."""
    with opened(path) as units:
        images = [
            (unit.header, _image(path, number, unit, units[0].header))
            for number, unit in enumerate(units)
            if unit.is_image and unit.header.get("NAXIS", 0) >= 2
        ]
    if not images:
        raise HdrError(f"{path.name} holds no image. Leave it out.")
    return images


def open_stack(path: Path, pick: object = None) -> Source:
    images = open_images(path)
    frames = [i for header, i in images if str(header.get("EXTNAME")).upper() not in _NOT_FRAMES]
    return as_positions([image.squeezed() for image in frames or [images[0][1]]], path.name, pick)


def creator_of(path: Path) -> str:
    with opened(path) as units:
        return str(units[0].header.get("CREATOR", ""))


def _image(path: Path, number: int, unit: Any, primary: Any) -> Source:
    header, shape = unit.header, tuple(unit.shape)
    limits.check_size(path.name, shape[-2], shape[-1], abs(header["BITPIX"]) // 8)
    where = unit.fileinfo()
    is_plain = not hasattr(unit, "compression_type")
    if is_plain and where["datLoc"] + unit.size > path.stat().st_size:
        raise EOFError("it ends early")
    # Three planes are colour by custom, as Siril and others write it.
    axes = ("SYX" if shape[-3:-2] == (3,) else "YX").rjust(len(shape), "Q")
    read = partial(_read, path.resolve(), number)
    source = Source(
        on_disk(path, read, shape, _type(header), plane_chunks(axes)), axes, _steps(header)
    )
    times = (positive(each.get(key)) for each in (header, primary) for key in _EXPOSURE_KEYS)
    if seconds := next(filter(None, times), None):
        return replace(source, times=np.full(source.further_shape, seconds), times_source="FITS")
    return source


def _type(header: Any) -> type:
    stored = header["BITPIX"], header.get("BZERO", 0), header.get("BSCALE", 1), "BLANK" in header
    counts = {(8, 0, 1, False): np.uint8, (16, _UNSIGNED_ZERO, 1, False): np.uint16}
    return counts.get(stored, np.float32)


def _steps(header: Any) -> Steps:
    """A step in degrees on the sky is no length, and is left out."""
    steps = {}
    for number, axis in enumerate("XY", 1):
        step, unit = positive(header.get(f"CDELT{number}")), symbol_of(header.get(f"CUNIT{number}"))
        if step and unit:
            steps[axis] = step, unit
        elif step := positive(header.get(f"{axis}PIXSZ")):
            steps[axis] = step, "µm"
    return steps


def _read(path: Path, number: int, index: Any) -> Array:
    fits = library(path.name)
    with fits.open(path, memmap=False, do_not_scale_image_data=True) as units:
        header, stored = units[number].header, units[number].section[index]
        values = stored * np.float64(header.get("BSCALE", 1)) + header.get("BZERO", 0)
        return np.where(stored == header["BLANK"], np.nan, values) if "BLANK" in header else values
