"""What goes wrong in a lab, for the simulated camera to get wrong too."""

from typing import NamedTuple

import numpy as np

from ..core.types import Array

ABOUT_PATTERN = "The sensor's fixed patterns. At 1, its pixels differ in sensitivity by 1%."

# All are chosen to be plausible, and none is measured from a real camera.
_LEAST_SWING = 0.6  # of a flickering lamp's largest
_HIT = (0.1, 0.8)  # the least and the most charge of a cosmic ray, as shares of white
_LAST_OF_THE_KNEE = 0.9  # the sensor levels off this far from its knee to its white
# The fixed patterns, at a strength of 1.
_SENSOR = 1288  # their seed
_UNEVEN = 0.01  # the standard deviation of sensitivity
_OFFSET = 0.0004  # that of the offset, as a share of white
_DARK_CURRENT = 0.002  # of white, in a second
_DARK_SHAPE = 4  # of its gamma distribution, by which pixels differ by half the mean
_BAD = 0.0001  # of the pixels are hot, and as many dead
_HOT = 100  # times the usual dark current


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
    share_of_dose = (dose - dose[0]) / (dose[-1] - dose[0])
    unbleached = (1 - bleaching) ** share_of_dose
    # Alternately brighter and dimmer, by varying amounts.
    swings = (-1.0) ** np.arange(len(times)) * chance.uniform(_LEAST_SWING, 1, len(times))
    return opened * unbleached * (1 + flicker * swings)


def with_knee(light: Array, knee: float) -> Array:
    """Linear up to 1 − `knee` of white, and then levelling off smoothly below white."""
    if not knee:
        return light
    start = 1 - knee
    room = _LAST_OF_THE_KNEE * knee
    return np.where(light > start, start + room * np.tanh((light - start) / room), light)


def with_cosmic_rays(light: Array, share: float, chance: np.random.Generator) -> Array:
    """A ray adds its charge to every colour of the pixel that it hits."""
    if not share:
        return light
    hit = chance.random((*light.shape[:-1], 1)) < share
    charge = chance.uniform(*_HIT, hit.shape).astype(np.float32)
    return light + np.where(hit, charge, 0)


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
        leak = chance.gamma(_DARK_SHAPE, 1 / _DARK_SHAPE, shape).astype(np.float32)  # of mean 1
        dark_current = strength * _DARK_CURRENT * leak
        offset = strength * _OFFSET * chance.standard_normal(shape, np.float32)
        bad_share = _BAD if strength else 0
        hot = chance.random(shape) < bad_share
        dead = chance.random(shape) < bad_share
        dark_current[hot] *= _HOT
        sensitivity[dead] = 0
        return cls(sensitivity, dark_current, offset, hot | dead)

    def charge(self, light: Array, time: float) -> Array:
        """What the pixels gather in an exposure, before any noise."""
        return light * self.sensitivity + self.dark_current * np.float32(time)
