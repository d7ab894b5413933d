"""What an image's axes are, in the one form that every format and layer is translated to."""

from dataclasses import dataclass, replace
from typing import Any

from .units import unit_of

POSITION = "R"  # the axis of stage positions, by tifffile's letter


@dataclass(frozen=True)
class Space:
    """Name, step, unit and origin of each axis of one frame, colour aside. Empty when unknown.

    `axes` has a letter for each: T, Z, C, Y, X, R for position, and Q or I for one with no name.
    `channels` are the names along C, or that of the only channel.
    """

    axes: str = ""
    scale: tuple[float, ...] = ()
    units: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    origin: tuple[float, ...] = ()

    def cropped(self, top: int, left: int) -> "Space":
        """From that row and column on."""
        if not any(self.units[-2:]):
            return self
        *further, y, x = self.origin or (0.0,) * len(self.scale)
        height, width = self.scale[-2:]  # of a pixel
        return replace(self, origin=(*further, y + top * height, x + left * width))

    def without(self, axis: int) -> "Space":
        def rest(values: Any) -> Any:
            return values[:axis] + values[axis + 1 :]

        channels = () if self.axes[axis] == "C" else self.channels
        axes, scale, units, origin = map(rest, (self.axes, self.scale, self.units, self.origin))
        return Space(axes, scale, units, channels, origin)

    @property
    def pixel_in_metres(self) -> tuple[float, float] | None:
        """Its height and width."""
        units = [unit_of(text) for text in self.units[-2:]]
        sizes = [
            step * unit.size
            for step, unit in zip(self.scale[-2:], units)
            if unit and unit.kind == "length"
        ]
        return (sizes[0], sizes[1]) if len(sizes) == 2 else None
