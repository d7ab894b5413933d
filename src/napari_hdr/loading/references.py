"""Dark frames, flat fields and masks from files. They are no brackets, and need no times."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.types import Array
from . import frames
from .folder import files_in
from .load import read_bracket
from .unchecked import Layout, Unchecked


def read_darks(path: Path) -> Array | Bracket:
    """Several frames with no times are taken as repeats of one."""
    read = _read(path)
    if not isinstance(read, Unchecked):
        return read
    return read.bracket if read.timing.values is None else _timed(read)


def read_series(path: Path) -> Bracket:
    """Darks or flats at several times, for measuring a camera."""
    read = _read(path)
    if not isinstance(read, Unchecked):
        raise HdrError(f"{path} is one frame. Shoot two at each of several exposure times.")
    if read.timing.values is None:
        raise HdrError(
            f"The frames in {path} have no exposure times. Put them in their names, as in "
            "a_10ms.tif, or in a list beside them."
        )
    return _timed(read)


def _timed(read: Unchecked) -> Bracket:
    timing = read.timing
    assert timing.values is not None
    if timing.either_way and np.ptp(timing.values):
        raise HdrError(f"Does {timing.source} list t or 1/t? Put 'exposure (s)' in its header.")
    return replace(
        read.bracket, times=timing.values * timing.brightening, exposures=timing.exposures
    )


def read_flats(path: Path) -> Array:
    read = _read(path)
    if not isinstance(read, Unchecked):
        return read
    if read.timing.values is not None and np.ptp(read.timing.values):
        raise HdrError(f"{path} holds several exposures. A flat field is one.")
    return np.asarray(read.bracket.frames)


def read_mask(path: Path) -> Array:
    """One image, or one for each frame from the darkest to the lightest."""
    read = _read(path)
    return np.asarray(read.bracket.frames) if isinstance(read, Unchecked) else read


def _read(path: Path) -> Array | Unchecked:
    files = files_in(path, frames.SUFFIXES) if path.is_dir() else [path]
    if len(files) == 1 and (header := frames.read_header(files[0])).pages == 1:
        return frames.read_pixels(header)
    return read_bracket([path], None, "all", Layout())
