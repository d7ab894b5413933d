"""How bright, how clear and how crisp the picture should be. The constants were chosen by eye."""

from typing import NamedTuple

import numpy as np

from ...core.ramp import Ramp
from ...core.types import Array, floats
from ..render import encoded
from .film import GAMMA, film
from .lighting import short_of_white
from .split import Patches

_SCENE_DARKEST = 0.01  # the quantiles between which the scene's range is taken
_SCENE_BRIGHTEST = 0.999
_RANGE_MARGIN = 1  # stops added at each end, so that an even scene's median lies in the middle
# Where the median lies in the scene's range → the picture's mean level. In a dim room the bulk of
# a scene lies far below a few lights, and should stay dark.
_LEVEL_BY_KEY = Ramp({0.15: 0.34, 0.45: 0.47, 0.8: 0.52})
# How many stops the brightest things lie above the median → the same.
_LEVEL_BY_HEADROOM = Ramp({2: 0.5, 9: 0.39})
_LEVEL_AT_NIGHT = 0.21

_HAZE = 0.02  # the quantile of the picture that is taken for haze
_TOE_OVER_HAZE = 2
_LEAST_TOE = 0.006
_MOST_TOE = 0.08

_TEXTURE = 0.06  # the usual spread of display levels within a small patch of a photograph
_TEXTURE_LOST_AT_NIGHT = 0.5  # of that
_LEAST_GAIN = 0.15
_MOST_GAIN = 0.9

_ROUNDS = 8
_LEAST_LEVEL = 1e-3  # so that a black picture divides by no zero
_LEAST_SPREAD = 1e-6  # nor does an even one


class Exposure(NamedTuple):
    stops: float  # added to the lighting
    toe: float  # of the film curve
    gain: float  # the share of the texture that is added to it


def mean_level(patches: Patches, night: float) -> float:
    """How bright the picture should be, from 0 to 1."""
    darkest = patches.quantile(patches.stops, _SCENE_DARKEST)
    median = patches.quantile(patches.stops, 0.5)
    brightest = patches.quantile(patches.stops, _SCENE_BRIGHTEST)
    key = (median - darkest + _RANGE_MARGIN) / (brightest - darkest + 2 * _RANGE_MARGIN)
    by_day = (_LEVEL_BY_KEY(key) + _LEVEL_BY_HEADROOM(brightest - median)) / 2
    return float(by_day + night * (_LEVEL_AT_NIGHT - by_day))


def find_exposure(patches: Patches, evened: Ramp, night: float) -> Exposure:
    """Each of its three parts changes what the others should be, so they are found in turns."""
    lighting = evened(patches.base)
    detail = patches.stops - patches.base
    unexposed = lighting + detail
    haze = patches.quantile(unexposed, _HAZE)
    wanted_level = mean_level(patches, night)

    stops = -GAMMA - patches.quantile(unexposed, 0.5)  # which puts the median at a level of ½
    gain = 0.0
    for _ in range(_ROUNDS):
        toe = float(np.clip(_TOE_OVER_HAZE * 2 ** (haze + stops), _LEAST_TOE, _MOST_TOE))
        toned = short_of_white(lighting + stops, night) + detail + gain * patches.texture
        shown = encoded(film(np.exp2(floats(toned)), toe))
        stops += _stops_short(shown, patches.weights, wanted_level)
        gain = _better_gain(shown, patches.weights, gain, night)
    return Exposure(stops, toe, gain)


def _stops_short(shown: Array, weights: Array, wanted_level: float) -> float:
    """How much more exposure would bring these patches to that mean level."""
    level = max(np.average(shown, weights=weights), _LEAST_LEVEL)
    return GAMMA * float(np.log2(wanted_level / level))


def _better_gain(shown: Array, weights: Array, gain: float, night: float) -> float:
    """The gain that would give these patches, which were `shown` with `gain`, the usual texture."""
    spread = float(np.average(shown.std(axis=1), weights=weights.mean(axis=1)))
    wanted_spread = (1 - night * _TEXTURE_LOST_AT_NIGHT) * _TEXTURE
    factor = (1 + gain) * wanted_spread / max(spread, _LEAST_SPREAD)
    return float(np.clip(factor - 1, _LEAST_GAIN, _MOST_GAIN))
