"""Opening a stack, whichever format it is in."""

import math
from pathlib import Path

import numpy as np

from ..core.errors import HdrError
from . import fits, microscopes
from .grouping import Pick
from .header import Header, Shot, frame_type
from .lazy import in_memory_if_small
from .source import Source

TIFF_SUFFIXES = {".tif", ".tiff", ".btf", ".tf8"}
SUFFIXES = TIFF_SUFFIXES | fits.SUFFIXES | microscopes.SUFFIXES


def open_stack(path: Path, lazy: bool = False, pick: Pick = None) -> Source:
    """With the other files of its data set. `pick` chooses among images of several shapes."""
    from . import manager, tiff  # late, since tifffile is slow to import

    if path.suffix.lower() in fits.SUFFIXES:
        source = fits.open_stack(path, pick)
    elif path.suffix.lower() in microscopes.SUFFIXES:
        source = microscopes.open_stack(path, pick)
    elif index := manager.ndtiff_index(path):
        source = manager.open_ndtiff(index)
    elif data_set := manager.open_files([path, *manager.companions(path)]):
        source = data_set
    else:
        return tiff.open_stack(path, lazy, pick)
    return source if lazy else in_memory_if_small(source)


def read_header(path: Path) -> Header:
    """Of a FITS or microscope's file, as one frame of a folder."""
    source = open_stack(path, lazy=True)
    planes = source.planes_last()
    first = planes.data[(0,) * len(planes.further)]
    if first.dtype.kind not in "uif":
        raise HdrError(f"{path.name} holds {first.dtype} values, which are no counts.")
    return Header(
        path,
        shape=first.shape,
        dtype=frame_type(first.dtype),
        decode=lambda _: np.asarray(first),
        shot=Shot(source.only_time, source=source.times_source),
        software=fits.creator_of(path) if path.suffix.lower() in fits.SUFFIXES else "",
        pages=math.prod(source.further_shape),
        samples=3 if first.ndim == 3 else 1,
        steps=source.steps,
        one_exposure=bool(source.only_time),
    )
