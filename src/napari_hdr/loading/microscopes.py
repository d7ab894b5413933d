"""Microscopes' own formats, through bioio."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.extras import from_extra
from ..core.types import Array, Stack
from ..core.units import unit_of
from .grouping import Pick
from .header import Steps
from .lazy import Index, on_disk
from .source import Source, as_positions
from .values import positive

if TYPE_CHECKING:
    from bioio import BioImage


class _Format(NamedTuple):
    name: str
    reader: str  # the module that bioio needs for it


class _OmePlane(Protocol):
    """It also has its place, as `the_t`, `the_c` and `the_z`."""

    exposure_time: float | None
    exposure_time_unit: Enum


_IN_THE_EXTRA = {
    ".czi": _Format("Zeiss CZI", "bioio_czi"),
    ".nd2": _Format("Nikon ND2", "bioio_nd2"),
    ".lif": _Format("Leica LIF", "bioio_lif"),
}
_FORMATS = _IN_THE_EXTRA | {
    **dict.fromkeys((".dv", ".r3d"), _Format("DeltaVision", "bioio_dv")),
    **dict.fromkeys((".oib", ".oif", ".oir", ".vsi"), _Format("Olympus", "bioio_bioformats")),
    ".ims": _Format("Imaris", "bioio_bioformats"),
    ".zvi": _Format("Zeiss ZVI", "bioio_bioformats"),
}
SUFFIXES = set(_FORMATS)
# Unless a CZI's samples, A, are in one chunk, bioio gives the first of them three times.
_CZI_OPTIONS = {"use_aicspylibczi": True, "chunk_dims": list("YXA")}
_NANOSECOND = 1e-9


def open_stack(path: Path, pick: Pick = None) -> Source:
    """bioio's scenes are positions."""
    bioio = _library(path)
    reader = _FORMATS[path.suffix.lower()].reader
    options = _CZI_OPTIONS if _is_czi(path) else {}
    with reading(path), warnings.catch_warnings(action="ignore"):
        path.stat()  # so that a file that is not there is called so
        image = bioio.BioImage(path, reader=import_module(reader).Reader, **options)
        planes = {} if _is_czi(path) else _ome_planes(image)
        scenes = [_scene(image, n, planes.get(n, ()), path) for n in range(len(image.scenes))]
    return as_positions(scenes, path.name, pick)


def _is_czi(path: Path) -> bool:
    return path.suffix.lower() == ".czi"


def _library(path: Path) -> ModuleType:
    """bioio, or an error that says what to install for this file."""
    suffix = path.suffix.lower()
    name, reader = _FORMATS[suffix]
    subject = f"{path.name} is a file of the format {name}"
    if suffix in _IN_THE_EXTRA:
        from_extra(reader, "microscopes", subject)
    elif find_spec(reader) is None:
        package = reader.replace("_", "-")
        raise HdrError(f"{subject}, which needs a reader. Install it: pip install bioio {package}")
    return from_extra("bioio", "microscopes", subject)


def _scene(image: "BioImage", number: int, planes: Sequence[_OmePlane], path: Path) -> Source:
    image.set_scene(number)
    data = image.dask_data
    axes = "".join(axis if axis in "TCZYXS" else "Q" for axis in image.dims.order)
    limits.check_memory(f"A chunk of {path.name}", data.chunksize, data.dtype.itemsize)
    if _is_czi(path) and "S" in axes:  # which is stored as blue, green, red
        data = data[..., 2::-1]
    source = Source(
        on_disk(path, partial(_read, data), data.shape, data.dtype, data.chunks),
        axes,
        _steps(image),
        channels=tuple(map(str, image.channel_names)),
    )
    times = _czi_times(image, source) if _is_czi(path) else _ome_times(planes, source)
    if np.isfinite(times).any():
        source = replace(source, times=times, times_source="the microscope's metadata")
    return source.squeezed()


def _read(data: Stack, index: Index) -> Array:
    """In this thread, which is one of dask's already."""
    return data[index].compute(scheduler="synchronous")


def _steps(image: "BioImage") -> Steps:
    steps = {}
    for axis, stated in zip("ZYX", image.physical_pixel_sizes):
        if size := positive(stated):
            steps[axis] = size, "µm"
    if interval := image.time_interval:
        steps["T"] = interval.total_seconds(), "s"
    return steps


def _ome_planes(image: "BioImage") -> dict[int, Sequence[_OmePlane]]:
    """By scene. Not every reader can translate its metadata, or not for every file."""
    try:
        return {n: list(each.pixels.planes) for n, each in enumerate(image.ome_metadata.images)}
    except Exception:
        return {}


def _ome_times(planes: Sequence[_OmePlane], source: Source) -> Array:
    """Seconds for each plane, or NaN. They hold all along an axis that OME does not know."""
    times = np.full(source.further_shape, np.nan)
    keys = [f"the_{axis.lower()}" for axis in source.further.values()]
    for plane in planes:
        unit = unit_of(plane.exposure_time_unit.value)
        if unit and plane.exposure_time:
            place = tuple(getattr(plane, key, slice(None)) for key in keys)
            times[place] = plane.exposure_time * unit.size
    return times


def _czi_times(image: "BioImage", source: Source) -> Array:
    """From each channel's. bioio's translation to OME would call Zeiss's nanoseconds seconds."""
    times = np.full(source.further_shape, np.nan)
    channels = image.metadata.findall(".//Information/Image/Dimensions/Channels/Channel")
    if len(channels) == image.dims.C:
        nanoseconds = [positive(channel.findtext("ExposureTime")) or np.nan for channel in channels]
        channels_last = np.moveaxis(times, source.axes.index("C"), -1)
        channels_last[...] = np.array(nanoseconds) * _NANOSECOND
    return times
