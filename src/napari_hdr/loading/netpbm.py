"""PPM and PGM frames. Pillow would reduce their 16-bit colour to 8 bits, and stretch 12 to 16."""

import math
import re
from pathlib import Path

import numpy as np

from ..core.sensor import Sensor
from ..core.types import Array
from .header import Header

SUFFIXES = {".ppm", ".pgm", ".pnm"}
_FIELD = rb"(?:\s|#[^\n]*\n)+(\d{1,10})"  # a number, after spaces and comments
_HEAD = re.compile(rb"P([2356])" + 3 * _FIELD + rb"\s")  # the kind, width, height and top value
_IN_COLOUR = (3, 6)
_AS_TEXT = (2, 3)


def read_header(path: Path, start: bytes) -> Header | None:
    """None if `start` is not that of such a file."""
    head = _HEAD.match(start)
    if head is None:
        return None
    kind, width, height, top = map(int, head.groups())
    shape = (height, width, 3) if kind in _IN_COLOUR else (height, width)
    dtype = np.dtype(np.uint8 if top <= 255 else np.uint16)

    def decode(_: Array | None) -> Array:
        body = path.read_bytes()[head.end() :]
        if kind in _AS_TEXT:
            words = re.sub(rb"#.*", b"", body).split()
            return np.array(words, dtype).reshape(shape)
        return np.frombuffer(body, dtype.newbyteorder(">"), math.prod(shape)).reshape(shape)

    # Bytes are taken to clip at 255. The white of deeper frames is found from their pixels.
    return Header(path, shape, dtype, decode, sensor=Sensor(white=top if top < 255 else None))
