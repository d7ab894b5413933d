"""White balance: making the light's colour, or a grey thing's, neutral."""

import re
from typing import NamedTuple

import numpy as np

from ..core.colour import adaptation_from, luminance, rgb_to_xyz, transform
from ..core.errors import HdrError
from ..core.types import Array
from .scene import Scene

NEUTRAL = 6500.0  # kelvin
_TINT_STEP = 0.02  # in CIE 1960 uv, for a tint of 1. A fluorescent tube is about 0.3.
_PICKED = 2  # working pixels around a picked one that are averaged with it; chosen by eye
_ROW_AND_COLUMN = r"\s*(\d{1,9})[\s,;]+(\d{1,9})\s*"


class WhiteBalance(NamedTuple):
    """The settings of `tonemap` that say what colour the light has."""

    temperature: float
    tint: float
    grey: str | None

    @property
    def is_neutral(self) -> bool:
        return self.temperature == NEUTRAL and not self.tint and not self.grey

    def matrix(self, scene: Scene) -> Array | None:
        """First the picked grey, and then temperature and tint on top. None if nothing changes."""
        if self.is_neutral or scene.plane.ndim == 2:
            return None
        matrix = adaptation_from(_light(self.temperature, self.tint))
        if self.grey:
            return matrix @ adaptation_from(_picked(scene, self.grey))
        return matrix


def balanced(image: Array, matrix: Array) -> Array:
    """With each pixel's luminance as it was."""
    turned = np.fmax(transform(image, matrix), 0)
    with np.errstate(all="ignore"):
        kept = turned * (luminance(image, rgb=True) / luminance(turned, rgb=True))[..., None]
    return np.where(np.isfinite(kept), kept, image)


def _light(kelvin: float, tint: float) -> Array:
    """Its RGB. sRGB's white is a little greener than a black body, so all are moved by as much."""
    offset = _uv_of(rgb_to_xyz().sum(axis=1)) - _planckian(NEUTRAL)
    du, dv = _planckian(kelvin + 1) - _planckian(kelvin)
    to_green = np.array([dv, -du]) / np.hypot(du, dv)  # across the line of black bodies
    uv = _planckian(kelvin) + offset + tint * _TINT_STEP * to_green
    return np.linalg.solve(rgb_to_xyz(), _xyz_of(uv))


def _planckian(kelvin: float) -> Array:
    """A black body's CIE 1960 u and v, by Krystek's (1985) fit from 1,000 to 15,000 K."""
    u = np.polyval([1.28641212e-7, 1.54118254e-4, 0.860117757], kelvin)
    u /= np.polyval([7.08145163e-7, 8.42420235e-4, 1], kelvin)
    v = np.polyval([4.20481691e-8, 4.22806245e-5, 0.317398726], kelvin)
    v /= np.polyval([1.61456053e-7, -2.89741816e-5, 1], kelvin)
    return np.array([u, v])


def _uv_of(xyz: Array) -> Array:
    """CIE 1960 chromaticity."""
    x, y, z = xyz
    return np.array([4 * x, 6 * y]) / (x + 15 * y + 3 * z)


def _xyz_of(uv: Array) -> Array:
    """The inverse, at a luminance of 1."""
    u, v = uv
    return np.array([1.5 * u / v, 1, (4 - u - 10 * v) / (2 * v)])


def _picked(scene: Scene, grey: str) -> Array:
    """The mean colour around a row and a column of the picture."""
    place = re.fullmatch(_ROW_AND_COLUMN, grey)
    if place is None:
        raise HdrError(f"grey must be a row and a column, such as '120 340', not {grey!r}.")
    row, column = (int(number) // scene.step for number in place.groups())
    height, width = scene.small.shape[:2]
    if row >= height or column >= width:
        raise HdrError(f"The grey at {grey.strip()} lies outside the image. Pick another.")
    around = tuple(slice(max(at - _PICKED, 0), at + _PICKED + 1) for at in (row, column))
    colour = scene.small[around].mean(axis=(0, 1), dtype=float)
    if not (colour > 0).all():
        raise HdrError(f"The grey at {grey.strip()} has no light in some colour. Pick another.")
    return colour
