"""Rendering each plane of a stack, and a huge plane tile by tile."""

from collections.abc import Callable

import numpy as np

from ..core.filters import factor_for
from ..core.planes import (
    Index,
    Origin,
    Where,
    further_shape,
    is_huge,
    is_lazy,
    over_planes,
    sample_indices,
)
from ..core.tiles import over_tiles, reduced, shared_by_tiles
from ..core.types import Array, Stack
from .render import Look, render
from .scene import WORKING_SIDE, Scene, Tones

_PLANES_KEPT = 4  # whose smooth fields wait for further tiles
Fit = Callable[[Scene], Tones]


def render_stack(
    source: Stack, rgb: bool, scene: Scene, tones: Tones, fit: Fit, look: Look
) -> Stack:
    """`tones` are those of the `scene`'s plane. A local operator is `fit` to each other one."""
    if not further_shape(source, rgb) and not is_lazy(source):
        return render(source, scene, tones, look)
    if tones.is_local and is_huge(source, rgb):
        return _by_tiles(source, rgb, scene, tones, fit, look)
    statistics = scene.showing(np.empty((1, 1)))  # so that a lazy result holds no plane
    channels = (3,) if rgb else ()

    def anywhere(part: Array, _: Origin) -> Array:
        return render(part, statistics, tones, look)

    def one_plane(plane: Array) -> Array:
        own = statistics.showing(plane)
        return render(plane, own, fit(own), look)

    if tones.is_local:
        return over_planes(one_plane, source, rgb=rgb, back=channels)
    return over_planes(anywhere, source, rgb=rgb, back=channels, tiled=True)


def reduced_copy(source: Stack, rgb: bool, index: Index | None = None) -> tuple[Array, int]:
    """One of a lazy stack's planes at the working size, and how many times smaller that is."""
    plane = source[_middle_plane(source, rgb) if index is None else index]
    step = factor_for(plane.shape, WORKING_SIDE)
    return reduced(plane, step), step


def _middle_plane(source: Stack, rgb: bool) -> Index:
    """The one that a stack's `Scene` shows."""
    return sample_indices(further_shape(source, rgb))[0]


def _by_tiles(source: Stack, rgb: bool, scene: Scene, tones: Tones, fit: Fit, look: Look) -> Stack:
    """Each plane's smooth fields come from its reduced copy, when a tile first needs them."""
    fitted = {_middle_plane(source, rgb): (scene, tones)}

    def fit_plane(index: Index) -> tuple[Scene, Tones]:
        own = scene.showing(*reduced_copy(source, rgb, index))
        return own, fit(own)

    def tile(part: Array, where: Where) -> Array:
        own_scene, own_tones = shared_by_tiles(
            fitted, where.plane, lambda: fit_plane(where.plane), _PLANES_KEPT
        )
        return render(part, own_scene, own_tones, look, where.origin)

    return over_tiles(tile, source, rgb=rgb, margin=tones.reach or 0)
