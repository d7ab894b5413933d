"""Where a family of layers lies in the viewer's world."""

import uuid
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..core.bracket import Bracket
from ..core.space import POSITION, Space
from ..core.types import Array
from ..core.units import symbol_of, unit_of

if TYPE_CHECKING:
    import pint

Unit: TypeAlias = "str | pint.Unit"
Value = TypeVar("Value")
# A file's letter for each label that an axis may have in napari. Any other is "Q".
_LETTERS = {"t": "T", "time": "T", "z": "Z", "c": "C", "channel": "C", "position": POSITION}


def axes_of_a_frame(bracket: Bracket) -> int:
    """Colour aside."""
    return len(bracket.further) + 2


class ExposureAxis(NamedTuple):
    """Where the frames lie along the slider."""

    scale: float = 1.0
    translate: float = 0.0
    unit: Unit = "pixel"


@dataclass(frozen=True, eq=False)
class Place:
    """A value for each axis of one frame, channels aside. The transforms are napari's own."""

    name: str
    scale: tuple[float, ...]
    translate: tuple[float, ...]
    units: tuple[Unit, ...]
    labels: tuple[str, ...]
    rotate: Array
    shear: Array  # upper triangular
    affine: Array  # homogeneous, so one larger
    exposure: ExposureAxis = field(default_factory=ExposureAxis)
    family: str = field(default_factory=lambda: uuid.uuid4().hex)
    channels: tuple[str, ...] = ()  # the names along the axis "c", or that of the only channel

    @classmethod
    def of(cls, name: str, ndim: int, space: Space | None = None) -> "Place":
        """For a new family. A `space` with another number of axes is ignored."""
        if not space or len(space.scale) != ndim:
            space = Space("", (1.0,) * ndim, ("",) * ndim)
        labels = tuple("position" if axis == POSITION else axis.lower() for axis in space.axes)
        unnamed = (*(f"axis {n}" for n in range(ndim - 2)), "y", "x")
        return cls(
            name,
            scale=space.scale,
            translate=space.origin or (0.0,) * ndim,
            units=tuple(unit.name if unit else "pixel" for unit in map(unit_of, space.units)),
            labels=labels or unnamed,
            rotate=np.eye(ndim),
            shear=np.eye(ndim),
            affine=np.eye(ndim + 1),
            channels=space.channels,
        )

    @classmethod
    def of_bracket(cls, name: str, bracket: Bracket) -> "Place":
        return cls.of(name, axes_of_a_frame(bracket), bracket.space)

    @property
    def ndim(self) -> int:
        return len(self.scale)

    @property
    def space(self) -> Space:
        """What a file can hold of it."""
        axes = "".join(_LETTERS.get(label.lower(), "Q") for label in self.labels[:-2]) + "YX"
        units = tuple(map(symbol_of, self.units))
        origin = self.translate if any(units) and any(self.translate) else ()
        return Space(axes, self.scale, units, self.channels, origin)

    def without(self, axis: int) -> "Place":
        """Of one frame of a stack. A first axis stays on record, to keep the slider's positions."""

        def rest(values: tuple[Value, ...]) -> tuple[Value, ...]:
            return values[:axis] + values[axis + 1 :]

        def minor(matrix: Array) -> Array:
            return np.delete(np.delete(matrix, axis, 0), axis, 1)

        drops_channels = _LETTERS.get(self.labels[axis].lower()) == "C"
        return replace(
            self,
            scale=rest(self.scale),
            translate=rest(self.translate),
            units=rest(self.units),
            labels=rest(self.labels),
            rotate=minor(self.rotate),
            shear=minor(self.shear),
            affine=minor(self.affine),
            channels=() if drops_channels else self.channels,
            exposure=self._first_axis() if axis == 0 else ExposureAxis(),
        )

    def _first_axis(self) -> ExposureAxis:
        """With its share of the affine transform folded in."""
        stretch = self.affine[0, 0]
        offset = self.affine[0, -1]
        return ExposureAxis(
            scale=stretch * self.scale[0],
            translate=stretch * self.translate[0] + offset,
            unit=self.units[0],
        )

    def moved(self, rows: float, columns: float) -> "Place":
        """With its first pixel where this place has that row and column."""
        pixels = np.zeros(self.ndim)
        pixels[-2:] = rows, columns
        offset = self.rotate @ self.shear @ (pixels * self.scale)
        return replace(self, translate=tuple((offset + self.translate).tolist()))

    def geometry(self, ndim: int, step: int = 1, each: bool = False) -> dict[str, object]:
        """For a layer of `ndim` axes, `step` times smaller, and with `each` exposure first."""
        own = ndim - 1 if each else ndim  # how many of the layer's axes are this place's
        scale = (*self.scale[:-2], *(step * size for size in self.scale[-2:]))
        centre = (step - 1) / 2  # a large pixel lies in the middle of those that it stands for
        translate = self.moved(centre, centre).translate

        def by_axis(for_exposure: object, values: tuple[object, ...]) -> tuple[object, ...]:
            return (for_exposure, *values[-own:]) if each else values[-own:]

        def embedded(matrix: Array, extra: int = 0) -> Array:
            """Its last rows and columns, in an identity. A homogeneous one has one `extra`."""
            whole = np.eye(ndim + extra)
            kept = slice(-own - extra, None)
            whole[kept, kept] = matrix[kept, kept]
            return whole

        return {
            "scale": by_axis(self.exposure.scale, scale),
            "translate": by_axis(self.exposure.translate, translate),
            "units": by_axis(self.exposure.unit, self.units),
            "axis_labels": by_axis("exposure", self.labels),
            "rotate": embedded(self.rotate),
            "shear": embedded(self.shear)[np.triu_indices(ndim, 1)],
            "affine": embedded(self.affine, extra=1),
        }
