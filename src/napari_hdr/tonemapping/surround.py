"""The mean luminance around each pixel."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.filters import blur, gaussian, gaussian_reach
from ..core.types import Array
from .scene import Scene
from .view import View

_NARROW = 16  # pixels; a blur this narrow is cheap enough to do on every pixel
_SMOOTH = 2  # working pixels; a blur this wide leaves no trace of them


class Surround:
    """A Gaussian, whose `sigma` is in the picture's pixels.

    A wide one is done once, at the working size. A narrow one is done on each view, which then
    needs `reach` pixels around it.
    """

    def __init__(self, scene: Scene, sigma: float) -> None:
        self.sigma = sigma
        self._wide: Array | None = None
        if sigma > max(_NARROW, _SMOOTH * scene.step):
            self._wide = blur(scene.luminance, sigma / scene.step)
        self.reach = gaussian_reach(sigma) if self._wide is None else 0

    def at(self, view: View) -> Array:
        if self._wide is None:
            return gaussian(view.luminance, self.sigma / view.step)
        return view.lifted(self._wide)


class Adaptation(NamedTuple):
    """What each pixel is adapted to."""

    luminance: Array
    scale: Array  # how many of the surrounds hold no edge


def widest_even(
    blurs: Iterator[Array],
    threshold: float,
    slack: Sequence[float],
    at_an_edge: Array | None = None,
) -> Adaptation:
    """Go through ever wider blurs, until one differs from the next by `threshold` of itself.

    Each blur's `slack` is added to it in that test. If even the first fails, `at_an_edge` is used.
    """
    centre = next(blurs)
    adapted = (centre if at_an_edge is None else at_an_edge).copy()
    scale = np.zeros(centre.shape, np.uint8)
    even = np.ones(centre.shape, bool)  # so far
    for wider, added in zip(blurs, slack):
        even &= np.abs(centre - wider) < threshold * (added + centre)
        np.copyto(adapted, centre, where=even)
        scale += even
        centre = wider
    return Adaptation(adapted, scale)
