"""FITS images, through astropy. Rows keep the order in which they are stored."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.extras import from_extra
from ..core.types import Array
from ..core.units import symbol_of
from .grouping import Pick
from .header import Steps
from .lazy import Index, on_disk, plane_chunks
from .source import Source, as_positions
from .values import first_positive, positive

if TYPE_CHECKING:
    from astropy.io.fits import HDUList, ImageHDU
    from astropy.io.fits import Header as Cards

SUFFIXES = {".fits", ".fit", ".fts", ".fz"}
_EXPOSURE_KEYS = "EXPTIME", "EXPOSURE", "XPOSURE"  # the last is the standard's
_NOT_FRAMES = {
    *("ERR", "DQ", "WHT"),  # as the pipelines of Hubble and Webb name them
    *("MASK", "UNCERT"),  # astropy's CCDData
    "SHARED_UNCERT",  # our own
    *("VAR", "IVAR", "WEIGHT"),
}
# By BITPIX and BZERO. FITS has only signed 16 bits, so unsigned ones are stored less 32768.
_COUNTS: dict[tuple[int, int], type[np.number]] = {(8, 0): np.uint8, (16, 32768): np.uint16}


class Image(NamedTuple):
    cards: "Cards"
    source: Source


def library(name: str) -> ModuleType:
    """astropy's, or an error that names the file that needs it."""
    return from_extra("astropy.io.fits", "fits", f"{name} is a FITS file")


@contextmanager
def opened(path: Path) -> Iterator["HDUList"]:
    fits = library(path.name)
    with reading(path), warnings.catch_warnings(action="ignore"), fits.open(path) as units:
        yield units


def open_images(path: Path) -> list[Image]:
    """Each unit that holds an image."""
    with opened(path) as units:
        images = [
            Image(unit.header, _source(path, number, unit, units[0].header))
            for number, unit in enumerate(units)
            if unit.is_image and unit.header.get("NAXIS", 0) >= 2
        ]
    if not images:
        raise HdrError(f"{path.name} holds no image. Leave it out.")
    return images


def open_stack(path: Path, pick: Pick = None) -> Source:
    """Without the extensions that hold errors, masks and weights."""
    images = open_images(path)
    frames = [each for each in images if str(each.cards.get("EXTNAME")).upper() not in _NOT_FRAMES]
    return as_positions([each.source.squeezed() for each in frames or images[:1]], path.name, pick)


def creator_of(path: Path) -> str:
    with opened(path) as units:
        return str(units[0].header.get("CREATOR", ""))


def _source(path: Path, number: int, unit: "ImageHDU", primary: "Cards") -> Source:
    """An extension with no exposure time of its own has that of the `primary` unit."""
    cards = unit.header
    shape = tuple(unit.shape)
    limits.check_size(path.name, shape[-2], shape[-1], abs(cards["BITPIX"]) // 8)
    is_compressed = hasattr(unit, "compression_type")
    if not is_compressed and unit.fileinfo()["datLoc"] + unit.size > path.stat().st_size:
        raise EOFError("it ends early")

    # Three planes are colour by custom, as Siril and MaxIm DL write it.
    in_colour = len(shape) > 2 and shape[-3] == 3
    axes = ("SYX" if in_colour else "YX").rjust(len(shape), "Q")
    read = partial(_read, path.resolve(), number)
    data = on_disk(path, read, shape, _type(cards), plane_chunks(axes))
    source = Source(data, axes, _steps(cards))
    seconds = first_positive(each.get(key) for each in (cards, primary) for key in _EXPOSURE_KEYS)
    if seconds is None:
        return source
    return replace(source, times=np.full(source.further_shape, seconds), times_source="FITS")


def _type(cards: "Cards") -> type[np.number]:
    """A camera's plain counts keep their type. All else is float."""
    if cards.get("BSCALE", 1) != 1 or "BLANK" in cards:
        return np.float32
    return _COUNTS.get((cards["BITPIX"], cards.get("BZERO", 0)), np.float32)


def _steps(cards: "Cards") -> Steps:
    """The standard's, or else the sensor's pixel size as MaxIm DL writes it.

    A step in degrees on the sky is no length, and is left out.
    """
    steps = {}
    for number, axis in enumerate("XY", 1):
        step = positive(cards.get(f"CDELT{number}"))
        unit = symbol_of(cards.get(f"CUNIT{number}"))
        if step and unit:
            steps[axis] = step, unit
        elif pixel_size := positive(cards.get(f"{axis}PIXSZ")):
            steps[axis] = pixel_size, "µm"
    return steps


def _read(path: Path, number: int, index: Index) -> Array:
    """BZERO + BSCALE × what is stored. The stored value BLANK marks a missing pixel."""
    fits = library(path.name)
    with fits.open(path, memmap=False, do_not_scale_image_data=True) as units:
        cards = units[number].header
        stored = units[number].section[index]
        values = stored * np.float64(cards.get("BSCALE", 1)) + cards.get("BZERO", 0)
        return np.where(stored == cards["BLANK"], np.nan, values) if "BLANK" in cards else values
