"""Portable float maps."""

import math
import re
from pathlib import Path

import numpy as np

from ..core import limits
from ..core.notes import fact
from .stored import Stored

_HEADER = re.compile(rb"P([Ff])\s+(?:#.*\n\s*)*(\d{1,10})\s+(\d{1,10})\s+(\S{1,40})[ \r]*?\n")


def write(path: Path, stored: Stored) -> None:
    height, width = stored.data.shape[:2]
    with path.open("wb") as file:
        file.write(f"P{'F' if stored.rgb else 'f'}\n{width} {height}\n-1.0\n".encode())
        file.write(np.ascontiguousarray(stored.data[::-1], "<f4").data)


def read(path: Path) -> Stored:
    """The scale's sign gives the byte order. Programs disagree on its size, so that is a note."""
    with path.open("rb") as file:
        header = _HEADER.match(file.read(1024))
    if not header:
        raise ValueError("it has no PFM header")
    shape, scale = (int(header[3]), int(header[2]), 3)[: 2 + (header[1] == b"F")], float(header[4])
    limits.check_size(path.name, shape[0], shape[1], 12)
    if path.stat().st_size < header.end() + 4 * math.prod(shape):
        raise EOFError("it ends early")
    values = np.fromfile(path, "<f4" if scale < 0 else ">f4", math.prod(shape), offset=header.end())
    note = fact("scale", f"{path.name} names a scale of {abs(scale):g}, which is not applied.")
    notes = () if abs(scale) == 1 else (note,)
    return Stored(values.reshape(shape)[::-1].astype(np.float32, order="C"), notes=notes)
