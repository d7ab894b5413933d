"""Working on a lazy plane that is too large to hold: tile by tile, or on a reduced copy."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from .filters import shrink
from .planes import TILE, Index, Where, after, further_shape, in_blocks
from .sensor import Area
from .types import Array, Stack

Value = TypeVar("Value")


def over_tiles(
    work: Callable[[Array, Where], Array],
    source: Stack,
    *,
    rgb: bool,
    margin: int,
    lead: int = 0,
    dtype: DTypeLike = np.float32,
) -> Stack:
    """`work` keeps its tile's shape. It gets a `margin` around the tile, which is cut off again.

    `source` has the axes (*lead, *further, row, column[, 3]).
    """
    from dask.array.overlap import overlap, trim_internal

    further = len(further_shape(source, rgb, lead))
    rows = lead + further  # that axis's number
    tiles = in_blocks(source, rgb, lead, side=max(TILE, 2 * margin))
    depth = {axis: min(margin, source.shape[axis]) for axis in (rows, rows + 1)}
    tiles = overlap(tiles, depth, "none") if margin else tiles
    tops, lefts = (_starts(tiles.chunks[axis], depth[axis]) for axis in depth)

    def tile(block: Array, block_id: tuple[int, ...]) -> Array:
        origin = tops[block_id[rows]], lefts[block_id[rows + 1]]
        part = np.ascontiguousarray(block[after(lead, *[0] * further)])
        return work(part, Where(block_id[lead:rows], origin, None)).reshape(block.shape)

    result = tiles.map_blocks(tile, meta=np.empty((0,) * source.ndim, dtype))
    return trim_internal(result, depth, "none") if margin else result


def _starts(sizes: tuple[int, ...], overlap: int) -> list[int]:
    """Where each tile begins, if it shares so many pixels each way with its neighbours."""
    return [0, *np.cumsum(np.subtract(sizes[:-1], 2 * overlap)).astype(int).tolist()]


def shared_by_tiles(
    kept: dict[Index, Value], plane: Index, compute: Callable[[], Value], most: int
) -> Value:
    """What all of a plane's tiles need, computed once. Only the last `most` planes are `kept`."""
    if (found := kept.get(plane)) is None:
        found = kept[plane] = compute()
        for index in list(kept)[:-most]:
            kept.pop(index, None)  # another thread may have been quicker
    return found


def reduced(plane: Stack, step: int) -> Array:
    """`shrink`, of a lazy plane."""
    tiles = in_blocks(plane, rgb=plane.ndim == 3, lead=0, side=_multiple_of(step))
    sizes = [tuple(math.ceil(size / step) for size in chunks) for chunks in tiles.chunks[:2]]
    small = tiles.map_blocks(
        partial(shrink, factor=step),
        chunks=(*sizes, *tiles.chunks[2:]),
        meta=np.empty((0,) * plane.ndim, np.float32),
    )
    return np.asarray(small)


def areas(size: tuple[int, int], step: int) -> Iterator[Area]:
    """Tiles that start on a grid of `step`."""
    side = _multiple_of(step)
    for top in range(0, size[0], side):
        for left in range(0, size[1], side):
            yield slice(top, top + side), slice(left, left + side)


def _multiple_of(step: int) -> int:
    """A tile's side, which no block of `step` pixels straddles."""
    return max(TILE // step, 1) * step
