"""Opening a stack, whichever format it is in."""

import math
from pathlib import Path

import numpy as np

from ..core.errors import HdrError
from . import fits, microscopes
from .header import Header, Shot, only_time
from .lazy import in_memory_if_small
from .source import Source

TIFF_SUFFIXES = {".tif", ".tiff", ".btf", ".tf8"}
SUFFIXES = TIFF_SUFFIXES | fits.SUFFIXES | microscopes.SUFFIXES


def open_stack(path: Path, lazy: bool = False, pick: object = None) -> Source:
    """With the other files of its data set. `pick` chooses among images of several shapes."""
    from . import manager, tiff

    if path.suffix.lower() in fits.SUFFIXES:
        source = fits.open_stack(path, pick)
    elif path.suffix.lower() in microscopes.SUFFIXES:
        source = microscopes.open_stack(path, pick)
    elif index := manager.ndtiff_index(path):
        source = manager.open_ndtiff(index)
    elif planes := manager.open_files([path, *manager.companions(path)]):
        source = planes
    else:
        return tiff.open_stack(path, lazy, pick)
    return source if lazy else in_memory_if_small(source)


def read_header(path: Path) -> Header:
    """Of a FITS or microscope's file, as one frame of a folder."""
    source = open_stack(path, lazy=True)
    planes = source.planes_last()
    first = planes.data[(0,) * len(planes.further)]
    time = only_time(source.times)
    if first.dtype.kind not in "uif":
        raise HdrError(f"{path.name} holds {first.dtype} values, which are no counts.")
    return Header(
        path,
        first.shape,
        first.dtype if first.dtype in (np.uint8, np.uint16) else np.dtype(np.float32),
        lambda _: np.asarray(first),
        Shot(time, source=source.times_source),
        software=fits.creator_of(path) if path.suffix.lower() in fits.SUFFIXES else "",
        pages=math.prod(source.further_shape),
        samples=3 if first.ndim == 3 else 1,
        steps=source.steps,
        one_exposure=bool(time),
    )
