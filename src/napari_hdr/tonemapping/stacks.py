"""Rendering each plane of a stack, and a huge plane tile by tile."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..core.filters import factor_for, shrink
from ..core.planes import (
    Index,
    further_shape,
    is_huge,
    is_lazy,
    over_planes,
    plane_shape,
    sample_indices,
)
from ..core.types import Array, Stack
from .render import Look, render
from .scene import WORKING_SIDE, Scene, Tones

_TILE = 2048  # pixels
Fit = Callable[[Scene], Tones]


def render_stack(
    source: Stack, rgb: bool, scene: Scene, tones: Tones, fit: Fit, look: Look
) -> Stack:
    """`tones` are those of the `scene`'s plane. A local operator is `fit` to each other one."""
    if source.ndim == 2 + rgb and not is_lazy(source):
        return render(source, scene, tones, look)
    if tones.is_local and is_huge(source, rgb):
        return _by_tiles(source, rgb, scene, tones, fit, look)
    statistics, back = scene.showing(np.empty((1, 1))), (3,) if rgb else ()

    def anywhere(part: Array, _: object) -> Array:
        return render(part, statistics, tones, look)

    def one_plane(plane: Array) -> Array:
        own = statistics.showing(plane)
        return render(plane, own, fit(own), look)

    if tones.is_local:
        return over_planes(one_plane, source, rgb=rgb, back=back)
    return over_planes(anywhere, source, rgb=rgb, back=back, tiled=True)


def reduced_copy(source: Stack, rgb: bool, index: Index | None = None) -> tuple[Array, int]:
    """One of a lazy stack's planes at the working size, and how many times smaller that is."""
    plane = source[sample_indices(further_shape(source, rgb))[0] if index is None else index]
    step = factor_for(plane.shape, WORKING_SIDE)
    side = max(_TILE // step, 1) * step
    plane = plane.rechunk((side, side, -1)[: plane.ndim])
    sizes = [tuple(-(-size // step) for size in chunks) for chunks in plane.chunks[:2]]
    meta = np.empty((0,) * plane.ndim, np.float32)
    small = plane.map_blocks(
        partial(shrink, factor=step), chunks=(*sizes, *plane.chunks[2:]), meta=meta
    )
    return np.asarray(small), step


def _by_tiles(source: Stack, rgb: bool, scene: Scene, tones: Tones, fit: Fit, look: Look) -> Stack:
    """Each plane's smooth fields come from its reduced copy, when a tile first needs them."""
    further = further_shape(source, rgb)
    height, width = plane_shape(source, rgb)[:2]
    reach, rows = tones.reach or 0, len(further)

    @cache
    def fitted(index: Index) -> tuple[Scene, Tones]:
        if index == sample_indices(further)[0]:
            return scene, tones
        import dask

        with dask.config.set(scheduler="synchronous"):  # as this runs in one of dask's threads
            own = scene.showing(*reduced_copy(source, rgb, index))
        return own, fit(own)

    tiles = source.rechunk((1,) * rows + (_TILE, _TILE, -1)[: 2 + rgb])
    depth = {rows: min(reach, height), rows + 1: min(reach, width)}
    if reach:
        import dask.array as da

        tiles = da.overlap.overlap(tiles, depth, "none")
    starts = [_starts(tiles.chunks[axis], depth[axis]) for axis in depth]

    def tile(block: Array, block_id: tuple[int, ...]) -> Array:
        origin = starts[0][block_id[rows]], starts[1][block_id[rows + 1]]
        part = block[(0,) * rows]
        return render(part, *fitted(block_id[:rows]), look, origin).reshape(block.shape)

    image = tiles.map_blocks(tile, meta=np.empty((0,) * source.ndim, np.float32))
    return da.overlap.trim_internal(image, depth, "none") if reach else image


def _starts(sizes: tuple[int, ...], overlap: int) -> list[int]:
    """Where each tile begins, if it shares so many pixels each way with its neighbours."""
    return [0, *np.cumsum(np.subtract(sizes[:-1], 2 * overlap)).astype(int).tolist()]
