"""A scene as lighting and texture, and a sample of it to take statistics from.

The constants were chosen by eye.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.ramp import Ramp
from ...core.types import Array, floats
from ..bilateral import Grid, headroom_of
from ..scene import Scene

# The lighting is the mean of two bilateral filters, so that the halo of neither shows.
_SPATIAL = 0.02  # the narrower one's reach, as a share of the longer side
_TONAL = 0.9  # and in stops
_WIDER = 4  # the other's reach in space, over the narrower one's
_DEEPER = 1.55  # and in tone

_PATCHES_ALONG = 90  # so many patches would fit along the longer side
_PATCH_EVERY = 4  # of which one in so many is taken, each way

# Noise as a share of the luminance → how much of the texture may be raised.
_SHARPENED_BY_NOISE = Ramp({0.03: 1, 0.1: 0})
# The same → a pixel's weight in the statistics.
_WEIGHT_BY_NOISE = Ramp({0.15: 1, 0.5: 0.001})
# A patch's spread beyond its noise, in stops → its weight. A blank sky needs little range.
_WEIGHT_BY_TEXTURE = Ramp({0.03: 0.25, 0.15: 1})
_LEAST_WEIGHT = 1e-9  # so that a black image has statistics too


class Patches(NamedTuple):
    """A sample of the image. Each array has the axes (patch, pixel)."""

    stops: Array
    base: Array
    texture: Array
    weights: Array

    def quantile(self, values: Array, share: float) -> float:
        """Of one value for each of these pixels, by their weights."""
        return float(np.quantile(values, share, weights=self.weights, method="inverted_cdf"))


class Split(NamedTuple):
    """`base` and `texture` are tables on the grid, in stops."""

    grid: Grid
    base: Array  # the lighting
    texture: Array  # the part of the detail that may be raised
    patches: Patches


def split_scene(scene: Scene) -> Split:
    """Durand and Dorsey's (2002) base and detail, with edges and noise kept out of the detail."""
    grid = Grid.of(scene.stops, _SPATIAL, _TONAL, headroom_of(scene.working))
    narrow = grid.filtered()
    wide = grid.filtered(wider=_WIDER, deeper=_DEEPER)
    base = (narrow + wide) / 2
    # A large difference is an edge, which would ring if it were raised.
    without_edges = np.tanh(grid.levels - narrow)
    texture = floats(without_edges * _SHARPENED_BY_NOISE(scene.noise().relative(narrow)))
    return Split(grid, base, texture, _sample(scene, grid, base, texture))


def _sample(scene: Scene, grid: Grid, base_table: Array, texture_table: Array) -> Patches:
    """A pixel weighs by what there is to see in it: light, little noise, and some texture."""
    stops = _patches(scene.stops)
    base = _patches(grid.at(base_table, scene.working))
    texture = _patches(grid.at(texture_table, scene.working))
    noise = scene.noise().relative(base)
    grain = noise / np.log(2) / scene.step  # in stops, at the working size
    spread = np.sqrt(np.maximum(stops.var(axis=1, keepdims=True) - grain**2, 0))
    weights = _WEIGHT_BY_NOISE(noise) * _WEIGHT_BY_TEXTURE(spread) * _patches(scene.working.lit)
    return Patches(stops, base, texture, weights + _LEAST_WEIGHT)


def _patches(image: Array) -> Array:
    """(patch, pixel), for some square patches. An image too thin for one is itself the patch."""
    side = max(2, round(max(image.shape) / _PATCHES_ALONG))
    if min(image.shape) < side:
        return image.reshape(1, -1)
    apart = _PATCH_EVERY * side
    return sliding_window_view(image, (side, side))[::apart, ::apart].reshape(-1, side * side)
