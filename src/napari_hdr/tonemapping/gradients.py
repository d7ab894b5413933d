"""Images from their gradients, by the cosine transform."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.pyramids import halve
from ..core.threads import CORES
from ..core.types import Array


class Gradient(NamedTuple):
    """The differences between neighbours."""

    down: Array
    across: Array

    @classmethod
    def of(cls, image: Array) -> "Gradient":
        return cls(np.diff(image, axis=0), np.diff(image, axis=1))

    def divergence(self) -> Array:
        """With no gradient across the image's border."""
        height = self.across.shape[0]
        width = self.down.shape[1]
        total = np.zeros((height, width), np.float32)
        total[:-1] += self.down
        total[1:] -= self.down
        total[:, :-1] += self.across
        total[:, 1:] -= self.across
        return total


def pyramid(image: Array, coarsest: int) -> Iterator[Array]:
    """A grey image and its halves, for as long as their shorter side has `coarsest` pixels."""
    yield image
    while min(image.shape) >= 2 * coarsest:
        image = halve(image[..., None])[..., 0]
        yield image


def frequencies(length: int) -> Array:
    """Of the cosine transform, in radians a pixel."""
    return (np.pi * np.arange(length) / length).astype(np.float32)


def laplacian_response(frequency: Array) -> Array:
    """What a second difference multiplies a cosine by."""
    return -4 * np.sin(frequency / 2) ** 2


def unfiltered(image: Array, response: Array) -> Array:
    """The image of mean 0 that a filter with this `response` turns into the given one."""
    spectrum = fft.dctn(image, workers=CORES)
    spectrum[0, 0] = 0  # the mean
    np.divide(spectrum, response, out=spectrum, where=response != 0)
    return fft.idctn(spectrum, workers=CORES, overwrite_x=True)


def integrate(gradient: Gradient) -> Array:
    """The image of mean 0 nearest to these gradients: the solution of Poisson's equation."""
    divergence = gradient.divergence()
    rows, columns = (laplacian_response(frequencies(side)) for side in divergence.shape)
    return unfiltered(divergence, rows[:, None] + columns)
