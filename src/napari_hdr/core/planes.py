"""Running a function written for one plane over further axes, and over dask arrays."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .errors import HdrError
from .progress import report
from .types import Array, Stack

Index = tuple[int, ...]  # of a plane, along the further axes
Origin = tuple[int, int]
HUGE = 64_000_000  # pixels; a lazy plane above this is never held whole
TILE = 1024
_TILED_FROM = 4096**2  # pixels
_WINDOW = 512
_SAMPLED_PLANES = 3


class Where(NamedTuple):
    """Which plane a piece is of, where in it the piece starts, and what came beside the plane."""

    plane: Index
    origin: Origin
    beside: Any


def is_lazy(array: object) -> bool:
    return hasattr(array, "dask")


def as_stack(data: Any) -> Stack:
    """NumPy or dask, from those, from a zarr array or from anything that NumPy takes."""
    if np.ma.is_masked(data):
        return data.astype(np.float32).filled(np.nan)
    if isinstance(data, np.ndarray) or is_lazy(data):
        return np.ma.getdata(data) if np.ma.isMaskedArray(data) else data
    if isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data)):
        return as_stack(np.ma.stack(data))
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


def at_plane(each_frame: Stack, index: Sequence[int]) -> Stack:
    """Of an array with the axes (exposure, *further, ...), one plane's part."""
    return each_frame[(slice(None), *index)]


def plane_index(number: int, further: tuple[int, ...]) -> Index:
    """Of the plane with that number, counting through the further axes."""
    return tuple(map(int, np.unravel_index(number, further))) if further else ()


def over_planes(
    work: Callable[..., Array], source: Stack, *, tiled: bool = False, **layout: Any
) -> Stack:
    """Apply `work` to each plane of `source`, as `over_located` does.

    Work that is `tiled` also takes the origin of the piece that it is given.
    """

    def one(plane: Array, where: Where) -> Array:
        return work(plane, where.origin) if tiled else work(plane)

    return over_located(one, source, None, tiled=tiled, **layout)


def over_located(
    work: Callable[[Array, Where], Array],
    source: Stack,
    beside: Stack | None,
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
    row, column, *back). `beside` holds an object for each plane. If the work is `tiled`, a lazy
    plane is never held whole.
    """
    further = further_shape(source, rgb, lead)
    rows = lead + len(further)
    size = source.shape[rows : rows + 2]

    if not is_lazy(source):
        objects = np.full(further, None) if beside is None else np.asarray(beside)

        def whole(index: Index) -> Array:
            plane = np.ascontiguousarray(source[(slice(None),) * lead + index])
            return work(plane, Where(index, (0, 0), objects[index]))

        if not further:
            return whole(())
        out = np.empty((*front, *further, *size, *back), dtype)
        for done, index in enumerate(np.ndindex(further)):
            report(done=done / math.prod(further))
            out[(slice(None),) * len(front) + index] = whole(index)
        return out

    def block(data: Array, objects: Array | None = None, block_info: Any = None) -> Array:
        starts = [start for start, _ in block_info[0]["array-location"]]
        where = Where(
            tuple(starts[lead:rows]),
            (starts[rows], starts[rows + 1]),
            None if objects is None else objects.item(),
        )
        plane = np.ascontiguousarray(data[(slice(None),) * lead + (0,) * len(further)])
        return np.expand_dims(
            work(plane, where), tuple(range(len(front), len(front) + len(further)))
        )

    import dask.array as da

    side = TILE if tiled and math.prod(size) > min(_TILED_FROM, HUGE) else -1
    inputs = [source.rechunk((-1,) * lead + (1,) * len(further) + (side, side) + (-1,) * rgb)]
    if beside is not None:
        lazy = beside if is_lazy(beside) else da.from_array(beside, -1, name=False)
        inputs.append(lazy[(None,) * lead + (..., None, None) + (None,) * rgb].rechunk(1))
    chunks = (*((n,) for n in front), *inputs[0].chunks[lead : rows + 2], *((n,) for n in back))
    return da.map_blocks(
        block,
        *inputs,
        drop_axis=[*range(lead), *([source.ndim - 1] if rgb else [])],
        new_axis=[*range(len(front)), *range(len(chunks) - len(back), len(chunks))],
        chunks=chunks,
        meta=np.empty((0,) * len(chunks), dtype),
    )


def map_planes(
    work: Callable[[Array], Array], source: Stack, rgb: bool, shape: tuple[int, ...]
) -> Stack:
    """`over_planes`, for work that gives float32 planes of another `shape`."""
    further = further_shape(source, rgb)
    if not is_lazy(source):
        planes = [work(source[index]) for index in np.ndindex(further)]
        whole = np.stack(planes) if further else planes[0]
        return whole.astype(np.float32, copy=False).reshape(*further, *shape)
    ones = (1,) * len(further)
    return source.rechunk(ones + (-1,) * len(shape)).map_blocks(
        lambda block: map_planes(work, block, rgb, shape),
        chunks=ones + shape,
        meta=np.empty((0,) * source.ndim, np.float32),
    )


def sample_indices(further: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The planes that stand for a stack: the middle one, then the first and the last."""
    count = math.prod(further)
    chosen = list(dict.fromkeys([count // 2, 0, count - 1]))[:_SAMPLED_PLANES]
    return [plane_index(number, further) for number in chosen]


def sample_planes(source: Stack, *, rgb: bool, lead: int = 0) -> list[Array]:
    """A few planes in memory, for a picture's statistics."""
    indices = sample_indices(further_shape(source, rgb, lead))
    return [read_plane(source, index, rgb=rgb, lead=lead) for index in indices]


def read_plane(source: Stack, index: Index, *, rgb: bool, lead: int = 0) -> Array:
    """One plane in memory, to estimate from. A huge plane gives 16 windows, side by side."""
    plane = source[(slice(None),) * lead + index]
    if is_huge(source, rgb):
        for axis in lead, lead + 1:
            plane = np.concatenate(
                [plane[(*(slice(None),) * axis, part)] for part in windows(plane.shape[axis])], axis
            )
    return np.ascontiguousarray(np.asarray(plane))


def windows(length: int) -> list[slice]:
    """Four stretches of a huge plane's axis. They start at even places, as a mosaic does."""
    side = min(_WINDOW, length // 8 * 2) or 1
    centres = (np.arange(4) + 0.5) / 4 * length
    return [slice(start, start + side) for start in (centres - side / 2).astype(int) // 2 * 2]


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
