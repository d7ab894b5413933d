"""White balance: making the light's colour, or a grey thing's, neutral."""

import re

import numpy as np

from ..core.colour import adaptation_from, luminance, rgb_to_xyz, transform
from ..core.errors import HdrError
from ..core.types import Array
from .scene import Scene

NEUTRAL = 6500.0  # kelvin
_TINT_STEP = 0.02  # in CIE 1960 uv, for a tint of 1. A fluorescent tube is about 0.3.
_PICKED = 2  # working pixels around a picked one that are averaged with it


def balance_matrix(scene: Scene, temperature: float, tint: float, grey: str | None) -> Array | None:
    """First the picked grey, and then temperature and tint on top. None if nothing changes."""
    if scene.plane.ndim == 2 or (temperature == NEUTRAL and not tint and not grey):
        return None
    matrix = adaptation_from(_light(temperature, tint))
    return matrix @ adaptation_from(_picked(scene, grey)) if grey else matrix


def balanced(image: Array, matrix: Array) -> Array:
    """With each pixel's luminance as it was."""
    turned = np.fmax(transform(image, matrix), 0)
    with np.errstate(all="ignore"):
        kept = turned * (luminance(image, True) / luminance(turned, True))[..., None]
    return np.where(np.isfinite(kept), kept, image)


def _planckian(kelvin: float) -> Array:
    """A black body's CIE 1960 u and v (Krystek 1985), from 1,000 to 15,000 K."""
    u = np.polyval([1.28641212e-7, 1.54118254e-4, 0.860117757], kelvin)
    u /= np.polyval([7.08145163e-7, 8.42420235e-4, 1], kelvin)
    v = np.polyval([4.20481691e-8, 4.22806245e-5, 0.317398726], kelvin)
    v /= np.polyval([1.61456053e-7, -2.89741816e-5, 1], kelvin)
    return np.array([u, v])


def _light(kelvin: float, tint: float) -> Array:
    """Its RGB. sRGB's white is a little greener than a black body, so all are moved by as much."""
    x, y, z = rgb_to_xyz().sum(1)
    offset = np.array([4 * x, 6 * y]) / (x + 15 * y + 3 * z) - _planckian(NEUTRAL)
    along = _planckian(kelvin + 1) - _planckian(kelvin)
    to_green = np.array([along[1], -along[0]]) / np.hypot(*along)
    u, v = _planckian(kelvin) + offset + tint * _TINT_STEP * to_green
    return np.linalg.solve(rgb_to_xyz(), [1.5 * u / v, 1, (4 - u - 10 * v) / (2 * v)])


def _picked(scene: Scene, grey: str) -> Array:
    place = re.fullmatch(r"\s*(\d{1,9})[\s,;]+(\d{1,9})\s*", grey)
    if place is None:
        raise HdrError(f"grey must be a row and a column, such as '120 340', not {grey!r}.")
    row, column = (int(number) // scene.step for number in place.groups())
    if row >= scene.small.shape[0] or column >= scene.small.shape[1]:
        raise HdrError(f"The grey at {grey.strip()} lies outside the image. Pick another.")
    around = tuple(slice(max(at - _PICKED, 0), at + _PICKED + 1) for at in (row, column))
    colour = scene.small[around].mean((0, 1), dtype=float)
    if not (colour > 0).all():
        raise HdrError(f"The grey at {grey.strip()} has no light in some colour. Pick another.")
    return colour
