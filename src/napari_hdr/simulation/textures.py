"""Seeded noise, which gives the scenes' surfaces some detail."""

import numpy as np
from scipy import ndimage

from ..core.types import Array

_TILE = (64, 64)


def grain(shape: tuple[int, int], sigma: float, seed: int) -> Array:
    """Smooth noise with a standard deviation of 1."""
    noise = np.random.default_rng(seed).standard_normal(shape, np.float32)
    smooth = ndimage.gaussian_filter(noise, sigma, mode="wrap")
    return smooth / smooth.std()


def texture(u: Array, v: Array, seed: int) -> Array:
    """An endless surface of grain, at those places. A speck is about 1 wide."""
    return ndimage.map_coordinates(grain(_TILE, 1, seed), [u, v], order=1, mode="grid-wrap")


def softened(image: Array) -> Array:
    """An RGB image, as a lens would blur it."""
    sigma = 0.55  # pixels; chosen by eye
    return ndimage.gaussian_filter(image.astype(np.float32), (sigma, sigma, 0))
