"""What goes wrong in a lab, for the simulated camera to get wrong too."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.fisheye import PROJECTIONS
from ..core.types import Array

_HIT = (0.1, 0.8)  # the least and the most charge of a cosmic ray, as shares of white
_LAST_OF_THE_KNEE = 0.9  # the sensor levels off this far from its knee to its white
ABOUT_PATTERN = "The sensor's fixed patterns. At 1, its pixels differ in sensitivity by 1%."
_SENSOR = 1288  # the seed of the fixed patterns
_UNEVEN = 0.01
_DARK_CURRENT = 0.002  # of white, in a second
_OFFSET = 0.0004  # of white
_BAD = 0.0001  # of the pixels are hot, and as many dead
_HOT = 100  # times the usual dark current
_CIRCLE = 0.95  # a fisheye's, over the frame's shorter side


def true_exposures(
    times: Array,
    bleaching: float,
    shutter_offset: float,
    flicker: float,
    chance: np.random.Generator,
) -> Array:
    """The light that each frame really gets, when they are taken from short to long."""
    opened = times + shutter_offset * times.min()
    dose = np.cumsum(opened) - opened / 2  # by the middle of each frame
    dose = (dose - dose[0]) / (dose[-1] - dose[0])
    left = (1 - bleaching) ** dose
    # Alternately brighter and dimmer, by varying amounts.
    swings = (-1.0) ** np.arange(len(times)) * chance.uniform(0.6, 1, len(times))
    return opened * left * (1 + flicker * swings)


def with_knee(light: Array, knee: float) -> Array:
    """Linear up to 1 − `knee` of white, and then levelling off smoothly below white."""
    if not knee:
        return light
    start, room = 1 - knee, _LAST_OF_THE_KNEE * knee
    return np.where(light > start, start + room * np.tanh((light - start) / room), light)


def with_cosmic_rays(light: Array, share: float, chance: np.random.Generator) -> Array:
    if not share:
        return light
    hit = chance.random((*light.shape[:-1], 1)) < share
    return light + hit * chance.uniform(*_HIT, hit.shape).astype(np.float32)


class FixedPattern(NamedTuple):
    """What sets one pixel apart from the next. Light and offsets are shares of white."""

    sensitivity: Array
    dark_current: Array  # in a second
    offset: Array
    bad: Array

    @classmethod
    def of(cls, shape: tuple[int, ...], strength: float) -> "FixedPattern":
        """The same for every shot of that shape, as it belongs to the sensor."""
        chance = np.random.default_rng(_SENSOR)
        sensitivity = 1 + strength * _UNEVEN * chance.standard_normal(shape, np.float32)
        dark_current = strength * _DARK_CURRENT * chance.gamma(4, 1 / 4, shape).astype(np.float32)
        offset = strength * _OFFSET * chance.standard_normal(shape, np.float32)
        hot, dead = (chance.random(shape) < _BAD * (strength > 0) for _ in range(2))
        dark_current[hot] *= _HOT
        sensitivity[dead] = 0
        return cls(sensitivity, dark_current, offset, hot | dead)

    def charge(self, light: Array, time: float) -> Array:
        return light * self.sensitivity + self.dark_current * np.float32(time)


def through_a_fisheye(plane: Array, kind: str) -> Array:
    """The middle of (row, column, colour), taken as an equidistant picture, by another lens."""
    middle = (np.array(plane.shape[:2]) - 1)[:, None, None] / 2
    offsets = np.indices(plane.shape[:2]) - middle
    radii = np.maximum(np.hypot(*offsets), 1e-9) / fisheye_radius(plane.shape)
    angles = np.linspace(0, np.pi / 2, 1000)
    drawn_at = PROJECTIONS[kind](angles) / PROJECTIONS[kind](angles[-1])
    places = middle + offsets * np.interp(radii, drawn_at, angles / angles[-1]) / radii
    colours = [ndimage.map_coordinates(c, places, order=1) for c in np.moveaxis(plane, 2, 0)]
    return np.stack(colours, -1) * (radii <= 1)[..., None]


def fisheye_radius(shape: tuple[int, ...]) -> float:
    return _CIRCLE * min(shape[:2]) / 2


def vignetting_of(shape: tuple[int, ...], lost: float, fisheye: bool) -> Array:
    """(row, column, 1): 1 − `lost` × r², where r is 1 at the circle's edge or at the corners."""
    down, across = (np.arange(n) - (n - 1) / 2 for n in shape[:2])
    edge = fisheye_radius(shape) if fisheye else np.hypot(shape[0], shape[1]) / 2
    radii = np.minimum(np.hypot(down[:, None], across) / edge, 1)
    return (1 - lost * radii[..., None] ** 2).astype(np.float32)
