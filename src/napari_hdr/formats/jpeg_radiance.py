"""Telling apart the two kinds of JPEG that hold radiance."""

from pathlib import Path

from ..loading.frames import read_header
from . import two_layer, ultrahdr
from .stored import Stored


def read(path: Path) -> Stored:
    read_header(path)  # for its limits
    data = path.read_bytes()
    if ultrahdr.has_gain_map(data):
        return ultrahdr.read(path, data)
    stored, _ = two_layer.decode(path, data)
    return stored
