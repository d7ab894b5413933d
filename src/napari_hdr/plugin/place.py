"""Where a family of layers lies in the viewer's world."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.space import POSITION, Space
from ..core.types import Array
from ..core.units import symbol_of, unit_of

_LETTERS = {"t": "T", "time": "T", "z": "Z", "c": "C", "channel": "C", "position": POSITION}


class ExposureAxis(NamedTuple):
    scale: float = 1.0
    translate: float = 0.0
    unit: Any = "pixel"


@dataclass(frozen=True, eq=False)
class Place:
    """A value for each axis of one frame, channels aside. The transforms are napari's own."""

    name: str
    scale: tuple[float, ...]
    translate: tuple[float, ...]
    units: tuple[Any, ...]
    labels: tuple[str, ...]
    rotate: Array
    shear: Array  # upper triangular
    affine: Array  # homogeneous, so one larger
    exposure: ExposureAxis = field(default_factory=ExposureAxis)
    family: str = field(default_factory=lambda: uuid.uuid4().hex)
    channels: tuple[str, ...] = ()  # the names along the axis "c", or that of the only channel

    @classmethod
    def of(cls, name: str, ndim: int, space: Space | None = None) -> "Place":
        if not space or len(space.scale) != ndim:
            space = Space("", (1.0,) * ndim, ("",) * ndim)
        labels = tuple("position" if axis == POSITION else axis.lower() for axis in space.axes)
        labels = labels or (*(f"axis {n}" for n in range(ndim - 2)), "y", "x")
        units = tuple(unit.name if unit else "pixel" for unit in map(unit_of, space.units))
        origin, square = space.origin or (0.0,) * ndim, np.eye(ndim)
        transforms = square, square, np.eye(ndim + 1)
        return cls(name, space.scale, origin, units, labels, *transforms, channels=space.channels)

    @property
    def space(self) -> Space:
        """What a file can hold of it."""
        axes = "".join(_LETTERS.get(label.lower(), "Q") for label in self.labels[:-2]) + "YX"
        units = tuple(map(symbol_of, self.units))
        origin = self.translate if any(units) and any(self.translate) else ()
        return Space(axes, self.scale, units, self.channels, origin)

    def without(self, axis: int) -> "Place":
        """Of one frame of a stack. A first axis stays on record, to keep the slider's positions."""

        def rest(values: tuple[Any, ...]) -> tuple[Any, ...]:
            return values[:axis] + values[axis + 1 :]

        def minor(matrix: Array) -> Array:
            return np.delete(np.delete(matrix, axis, 0), axis, 1)

        stretch, offset = self.affine[0, 0], self.affine[0, -1]
        first = ExposureAxis(
            stretch * self.scale[0], stretch * self.translate[0] + offset, self.units[0]
        )
        return replace(
            self,
            scale=rest(self.scale),
            translate=rest(self.translate),
            units=rest(self.units),
            labels=rest(self.labels),
            rotate=minor(self.rotate),
            shear=minor(self.shear),
            affine=minor(self.affine),
            channels=() if _LETTERS.get(self.labels[axis].lower()) == "C" else self.channels,
            exposure=first if axis == 0 else ExposureAxis(),
        )

    def moved(self, rows: float, columns: float) -> "Place":
        """With its first pixel where that pixel is now."""
        pixels = np.zeros(len(self.scale))
        pixels[-2:] = rows, columns
        offset = self.rotate @ self.shear @ (pixels * self.scale)
        return replace(self, translate=tuple((offset + self.translate).tolist()))

    def geometry(self, ndim: int, step: int = 1, each: bool = False) -> dict[str, Any]:
        """For a layer of `ndim` axes, `step` times smaller, and with `each` exposure first."""
        own = ndim - each
        centre = (step - 1) / 2
        scale = (*self.scale[:-2], *(step * size for size in self.scale[-2:]))

        def by_axis(first: Any, values: tuple[Any, ...]) -> tuple[Any, ...]:
            return (first, *values[-own:]) if each else values[-own:]

        def embedded(matrix: Array, extra: int = 0) -> Array:
            whole, kept = np.eye(ndim + extra), slice(-own - extra, None)
            whole[kept, kept] = matrix[kept, kept]
            return whole

        return {
            "scale": by_axis(self.exposure.scale, scale),
            "translate": by_axis(self.exposure.translate, self.moved(centre, centre).translate),
            "units": by_axis(self.exposure.unit, self.units),
            "axis_labels": by_axis("exposure", self.labels),
            "rotate": embedded(self.rotate),
            "shear": embedded(self.shear)[np.triu_indices(ndim, 1)],
            "affine": embedded(self.affine, 1),
        }
