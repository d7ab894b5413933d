"""How much of the light a lens passes towards the edge: by a polynomial, a table or a flat."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import HdrError
from ..core.types import Array
from .parsing import numbers_in, two_columns

_RADII = np.linspace(0, 1, 1001)  # at which a falloff is tabled
# The rest were chosen by eye.
_DEAD = 0.02  # of the centre's light; less than this cannot be put right
_LEAST_CONSTANT, _GREATEST_CONSTANT = 0.9, 1.1  # of a polynomial that was fitted to measurements
_REACHES = 0.88  # of the way to the edge, at least: 80° of 90°. A table's last slope goes on.
_A_SHARE = 1.5  # a larger number is no radius, so it is an angle
_CENTRE = 0.05  # of the way to the edge, within which a flat has its full light


class Falloff:
    """The light that is passed, against the radius: 1 at the centre, and the edge is at 1."""

    def __init__(self, passed: Array, source: str) -> None:
        if not (np.isfinite(passed).all() and passed[0] > 0 and (passed > _DEAD * passed[0]).all()):
            raise HdrError(f"By {source}, some of the image gets no light. Check its numbers.")
        self.passed = passed / passed[0]

    def at(self, radii: Array) -> Array:
        return np.interp(radii, _RADII, self.passed).astype(np.float32)


def from_polynomial(coefficients: str | ArrayLike) -> Falloff:
    """Those of 1, r, r² and so on."""
    numbers = numbers_in(coefficients, "polynomial")
    if not _LEAST_CONSTANT < numbers[0] < _GREATEST_CONSTANT:
        raise HdrError(
            f"The polynomial starts with {numbers[0]:g}, and not near 1. Give the constant first, "
            "as in '1 0 -0.3' for 1 − 0.3 r²."
        )
    return Falloff(np.polynomial.polynomial.polyval(_RADII, numbers), "the polynomial")


def from_table(path: Path, angles: Array | None) -> Falloff:
    """Two columns: a radius from 0 to 1 or an angle in degrees, and the light that is passed.

    `angles` are a fisheye's, at even steps from its centre to its edge.
    """
    places, passed = two_columns(path)
    along = _RADII  # in the first column's unit
    if places[-1] > _A_SHARE:
        if angles is None or places[-1] > 2 * angles[-1]:
            raise HdrError(
                f"The first column of {path.name} runs to {places[-1]:g}. Give radii from 0 to 1; "
                "or degrees, and the fisheye's projection."
            )
        along = np.interp(_RADII, np.linspace(0, 1, len(angles)), angles)
    if places[0] > _CENTRE * along[-1] or places[-1] < _REACHES * along[-1]:
        raise HdrError(
            f"{path.name} runs from {places[0]:g} to {places[-1]:g}, and the image from 0 to "
            f"{along[-1]:g}. Give rows from the centre to the edge."
        )
    last_slope = (passed[-1] - passed[-2]) / (places[-1] - places[-2])
    beyond = last_slope * np.maximum(along - places[-1], 0)
    return Falloff(np.interp(along, places, passed) + beyond, path.name)


def from_flat(flat: Array, radii: Array) -> Array:
    """The radiance of an even field through the lens, as (row, column, colour), over its centre."""
    centre = np.nanmedian(flat[radii <= max(_CENTRE, radii.min())], 0)
    if not (centre > 0).all():
        raise HdrError("The flat is black at its centre. Give the radiance of an evenly lit field.")
    passed = (flat / centre).astype(np.float32)
    return np.where(passed > _DEAD, passed, np.float32(np.nan))
