"""Writing OME-TIFF."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..core.files import SOFTWARE
from ..core.planes import further_shape, is_lazy, plane_shape
from ..core.progress import report
from ..core.types import Array, Stack
from .axes import lettered, positions_of, resolution_tags
from .stored import Stored, record

_TILE = 512
_NOT_IN_XML = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


def write(path: Path, stored: Stored) -> None:
    write_images(path, stored, {"radiance": stored.data, **stored.extras}, "tiff")


def write_images(
    path: Path,
    stored: Stored,
    images: dict[str, Stack],
    kind: str,
    encode: Callable[[Array], Array] = np.asarray,
    **tags: Any,
) -> None:
    """Streamed tile by tile. Each of the `images` is an OME image for each of its positions."""
    metadata = _metadata(stored) | {"Description": _text(record(stored, kind))}
    tags |= resolution_tags(stored.space) | {"photometric": "rgb" if stored.rgb else "minisblack"}
    dtype = encode(np.zeros((1, 1), stored.data.dtype)).dtype
    side = min(_TILE, -(-max(plane_shape(stored.data, stored.rgb)[:2]) // 16) * 16)
    parts = [(name, part) for name in images for part in positions_of(images[name], stored)]
    large = sum(image.nbytes for image in images.values()) > 2**31
    with tifffile.TiffWriter(path, bigtiff=large or is_lazy(stored.data), ome=True) as file:
        for name, image in parts:
            file.write(
                map(encode, _tiles(image, side, stored.rgb)),
                shape=image.shape,
                dtype=dtype,
                tile=(side, side),
                software=SOFTWARE,
                metadata=metadata | {"Name": _text(name)},
                **tags,
            )


def _metadata(stored: Stored) -> dict[str, Any]:
    space = lettered(stored)
    metadata: dict[str, Any] = {"axes": space.axes + "S" * stored.rgb}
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
    planes = list(np.ndindex(further_shape(image, rgb)))
    height, width = plane_shape(image, rgb)[:2]
    rows = height if not is_lazy(image) else max(image.chunks[-2 - rgb][0] // side, 1) * side
    rows = height if rows + side > height else rows
    for done, index in enumerate(planes):
        for start in range(0, height, rows):
            report(done=(done + start / height) / len(planes))
            band = np.asarray(image[(*index, slice(start, start + rows))])
            for top in range(0, len(band), side):
                for left in range(0, width, side):
                    yield band[top : top + side, left : left + side]
