"""From a fisheye's circle in a frame, to an equidistant picture that the circle fills."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..core.fisheye import HEMISPHERE, PROJECTIONS, Fisheye, radii_in
from ..core.threads import by_bands
from ..core.types import Array
from .circle import Circle

_ANGLE_STEPS = 1001
_RIM = 1.5  # pixels, within which interpolation would draw on the dark surround


@dataclass(frozen=True, eq=False)
class Projection:
    circle: Circle
    kind: str
    field: float  # the degrees across the circle

    @property
    def fisheye(self) -> Fisheye:
        """What lies behind the lens's plane is cut off."""
        return Fisheye(min(self.field, HEMISPHERE))

    def radius_at(self, angle: Array | float) -> Array:
        """In the frame, as a share of the circle's, for an angle in degrees from the axis."""
        drawn_at = PROJECTIONS[self.kind]
        return np.asarray(drawn_at(np.radians(angle)) / drawn_at(np.radians(self.field / 2)))

    @property
    def angles(self) -> Array:
        """In degrees, at even steps from the circle's centre to its edge."""
        angles = np.linspace(0, self.field / 2, _ANGLE_STEPS)
        return np.interp(np.linspace(0, 1, _ANGLE_STEPS), self.radius_at(angles), angles)

    @cached_property
    def side(self) -> int:
        """Of the picture: as many pixels as its field spans in the frame."""
        kept = float(self.radius_at(self.fisheye.field / 2))
        return max(round(2 * self.circle.radius * kept), 1)

    @property
    def corner(self) -> tuple[int, int]:
        """Of the picture, in the frame."""
        half = (self.side - 1) / 2
        return round(self.circle.row - half), round(self.circle.column - half)

    @cached_property
    def inside(self) -> Array:
        return radii_in((self.side, self.side)) <= 1

    def apply(self, plane: Array) -> Array:
        """Of (row, column, colour). It is 0 outside the circle, and NaN outside the frame."""
        picture = self._cropped(plane) if self.kind == "equidistant" else self._resampled(plane)
        picture[~self.inside] = 0
        return picture

    def _cropped(self, plane: Array) -> Array:
        """Every value stays as it was, at up to half a pixel from its true place."""
        picture = np.full((self.side, self.side, plane.shape[2]), np.nan, np.float32)
        top, left = self.corner
        there = plane[max(top, 0) : top + self.side, max(left, 0) : left + self.side]
        row, column = max(-top, 0), max(-left, 0)  # where the frame starts, in the picture
        picture[row : row + there.shape[0], column : column + there.shape[1]] = there
        return picture

    def _resampled(self, plane: Array) -> Array:
        """Bilinearly, which neither rings around the sun nor makes a value negative."""
        offsets = (2 * np.arange(self.side) + 1) / self.side - 1  # from −1 to 1
        colours = [np.ascontiguousarray(colour, np.float32) for colour in np.moveaxis(plane, 2, 0)]

        def band(rows: slice) -> Array:
            down, across = np.meshgrid(offsets[rows], offsets, indexing="ij")
            in_picture = np.maximum(np.hypot(down, across), 1e-9)
            angle = in_picture.clip(0, 1) * self.fisheye.field / 2
            in_frame = self.circle.radius * self.radius_at(angle)
            stretch = np.minimum(in_frame, self.circle.radius - _RIM) / in_picture
            places = self.circle.row + stretch * down, self.circle.column + stretch * across
            found = [ndimage.map_coordinates(c, places, order=1, cval=np.nan) for c in colours]
            return np.stack(found, -1)

        return by_bands(band, self.side, self.side)
