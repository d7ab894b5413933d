"""OME-Zarr 0.1 to 0.5, with its layouts for several positions, and plain Zarr arrays."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.notes import Note, doubt, fact
from ..core.types import Array, Stack
from ..core.units import symbol_of
from .grouping import Pick
from .lazy import on_disk
from .source import Source, as_positions, once_counts, unnamed
from .stacks import Axis
from .values import Metadata

if TYPE_CHECKING:
    import zarr

RGB_COLOURS = ["FF0000", "00FF00", "0000FF"]
_RGB_LABELS = ["red", "green", "blue"]
_TYPES_BY_NAME = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
_LETTERS = {"time": "T", "channel": "C"}
_CHUNKS_NAMED = 3


class _Image(NamedTuple):
    source: Source
    array: "zarr.Array"


class _Transformation(NamedTuple):
    scale: Array
    translation: Array


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zattrs", ".zarray"))


def open_bracket(path: Path, axis: Axis, pick: Pick) -> Source:
    """Chunks that were never written are NaN."""
    images = [_with_absent_chunks_blank(image, path) for image in _images(path)]
    images = [_colours_or_exposures(image, axis).squeezed() for image in images]
    return as_positions(images, path.name, pick)


def open_image(path: Path, squeeze: bool) -> Source:
    images = [image.source for image in _images(path)]
    if squeeze:
        images = [image.squeezed() for image in images]
    return as_positions([image.planes_last() for image in images], path.name)


def _colours_or_exposures(image: Source, axis: Axis) -> Source:
    """Channels shown in red, green and blue are the exposures if named so, or if nothing else is.

    A plain array, which has no steps, has its colours by its shape alone.
    """
    if "S" not in image.axes or not image.steps:
        return image
    squeezed = image.squeezed()
    is_named = str(axis).upper() in ("C", str(squeezed.axes.index("S")))
    if is_named or not squeezed.further:
        return replace(image, axes=image.axes.replace("S", "C"))
    text = "Its channels are shown red, green and blue, and taken as colour."
    return image.noting(fact("colour", text))


def _images(path: Path) -> list[_Image]:
    """The finest level of each position."""
    import zarr

    with reading(path):
        node = zarr.open(path, mode="r")
        if isinstance(node, zarr.Array):
            return [_Image(unnamed(_lazy(node, path)), node)]
        groups = _image_groups(node)
        if not groups:
            raise HdrError(f"{path.name} holds no image itself. Name an image's folder inside it.")
        return [_image(group, path) for group in groups]


def _attributes(group: "zarr.Group") -> Metadata:
    """Version 0.5 moved them under a key of their own."""
    return group.attrs.get("ome", group.attrs)


def _image_groups(group: "zarr.Group") -> list["zarr.Group"]:
    about = _attributes(group)
    if "multiscales" in about:
        return [group]
    if "plate" in about:
        inner = [well["path"] for well in about["plate"]["wells"]]
    elif "well" in about:
        inner = [image["path"] for image in about["well"]["images"]]
    elif "bioformats2raw.layout" in about:  # which numbers a group for each image
        inner = sorted(filter(str.isdigit, group.group_keys()), key=int)
    else:
        inner = []
    return [image for name in inner for image in _image_groups(group[name])]


def _lazy(array: "zarr.Array", path: Path) -> Stack:
    limits.check_memory(f"A chunk of {path.name}", array.chunks, array.dtype.itemsize)
    return on_disk(path, array.__getitem__, array.shape, array.dtype, array.chunks)


def _image(group: "zarr.Group", path: Path) -> _Image:
    about = _attributes(group)
    pyramid = about["multiscales"][0]
    finest = pyramid["datasets"][0]
    array = group[finest["path"]]
    axes = _axes(pyramid, array.ndim)
    letters = _letters(axes)
    scale, origin = _transformation([finest, pyramid], array.ndim)
    units = [symbol_of(axis.get("unit", "")) for axis in axes]
    channels = about.get("omero", {}).get("channels", [])
    labels = [str(channel.get("label") or "") for channel in channels]
    if "C" in letters and array.shape[letters.index("C")] == 3 and _are_colours(channels, labels):
        letters = letters.replace("C", "S")
    source = Source(
        _lazy(array, path),
        letters,
        steps=dict(zip(letters, zip(scale.tolist(), units))),
        channels=tuple(labels) if all(labels) else (),
        origin=dict(zip(letters, origin.tolist())),
    )
    return _Image(source, array)


def _axes(pyramid: Metadata, ndim: int) -> list[Metadata]:
    """As version 0.4 has them. Version 0.3 gives only their names, and earlier ones nothing."""
    stated = pyramid.get("axes", "tczyx"[-ndim:])
    return [{"name": axis} if isinstance(axis, str) else axis for axis in stated]


def _letters(axes: Sequence[Metadata]) -> str:
    """By each axis's type, since its name is free. The last of space are a plane's."""
    types = [str(axis.get("type") or _TYPES_BY_NAME.get(axis["name"].lower())) for axis in axes]
    if types[-2:] != ["space", "space"]:
        raise ValueError("its last two axes are not those of space")
    letters = [_LETTERS.get(kind, "Q") for kind in types]
    of_space = [n for n, kind in enumerate(types) if kind == "space"]
    for n, letter in zip(reversed(of_space), "XYZ"):
        letters[n] = letter
    return "".join(letters)


def _transformation(holders: Sequence[Metadata], ndim: int) -> _Transformation:
    """The steps of each holder in turn: the level's own, and then those of the whole image."""
    scale = np.ones(ndim)
    translation = np.zeros(ndim)
    for holder in holders:
        for step in holder.get("coordinateTransformations") or ():
            scale = scale * step.get("scale", 1)
            translation = translation * step.get("scale", 1) + step.get("translation", 0)
    return _Transformation(scale, translation)


def _are_colours(channels: Sequence[Metadata], labels: Sequence[str]) -> bool:
    """Three dyes may be shown in red, green and blue too, but they have names of their own."""
    shown = [str(channel.get("color")).upper() for channel in channels]
    named_as_colours = all(
        colour.startswith(label.lower()) for label, colour in zip(labels, _RGB_LABELS)
    )
    return shown == RGB_COLOURS and named_as_colours


def _with_absent_chunks_blank(image: _Image, path: Path) -> Source:
    """Zarr reads an absent chunk as its fill value, and a camera's zero is a measurement."""
    source, array = image
    in_a_file = array.shards or array.chunks
    grid = tuple(math.ceil(length / side) for length, side in zip(array.shape, in_a_file))
    if math.prod(grid) > limits.CHUNKS:
        return source
    written = _files_under(path / array.path)
    key_of = array.metadata.encode_chunk_key
    absent = np.reshape([key_of(index) not in written for index in np.ndindex(grid)], grid)
    if not absent.any():
        return source

    def blanked(block: Array, block_id: tuple[int, ...]) -> Array:
        corner = (n * side for n, side in zip(block_id, array.chunks))
        if absent[tuple(at // side for at, side in zip(corner, in_a_file))]:
            return np.full(block.shape, np.nan, np.float32)
        return block.astype(np.float32)

    data = source.data.map_blocks(blanked, meta=np.empty((0,) * array.ndim, np.float32))
    source = replace(source, data=data, sensor=once_counts(source.sensor, array.dtype))
    return source.noting(_absent_note(path, array, absent))


def _files_under(folder: Path) -> set[str]:
    return {
        Path(parent, name).relative_to(folder).as_posix()
        for parent, _, names in os.walk(folder)
        for name in names
    }


def _absent_note(path: Path, array: "zarr.Array", absent: Array) -> Note:
    first_few = np.argwhere(absent)[:_CHUNKS_NAMED].tolist()
    names = [array.metadata.encode_chunk_key(tuple(index)) for index in first_few]
    if absent.sum() > _CHUNKS_NAMED:
        names.append("…")
    text = (
        f"{path.name} is missing {absent.sum():,} of its {absent.size:,} chunks "
        f"({', '.join(names)}), which were never written or held only {array.fill_value}. "
        "The other exposures stand in for them."
    )
    return doubt("unwritten", text)
