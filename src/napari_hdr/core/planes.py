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
_WINDOW = 512  # pixels a side, of the windows that stand for a huge plane
_WINDOWS = 4  # along each axis
_WHOLE = -1  # dask's chunk size for an axis that is not split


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
    if isinstance(data, list | tuple) and any(map(is_lazy, data)):
        import dask.array as da

        return da.stack(data)
    if getattr(data, "chunks", None):
        import dask.array as da

        return da.from_array(data, data.chunks)
    return np.asarray(data)


def as_image(data: Any, attribute: str = "radiance") -> Stack:
    """An image, or that of a stage's result, without any alpha."""
    image = as_stack(getattr(data, attribute, data))
    if image.ndim < 2 or image.dtype.kind not in "uifb" or 0 in image.shape:
        raise HdrError(
            f"Expected an image with rows and columns, not {image.dtype} of shape {image.shape}."
        )
    return image[..., :3] if image.ndim >= 3 and image.shape[-1] == 4 else image


def _plane_axes(rgb: bool) -> int:
    return 3 if rgb else 2


def after(axes: int, *parts: int | slice) -> tuple[int | slice, ...]:
    """An index that leaves so many axes whole, and takes `parts` of the next ones."""
    return (slice(None),) * axes + parts


def plane_shape(image: Stack, rgb: bool) -> tuple[int, ...]:
    return tuple(image.shape[image.ndim - _plane_axes(rgb) :])


def further_shape(image: Stack, rgb: bool, lead: int = 0) -> tuple[int, ...]:
    """The axes between the first `lead` and the plane's own, such as time, depth and channel."""
    return tuple(image.shape[lead : image.ndim - _plane_axes(rgb)])


def at_plane(each_frame: Stack, index: Sequence[int]) -> Stack:
    """Of an array with the axes (exposure, *further, ...), one plane's part."""
    return each_frame[after(1, *index)]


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
    layout = _Layout(source.shape, rgb, lead, front, back)
    if is_lazy(source):
        return _over_lazy(work, source, beside, layout, dtype, tiled)
    return _over_held(work, source, beside, layout, dtype)


class _Layout(NamedTuple):
    """The axes of `over_located`'s source and result."""

    shape: tuple[int, ...]  # the source's
    rgb: bool
    lead: int
    front: tuple[int, ...]
    back: tuple[int, ...]

    @property
    def row_axis(self) -> int:
        return len(self.shape) - _plane_axes(self.rgb)

    @property
    def further(self) -> tuple[int, ...]:
        return self.shape[self.lead : self.row_axis]

    @property
    def size(self) -> tuple[int, ...]:
        return self.shape[self.row_axis : self.row_axis + 2]


def _over_held(
    work: Callable[[Array, Where], Array],
    source: Array,
    beside: Stack | None,
    layout: _Layout,
    dtype: DTypeLike,
) -> Array:
    further = layout.further
    objects = np.full(further, None) if beside is None else np.asarray(beside)

    def on_plane(index: Index) -> Array:
        plane = np.ascontiguousarray(source[after(layout.lead, *index)])
        return work(plane, Where(index, (0, 0), objects[index]))

    if not further:
        return on_plane(())
    out = np.empty((*layout.front, *further, *layout.size, *layout.back), dtype)
    for done, index in enumerate(np.ndindex(further)):
        report(done=done / math.prod(further))
        out[after(len(layout.front), *index)] = on_plane(index)
    return out


def _over_lazy(
    work: Callable[[Array, Where], Array],
    source: Stack,
    beside: Stack | None,
    layout: _Layout,
    dtype: DTypeLike,
    tiled: bool,
) -> Stack:
    import dask.array as da

    _, rgb, lead, front, back = layout
    row_axis = layout.row_axis
    further_axes = len(layout.further)
    colour_axis = [source.ndim - 1] if rgb else []

    def on_block(data: Array, objects: Array | None = None, block_info: Any = None) -> Array:
        starts = [start for start, _ in block_info[0]["array-location"]]
        index = tuple(starts[lead:row_axis])
        origin = starts[row_axis], starts[row_axis + 1]
        plane = np.ascontiguousarray(data[after(lead, *[0] * further_axes)])
        result = work(plane, Where(index, origin, None if objects is None else objects.item()))
        return np.expand_dims(result, tuple(range(len(front), len(front) + further_axes)))

    in_tiles = tiled and math.prod(layout.size) > min(_TILED_FROM, HUGE)
    blocks = in_blocks(source, rgb, lead, TILE if in_tiles else _WHOLE)
    inputs = [blocks]
    if beside is not None:
        lazy = beside if is_lazy(beside) else da.from_array(beside, _WHOLE, name=False)
        with_the_sources_axes = lazy[(*[None] * lead, ..., *[None] * _plane_axes(rgb))]
        inputs.append(with_the_sources_axes.rechunk(1))
    chunks = [(length,) for length in front]
    chunks += blocks.chunks[lead : row_axis + 2]
    chunks += [(length,) for length in back]
    return da.map_blocks(
        on_block,
        *inputs,
        drop_axis=[*range(lead), *colour_axis],
        new_axis=[*range(len(front)), *range(len(chunks) - len(back), len(chunks))],
        chunks=tuple(chunks),
        meta=np.empty((0,) * len(chunks), dtype),
    )


def in_blocks(source: Stack, rgb: bool, lead: int, side: int) -> Stack:
    """Rechunk to one tile of one plane a block, with the `lead` axes and the colours whole."""
    further_axes = len(further_shape(source, rgb, lead))
    tile = (side, side, _WHOLE) if rgb else (side, side)
    return source.rechunk((_WHOLE,) * lead + (1,) * further_axes + tile)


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
    return in_blocks(source, rgb, 0, _WHOLE).map_blocks(
        lambda block: map_planes(work, block, rgb, shape),
        chunks=ones + shape,
        meta=np.empty((0,) * source.ndim, np.float32),
    )


def sample_indices(further: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The planes that stand for a stack: the middle one, then the first and the last."""
    count = math.prod(further)
    chosen = dict.fromkeys([count // 2, 0, count - 1])
    return [plane_index(number, further) for number in chosen]


def sample_planes(source: Stack, *, rgb: bool, lead: int = 0) -> list[Array]:
    """A few planes in memory, for a picture's statistics."""
    indices = sample_indices(further_shape(source, rgb, lead))
    return [read_plane(source, index, rgb=rgb, lead=lead) for index in indices]


def read_plane(source: Stack, index: Index, *, rgb: bool, lead: int = 0) -> Array:
    """One plane in memory, to estimate from. A huge plane gives 16 windows, side by side."""
    plane = source[after(lead, *index)]
    if is_huge(source, rgb):
        for axis in lead, lead + 1:
            parts = [plane[after(axis, part)] for part in windows(plane.shape[axis])]
            plane = np.concatenate(parts, axis)
    return np.ascontiguousarray(np.asarray(plane))


def windows(length: int) -> list[slice]:
    """Four stretches of a huge plane's axis. They start at even places, as a mosaic does."""
    side = min(_WINDOW, _even(length // _WINDOWS)) or 1
    centres = (np.arange(_WINDOWS) + 0.5) / _WINDOWS * length
    starts = [_even(int(centre - side / 2)) for centre in centres]
    return [slice(start, start + side) for start in starts]


def _even(number: int) -> int:
    return number // 2 * 2


def is_huge(source: Stack, rgb: bool) -> bool:
    return is_lazy(source) and math.prod(plane_shape(source, rgb)[:2]) > HUGE


def thinned(plane: Array, pixels: int = 250_000, lead: int = 0) -> Array:
    """Every so many rows and columns, about `pixels` in all."""
    size = plane.shape[lead : lead + 2]
    step = max(1, math.ceil(math.sqrt(math.prod(size) / pixels)))
    if step % 2 == 0:  # it would fall in with a JPEG's blocks
        step += 1
    rows, columns = (slice(min(step, length) // 2, None, step) for length in size)
    return plane[after(lead, rows, columns)]


def with_channels(image: Array, rgb: bool) -> Array:
    """A view with a channel axis, which for grey has length 1."""
    return image if rgb else image[..., None]
