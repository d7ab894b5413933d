"""The pixels that a local operator is asked about: a band of the picture, or its preview."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.colour import luminance
from ..core.filters import shrink
from ..core.planes import Origin
from ..core.types import Array

BRIGHTEST = 2.0**30  # over the log average; infinity is taken as this
_DEEPEST_COLOUR = 100  # times darker than the floor, which one channel may be; chosen by eye


@dataclass(frozen=True, eq=False)
class View:
    """`origin` and both steps are in the picture's pixels."""

    image: Array  # radiance
    unit: float  # the log average of its luminance
    floor: float  # the least luminance, over that
    working_step: int  # the side of a working pixel
    origin: Origin = (0, 0)
    step: int = 1  # the side of one of its own

    @cached_property
    def _grey(self) -> Array:
        """A negative colour counts as none, as it does when the picture is rendered."""
        grey = luminance(np.maximum(self.image, 0), rgb=self.image.ndim == 3)
        return np.multiply(grey, np.float32(1 / self.unit), dtype=np.float32)

    @cached_property
    def lit(self) -> Array:
        """False where a pixel is black, or no number."""
        return self._grey > 0

    @cached_property
    def luminance(self) -> Array:
        """Over the log average, and never zero."""
        return _bounded(self._grey, self.floor)

    @cached_property
    def stops(self) -> Array:
        return np.log2(self.luminance)

    @cached_property
    def colour(self) -> Array:
        """RGB over the log average, even of a grey image. Each is a little above zero."""
        colour = np.atleast_3d(self.image) * np.float32(1 / self.unit)
        colour = _bounded(colour, self.floor / _DEEPEST_COLOUR)
        return np.broadcast_to(colour, (*colour.shape[:2], 3))

    def places(self, axis: int) -> Array:
        """Where its rows or columns lie, in working pixels."""
        centres = self.origin[axis] + (np.arange(self.image.shape[axis]) + 0.5) * self.step
        return centres / self.working_step - 0.5

    def lifted(self, field: Array, coarser: int = 1) -> Array:
        """A smooth field at these pixels, from the working size or from one so much `coarser`."""
        if self.step == self.working_step and coarser == 1:
            return field
        for axis in 0, 1:
            places = (self.places(axis) + 0.5) / coarser - 0.5
            field = _interpolated(field, places, axis)
        return field

    def lowered(self, field: Array) -> Array:
        """A field of a whole plane's view, at the working size."""
        return shrink(field, self.working_step // self.step)


def _bounded(light: Array, floor: float) -> Array:
    """NaN becomes the floor."""
    return np.minimum(np.fmax(light, np.float32(floor)), np.float32(BRIGHTEST))


def _interpolated(field: Array, places: Array, axis: int) -> Array:
    """Linearly along one axis, and level beyond its ends."""
    places = places.clip(0, field.shape[axis] - 1)
    before = field.take(np.floor(places).astype(int), axis)
    after = field.take(np.ceil(places).astype(int), axis)
    later_axes = tuple(range(1, field.ndim - axis))
    share = np.expand_dims((places % 1).astype(np.float32), later_axes)
    return before + share * (after - before)
