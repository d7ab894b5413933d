"""Writing OME-TIFF."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import tifffile

from ..core.files import SOFTWARE
from ..core.planes import further_shape, is_lazy, plane_shape
from ..core.progress import report
from ..core.types import Array, Stack
from .axes import lettered, positions_of, resolution_tags
from .stored import Stored, record

_TILE = 512  # pixels on a side
_TILE_MULTIPLE = 16  # which TIFF demands of a tile's sides
_BIG_FROM = 2**31  # bytes; half of what a classic TIFF can address
_NOT_IN_XML = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


def write(path: Path, stored: Stored) -> None:
    write_images(path, stored, {"radiance": stored.data, **stored.extras}, "tiff")


def write_images(
    path: Path,
    stored: Stored,
    images: dict[str, Stack],
    kind: str,
    encode: Callable[[Array], Array] = np.asarray,
    **tags: object,
) -> None:
    """Streamed tile by tile. Each of the `images` is an OME image for each of its positions."""
    metadata = _metadata(stored) | {"Description": _text(record(stored, kind))}
    dtype = encode(np.zeros((1, 1), stored.data.dtype)).dtype
    longer_side = max(plane_shape(stored.data, stored.rgb)[:2])
    side = min(_TILE, math.ceil(longer_side / _TILE_MULTIPLE) * _TILE_MULTIPLE)
    large = sum(image.nbytes for image in images.values()) > _BIG_FROM
    with tifffile.TiffWriter(path, bigtiff=large or is_lazy(stored.data), ome=True) as file:
        for name, image in images.items():
            for position in positions_of(image, stored):
                file.write(
                    map(encode, _tiles(position, side, stored.rgb)),
                    shape=position.shape,
                    dtype=dtype,
                    tile=(side, side),
                    photometric="rgb" if stored.rgb else "minisblack",
                    software=SOFTWARE,
                    metadata=metadata | {"Name": _text(name)},
                    **resolution_tags(stored.space),
                    **tags,
                )


def _metadata(stored: Stored) -> dict[str, object]:
    """By the names in OME's schema, which tifffile takes."""
    space = lettered(stored)
    metadata: dict[str, object] = {"axes": f"{space.axes}S" if stored.rgb else space.axes}
    for axis, step, unit in zip(space.axes, space.scale, space.units):
        key = "TimeIncrement" if axis == "T" else f"PhysicalSize{axis}"
        if unit and step:
            metadata |= {key: abs(step), f"{key}Unit": unit}
    if space.channels:
        metadata["Channel"] = {"Name": [_text(name) for name in space.channels]}
    return metadata


def _text(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _tiles(image: Stack, side: int, rgb: bool) -> Iterator[Array]:
    """In the file's order. Only one band of a lazy plane is in memory at a time."""
    planes = list(np.ndindex(further_shape(image, rgb)))
    height, width = plane_shape(image, rgb)[:2]
    rows = _rows_in_a_band(image, side, rgb)
    for done, index in enumerate(planes):
        for start in range(0, height, rows):
            report(done=(done + start / height) / len(planes))
            band = np.asarray(image[(*index, slice(start, start + rows))])
            for top in range(0, len(band), side):
                for left in range(0, width, side):
                    yield band[top : top + side, left : left + side]


def _rows_in_a_band(image: Stack, side: int, rgb: bool) -> int:
    """Whole tiles, about as high as a chunk, so that no chunk is computed many times."""
    row_axis = len(further_shape(image, rgb))
    height = image.shape[row_axis]
    if not is_lazy(image):
        return height
    rows = max(image.chunks[row_axis][0] // side, 1) * side
    return height if height - rows < side else rows
