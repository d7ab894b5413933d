"""A curve like a film's, and how much noise it lets show. The constants were chosen by eye."""

import numpy as np

from ...core.colour import srgb_decode
from ...core.types import Array

GAMMA = 2.5  # about that of this curve and sRGB together
_SHOULDER = 1.5  # higher reaches white more suddenly
_WHITE = 1e4  # all above this is alike, and its square might overflow

_VISIBLE_GRAIN = 2.5 / 255  # as a spread of display levels
_NO_LIMIT = 100  # a display level far beyond white
_TINY = 1e-30  # keeps a logarithm finite


def film(light: Array, toe: float) -> Array:
    """A toe that takes off haze, a straight middle, and a shoulder that reaches white softly."""
    light = np.minimum(light, _WHITE)
    clear = light * light / (light + toe)
    return clear / (1 + clear**_SHOULDER) ** (1 / _SHOULDER)


def brightest_without_grain(noise: Array, toe: float) -> Array:
    """In stops before the film curve, for `noise` that is a share of the luminance.

    At a display level v, such noise spreads over v × noise / γ.
    """
    level = np.minimum(GAMMA * _VISIBLE_GRAIN / noise, _NO_LIMIT)
    return np.log2(_before_toe(srgb_decode(level), toe) + _TINY)


def _before_toe(clear: Array, toe: float) -> Array:
    """The light for which light² / (light + toe) is `clear`."""
    return (clear + np.sqrt(clear**2 + 4 * clear * toe)) / 2
