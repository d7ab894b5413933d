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
    if (frame := _only_frame(path)) is not None:
        return frame
    read = _all_frames(path)
    return read.bracket if read.timing.values is None else _timed(read)


def read_series(path: Path) -> Bracket:
    """Darks or flats at several times, for measuring a camera."""
    if _only_frame(path) is not None:
        raise HdrError(f"{path} is one frame. Shoot two at each of several exposure times.")
    read = _all_frames(path)
    if read.timing.values is None:
        raise HdrError(
            f"The frames in {path} have no exposure times. Put them in their names, as in "
            "a_10ms.tif, or in a list beside them."
        )
    return _timed(read)


def read_flats(path: Path) -> Array:
    """One frame, or repeats of it."""
    if (frame := _only_frame(path)) is not None:
        return frame
    read = _all_frames(path)
    if read.timing.values is not None and np.ptp(read.timing.values):
        raise HdrError(f"{path} holds several exposures. A flat field is one.")
    return np.asarray(read.bracket.frames)


def read_mask(path: Path) -> Array:
    """One image, or one for each frame from the darkest to the lightest."""
    if (frame := _only_frame(path)) is not None:
        return frame
    return np.asarray(_all_frames(path).bracket.frames)


def _only_frame(path: Path) -> Array | None:
    """None if the file or folder holds several."""
    files = files_in(path, frames.SUFFIXES) if path.is_dir() else [path]
    if len(files) != 1:
        return None
    header = frames.read_header(files[0])
    return None if header.is_stack else frames.read_pixels(header)


def _all_frames(path: Path) -> Unchecked:
    return read_bracket([path], times=None, pick="all", layout=Layout())


def _timed(read: Unchecked) -> Bracket:
    """Darks are all as dark, so their brightness cannot settle what a list leaves open."""
    timing = read.timing
    if timing.is_ambiguous:
        raise HdrError(f"Does {timing.source} list t or 1/t? Put 'exposure (s)' in its header.")
    return replace(read.bracket, times=timing.effective, exposures=timing.exposures)
