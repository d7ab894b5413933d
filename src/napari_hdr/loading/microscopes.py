"""Microscopes' own formats, through bioio."""

import warnings
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.extras import from_extra
from ..core.types import Array
from ..core.units import unit_of
from .header import positive
from .lazy import on_disk
from .source import Source, Steps, as_positions

# Each suffix's format, and the reader that bioio needs for it.
_IN_THE_EXTRA = {
    ".czi": ("Zeiss CZI", "bioio_czi"),
    ".nd2": ("Nikon ND2", "bioio_nd2"),
    ".lif": ("Leica LIF", "bioio_lif"),
}
_FORMATS = _IN_THE_EXTRA | {
    ".dv": ("DeltaVision", "bioio_dv"),
    ".r3d": ("DeltaVision", "bioio_dv"),
    **dict.fromkeys((".oib", ".oif", ".oir", ".vsi"), ("Olympus", "bioio_bioformats")),
    ".ims": ("Imaris", "bioio_bioformats"),
    ".zvi": ("Zeiss ZVI", "bioio_bioformats"),
}
SUFFIXES = set(_FORMATS)
_NANOSECOND = 1e-9


def open_stack(path: Path, pick: object = None) -> Source:
    suffix = path.suffix.lower()
    format, reader = _FORMATS[suffix]
    subject = f"{path.name} is a file of the format {format}"
    if suffix in _IN_THE_EXTRA:
        from_extra(reader, "microscopes", subject)
    elif find_spec(reader) is None:
        package = reader.replace("_", "-")
        raise HdrError(f"{subject}, which needs a reader. Install it: pip install bioio {package}")
    bioio = from_extra("bioio", "microscopes", subject)
    # Unless a CZI's samples, A, are in one chunk, it gives the first of them three times.
    options = {"use_aicspylibczi": True, "chunk_dims": list("YXA")} if suffix == ".czi" else {}
    with reading(path), warnings.catch_warnings(action="ignore"):
        path.stat()
        image = bioio.BioImage(path, reader=import_module(reader).Reader, **options)
        planes = _ome_planes(image) if suffix != ".czi" else []
        scenes = [_scene(image, n, planes, path) for n in range(len(image.scenes))]
    return as_positions(scenes, path.name, pick)


def _scene(image: Any, number: int, planes: list[list[Any]], path: Path) -> Source:
    image.set_scene(number)
    data, is_czi = image.dask_data, path.suffix.lower() == ".czi"
    axes = "".join(axis if axis in "TCZYXS" else "Q" for axis in image.dims.order)
    limits.check_memory(f"A chunk of {path.name}", data.chunksize, data.dtype.itemsize)
    if is_czi and "S" in axes:  # which is stored as blue, green, red
        data = data[..., 2::-1]
    source = Source(
        on_disk(path, partial(_read, data), data.shape, data.dtype, data.chunks),
        axes,
        _steps(image),
        channels=tuple(map(str, image.channel_names)),
    )
    times = np.full(source.further_shape, np.nan)
    if is_czi and len(by_channel := _czi_times(image.metadata)) == image.dims.C:
        np.moveaxis(times, axes.index("C"), -1)[...] = by_channel
    for plane in planes[number] if number < len(planes) else ():
        index = tuple(
            getattr(plane, f"the_{a.lower()}", slice(None)) for a in source.further.values()
        )
        if (unit := unit_of(plane.exposure_time_unit.value)) and plane.exposure_time:
            times[index] = plane.exposure_time * unit.size
    if np.isfinite(times).any():
        source = replace(source, times=times, times_source="the microscope's metadata")
    return source.squeezed()


def _read(data: Any, index: Any) -> Array:
    return data[index].compute(scheduler="synchronous")


def _steps(image: Any) -> Steps:
    sizes = dict(zip("ZYX", image.physical_pixel_sizes))
    steps = {axis: (size, "µm") for axis in sizes if (size := positive(sizes[axis]))}
    if interval := image.time_interval:
        steps["T"] = interval.total_seconds(), "s"
    return steps


def _ome_planes(image: Any) -> list[list[Any]]:
    """For each scene. Not every reader can translate its metadata, or not for every file."""
    try:
        return [list(each.pixels.planes) for each in image.ome_metadata.images]
    except Exception:
        return []


def _czi_times(root: Any) -> list[float]:
    """Each channel's. bioio's translation to OME would call Zeiss's nanoseconds seconds."""
    channels = root.findall(".//Information/Image/Dimensions/Channels/Channel")
    return [(positive(c.findtext("ExposureTime")) or np.nan) * _NANOSECOND for c in channels]
