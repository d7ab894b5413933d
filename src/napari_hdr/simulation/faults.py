"""What goes wrong in a lab, for the simulated camera to get wrong too."""

import numpy as np

from ..core.types import Array

_HIT = (0.1, 0.8)  # the least and the most charge of a cosmic ray, as shares of white
_LAST_OF_THE_KNEE = 0.9  # the sensor levels off this far from its knee to its white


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
