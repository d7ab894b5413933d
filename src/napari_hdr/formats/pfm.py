"""Portable float maps: a short header, and then rows of floats from the bottom up."""

import math
import re
from pathlib import Path

import numpy as np

from ..core import limits
from ..core.notes import fact
from .stored import BYTES_PER_PIXEL, Stored

_HEADER = re.compile(
    rb"(?P<kind>P[Ff])\s+"
    rb"(?:#.*\n\s*)*"  # comments
    rb"(?P<width>\d{1,10})\s+(?P<height>\d{1,10})\s+"
    rb"(?P<scale>\S{1,40})[ \r]*?\n"
)
_LONGEST_HEADER = 1024  # bytes
_COLOUR = b"PF"
_GREY = b"Pf"


def write(path: Path, stored: Stored) -> None:
    height, width = stored.data.shape[:2]
    with path.open("wb") as file:
        file.write(b"%s\n%d %d\n-1.0\n" % (_COLOUR if stored.rgb else _GREY, width, height))
        file.write(np.ascontiguousarray(stored.data[::-1], "<f4").data)


def read(path: Path) -> Stored:
    """The scale's sign gives the byte order. Programs disagree on its size, so that is a note."""
    with path.open("rb") as file:
        header = _HEADER.match(file.read(_LONGEST_HEADER))
    if not header:
        raise ValueError("it has no PFM header")
    height, width = int(header["height"]), int(header["width"])
    scale = float(header["scale"])
    limits.check_size(path.name, height, width, BYTES_PER_PIXEL)

    shape = (height, width, 3) if header["kind"] == _COLOUR else (height, width)
    dtype = np.dtype("<f4" if scale < 0 else ">f4")
    if path.stat().st_size < header.end() + dtype.itemsize * math.prod(shape):
        raise EOFError("it ends early")
    rows = np.fromfile(path, dtype, math.prod(shape), offset=header.end()).reshape(shape)
    image = rows[::-1].astype(np.float32, order="C")
    if abs(scale) == 1:
        return Stored(image)
    note = fact("scale", f"{path.name} names a scale of {abs(scale):g}, which is not applied.")
    return Stored(image, notes=(note,))
