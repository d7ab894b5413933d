"""OME-Zarr 0.1 to 0.5, with its layouts for several positions, and plain Zarr arrays."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.notes import doubt, fact
from ..core.types import Array
from ..core.units import symbol_of
from .lazy import on_disk
from .source import Source, as_positions, once_counts, unnamed

RGB_COLOURS = ["FF0000", "00FF00", "0000FF"]
_RGB_LABELS = ["red", "green", "blue"]
_TYPES_BY_NAME = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
_LETTERS = {"time": "T", "channel": "C"}
_CHUNKS_NAMED = 3


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zattrs", ".zarray"))


def open_bracket(path: Path, axis: object, pick: object) -> Source:
    """Chunks that were never written are NaN. The exposures are never colours."""
    images = []
    for image, array in _images(path):
        image = _without_absent_chunks(image, array, path)
        letters = "".join(image.squeezed().further.values())
        named = str(axis).upper()
        is_exposure = "S" in image.axes and image.steps and (
            not letters or named in ("C", str(image.squeezed().axes.index("S")))
        )  # fmt: skip
        if is_exposure:
            image = replace(image, axes=image.axes.replace("S", "C"))
        elif "S" in image.axes and image.steps:
            note = fact(
                "colour", "Its channels are shown red, green and blue, and taken as colour."
            )
            image = replace(image, notes=(*image.notes, note))
        images.append(image.squeezed())
    return as_positions(images, path.name, pick)


def open_image(path: Path, squeeze: bool) -> Source:
    images = [image.squeezed() if squeeze else image for image, _ in _images(path)]
    return as_positions([image.planes_last() for image in images], path.name)


def _images(path: Path) -> list[tuple[Source, Any]]:
    """The finest level of each position, with its Zarr array."""
    import zarr

    with reading(path):
        node = zarr.open(path, mode="r")
        if isinstance(node, zarr.Array):
            return [(unnamed(_lazy(node, path)), node)]
        if not (groups := _image_groups(node)):
            raise HdrError(f"{path.name} holds no image itself. Name an image's folder inside it.")
        return [_image(group, path) for group in groups]


def _attributes(group: Any) -> Mapping[str, Any]:
    """Version 0.5 moved them under a key of their own."""
    return group.attrs.get("ome", group.attrs)


def _image_groups(group: Any) -> list[Any]:
    about = _attributes(group)
    if "multiscales" in about:
        return [group]
    if "plate" in about:
        inner = [well["path"] for well in about["plate"]["wells"]]
    elif "well" in about:
        inner = [image["path"] for image in about["well"]["images"]]
    elif "bioformats2raw.layout" in about:
        inner = sorted(filter(str.isdigit, group.group_keys()), key=int)
    else:
        inner = []
    return [image for name in inner for image in _image_groups(group[name])]


def _lazy(array: Any, path: Path) -> Any:
    limits.check_memory(f"A chunk of {path.name}", array.chunks, array.dtype.itemsize)
    return on_disk(path, array.__getitem__, array.shape, array.dtype, array.chunks)


def _image(group: Any, path: Path) -> tuple[Source, Any]:
    about = _attributes(group)
    scales = about["multiscales"][0]
    level = scales["datasets"][0]
    array = group[level["path"]]
    axes = [
        {"name": axis} if isinstance(axis, str) else axis
        for axis in scales.get("axes", "tczyx"[-array.ndim :])
    ]
    letters = _letters(axes)
    sizes, origin = _transformation([level, scales], array.ndim)
    units = [symbol_of(axis.get("unit", "")) for axis in axes]
    channels = about.get("omero", {}).get("channels", [])
    labels = [str(channel.get("label") or "") for channel in channels]
    if "C" in letters and array.shape[letters.index("C")] == 3 and _are_colours(channels, labels):
        letters = letters.replace("C", "S")
    source = Source(
        _lazy(array, path),
        letters,
        dict(zip(letters, zip(sizes.tolist(), units))),
        channels=tuple(labels) if all(labels) else (),
        origin=dict(zip(letters, origin.tolist())),
    )
    return source, array


def _letters(axes: Sequence[Mapping[str, Any]]) -> str:
    """By each axis's type, since its name is free. The last of space are a plane's."""
    types = [axis.get("type") or _TYPES_BY_NAME.get(axis["name"].lower()) for axis in axes]
    if types[-2:] != ["space", "space"]:
        raise ValueError("its last two axes are not those of space")
    of_space = iter("ZYX"[-types.count("space") :].rjust(types.count("space"), "Q"))
    return "".join(next(of_space) if t == "space" else _LETTERS.get(str(t), "Q") for t in types)


def _transformation(holders: Sequence[Mapping[str, Any]], ndim: int) -> tuple[Array, Array]:
    """Scale and translation. The level's own come first, and then those of the whole image."""
    scale, translation = np.ones(ndim), np.zeros(ndim)
    for holder in holders:
        for step in holder.get("coordinateTransformations") or ():
            scale = scale * step.get("scale", 1)
            translation = translation * step.get("scale", 1) + step.get("translation", 0)
    return scale, translation


def _are_colours(channels: Sequence[Mapping[str, Any]], labels: Sequence[str]) -> bool:
    """Three dyes may be shown in red, green and blue too, but they have names of their own."""
    shown = [str(channel.get("color")).upper() for channel in channels]
    named = any(
        label and not name.startswith(label.lower()) for label, name in zip(labels, _RGB_LABELS)
    )
    return shown == RGB_COLOURS and not named


def _without_absent_chunks(image: Source, array: Any, path: Path) -> Source:
    """Zarr reads an absent chunk as its fill value, and a camera's zero is a measurement."""
    size = array.shards or array.chunks
    grid = tuple(-(-n // step) for n, step in zip(array.shape, size))
    folder = path / array.path
    written = {
        Path(parent, name).relative_to(folder).as_posix()
        for parent, _, names in os.walk(folder)
        for name in names
    }
    if math.prod(grid) > limits.CHUNKS:
        return image
    key_of = array.metadata.encode_chunk_key
    absent = np.reshape([key_of(index) not in written for index in np.ndindex(grid)], grid)
    if not absent.any():
        return image

    def blanked(block: Array, block_id: tuple[int, ...]) -> Array:
        stored_at = tuple(n * own // step for n, own, step in zip(block_id, array.chunks, size))
        return np.full(block.shape, np.nan, "f4") if absent[stored_at] else block.astype("f4")

    names = [key_of(tuple(index)) for index in np.argwhere(absent)[:_CHUNKS_NAMED].tolist()]
    more = ", …" if absent.sum() > len(names) else ""
    note = doubt("unwritten", (
        f"{path.name} is missing {absent.sum():,} of its {absent.size:,} chunks "
        f"({', '.join(names)}{more}), which were never written or held only {array.fill_value}. "
        "The other exposures stand in for them."
    ))  # fmt: skip
    data = image.data.map_blocks(blanked, meta=np.empty((0,) * array.ndim, np.float32))
    return replace(image, data=data, sensor=once_counts(image.sensor, array.dtype), notes=(note,))
