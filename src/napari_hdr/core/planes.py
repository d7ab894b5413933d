"""Running a function written for one plane over further axes, and over dask arrays."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .errors import HdrError
from .progress import report
from .types import Array, Stack

Origin = tuple[int, int]
HUGE = 64_000_000  # pixels; a lazy plane above this is never held whole
_TILE = 2048
_SAMPLED_PLANES = 3


def is_lazy(array: object) -> bool:
    return hasattr(array, "dask")


def as_stack(data: Any) -> Stack:
    """NumPy or dask, from those, from a zarr array or from anything that NumPy takes."""
    if isinstance(data, np.ndarray) or is_lazy(data):
        return data
    if getattr(data, "chunks", None) or (
        isinstance(data, list | tuple) and any(map(is_lazy, data))
    ):
        import dask.array as da

        return (
            da.stack(data) if isinstance(data, list | tuple) else da.from_array(data, data.chunks)
        )
    return np.asarray(data)


def as_image(data: Any, attribute: str = "radiance") -> Stack:
    """An image, or that of a stage's result, without any alpha."""
    image = as_stack(getattr(data, attribute, data))
    if image.ndim < 2 or image.dtype.kind not in "uifb" or 0 in image.shape:
        raise HdrError(
            f"Expected an image with rows and columns, not {image.dtype} of shape {image.shape}."
        )
    return image[..., :3] if image.ndim >= 3 and image.shape[-1] == 4 else image


def plane_shape(image: Stack, rgb: bool) -> tuple[int, ...]:
    return tuple(image.shape[image.ndim - 2 - rgb :])


def further_shape(image: Stack, rgb: bool, lead: int = 0) -> tuple[int, ...]:
    return tuple(image.shape[lead : image.ndim - 2 - rgb])


def over_planes(
    work: Callable[..., Array],
    source: Stack,
    *,
    rgb: bool,
    lead: int = 0,
    front: tuple[int, ...] = (),
    back: tuple[int, ...] = (),
    dtype: DTypeLike = np.float32,
    tiled: bool = False,
) -> Stack:
    """Apply `work` to each plane of `source`. With dask in, dask comes out.

    `source` has the axes (*lead, *further, row, column[, 3]), and the result (*front, *further,
    row, column, *back). Work that treats each pixel alone is `tiled`: it also takes the origin
    of the piece that it is given, and a lazy plane is then never held whole.
    """
    further = further_shape(source, rgb, lead)
    rows = lead + len(further)
    size = source.shape[rows : rows + 2]

    def one(plane: Array, origin: Origin = (0, 0)) -> Array:
        plane = np.ascontiguousarray(plane)
        return work(plane, origin) if tiled else work(plane)

    if not is_lazy(source):
        if not further:
            return one(source)
        out = np.empty((*front, *further, *size, *back), dtype)
        for done, index in enumerate(np.ndindex(further)):
            report(done=done / math.prod(further))
            out[(slice(None),) * len(front) + index] = one(source[(slice(None),) * lead + index])
        return out

    def block(data: Array, block_info: Any = None) -> Array:
        (top, _), (left, _) = block_info[0]["array-location"][rows : rows + 2]
        result = one(data[(slice(None),) * lead + (0,) * len(further)], (top, left))
        return np.expand_dims(result, tuple(range(len(front), len(front) + len(further))))

    side = _TILE if tiled and math.prod(size) > 4 * _TILE**2 else -1
    source = source.rechunk((-1,) * lead + (1,) * len(further) + (side, side) + (-1,) * rgb)
    chunks = (*((n,) for n in front), *source.chunks[lead : rows + 2], *((n,) for n in back))
    return source.map_blocks(
        block,
        drop_axis=[*range(lead), *([source.ndim - 1] if rgb else [])],
        new_axis=[*range(len(front)), *range(len(chunks) - len(back), len(chunks))],
        chunks=chunks,
        meta=np.empty((0,) * len(chunks), dtype),
    )


def sample_indices(further: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The planes that stand for a stack: the middle one, then the first and the last."""
    count = math.prod(further)
    chosen = list(dict.fromkeys([count // 2, 0, count - 1]))[:_SAMPLED_PLANES]
    return [tuple(map(int, np.unravel_index(n, further))) if further else () for n in chosen]


def sample_planes(source: Stack, *, rgb: bool, lead: int = 0) -> list[Array]:
    """A few planes in memory, to estimate from. A huge plane gives a mosaic of 16 windows."""
    planes = []
    for index in sample_indices(further_shape(source, rgb, lead)):
        plane = source[(slice(None),) * lead + index]
        if is_huge(source, rgb):
            for axis in lead, lead + 1:
                side = min(512, plane.shape[axis] // 4) or 1
                starts = ((np.arange(4) + 0.5) / 4 * plane.shape[axis] - side / 2).astype(int)
                before = (slice(None),) * axis
                plane = np.concatenate([plane[(*before, slice(s, s + side))] for s in starts], axis)
        planes.append(np.ascontiguousarray(np.asarray(plane)))
    return planes


def is_huge(source: Stack, rgb: bool) -> bool:
    return is_lazy(source) and math.prod(plane_shape(source, rgb)[:2]) > HUGE


def thinned(plane: Array, pixels: int = 250_000, lead: int = 0) -> Array:
    """Every so many rows and columns, about `pixels` in all."""
    step = max(1, math.ceil(math.sqrt(math.prod(plane.shape[lead : lead + 2]) / pixels)))
    step += step > 1 and step % 2 == 0  # an even step would fall in with a JPEG's blocks
    rows, columns = (slice(min(step, n) // 2, None, step) for n in plane.shape[lead : lead + 2])
    return plane[(*(slice(None),) * lead, rows, columns)]


def with_channels(image: Array, rgb: bool) -> Array:
    """A view with a channel axis, which for grey has length 1."""
    return image if rgb else image[..., None]
