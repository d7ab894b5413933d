"""An equidistant fisheye picture, whose circle touches its four sides, as in Radiance."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .types import Array

HEMISPHERE = 180.0  # degrees
_ANGULAR = "a"  # Radiance's view type for an equidistant fisheye
# How far from the centre each kind of lens draws what is at an angle to its axis.
PROJECTIONS: dict[str, Callable[[Any], Any]] = {
    "equidistant": lambda angle: angle,
    "equisolid": lambda angle: 2 * np.sin(angle / 2),
    "stereographic": lambda angle: 2 * np.tan(angle / 2),
    "orthographic": np.sin,
}


class Fisheye(NamedTuple):
    field: float  # of view, in degrees

    @classmethod
    def of_view(cls, view: str) -> "Fisheye | None":
        """From a Radiance picture's options, of which the last of each kind counts."""
        kinds = re.findall(r"-vt(\w)", view)
        across = re.findall(r"-vh +(\d+\.?\d*)", view)
        down = re.findall(r"-vv +(\d+\.?\d*)", view)
        if not (kinds and across and down) or kinds[-1] != _ANGULAR:
            return None
        field = float(across[-1])
        return cls(field) if field > 0 and field == float(down[-1]) else None

    @property
    def view(self) -> str:
        """Level, and with the sky above, as a glare index assumes."""
        return f"-vta -vp 0 0 0 -vd 0 1 0 -vu 0 0 1 -vh {self.field:g} -vv {self.field:g}"

    def lux_per_candela(self, size: tuple[int, ...]) -> Array:
        """Each pixel's solid angle, times the cosine to the axis. NaN outside the circle."""
        widest = np.radians(self.field) / 2
        radii = radii_in(size)
        angle = widest * radii
        at_the_centre = (2 * widest) ** 2 / (size[0] * size[1])  # steradians
        solid_angle = at_the_centre * np.sinc(angle / np.pi)  # sin θ / θ
        return np.where(radii <= 1, solid_angle * np.maximum(np.cos(angle), 0), np.nan)


def view_of(result: object) -> str:
    """That of a stage's result or of a file, if it has one."""
    view = getattr(result, "view", "")
    return view if isinstance(view, str) else ""  # an array's is a method


def radii_in(size: tuple[int, ...]) -> Array:
    """Each pixel's distance from the centre, as a share of the way to a side."""
    down, across = ((2 * np.arange(n, dtype=np.float32) + 1) / n - 1 for n in size[:2])
    return np.hypot(down[:, None], across)
