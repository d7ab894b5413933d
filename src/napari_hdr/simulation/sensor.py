"""The simulated camera's sensor: its noise, its curve and its converter.

Light is a share of what the sensor takes to reach white.
"""

from typing import NamedTuple

import numpy as np

from ..core.colour import srgb_encode
from ..core.types import Array
from ..response.model import Response

# Chosen to be like a good camera. Both are in electrons, at a noise of 1.
FULL_WELL = 12_000
READ_NOISE = 4

_SURELY_WHITE = 2  # more light than this would clip as well, and its noise could overflow
_BLACK_IS_ONE_IN = 40  # of a linear sensor's codes; chosen to leave room for the read noise
_S_SHARE = 0.5  # how much of an S-curve "film" has; chosen by eye
_CURVE_SAMPLES = 20_001
_TABLE_LENGTH = 4 * 255 + 1  # so that each code of 8 bits has an entry


def with_noise(light: Array, noise: float, chance: np.random.Generator) -> Array:
    """Shot and read noise. A `noise` of n is a sensor whose well holds 1/n² of the electrons."""
    light = np.minimum(light, _SURELY_WHITE)
    shot_variance = light * FULL_WELL
    read_variance = (noise * READ_NOISE) ** 2
    sigma = noise * np.sqrt(shot_variance + read_variance) / FULL_WELL
    return light + sigma * chance.standard_normal(light.shape, np.float32)


def _film(light: Array) -> Array:
    """sRGB, with more contrast in the middle."""
    level = srgb_encode(light)
    smoothstep = level * level * (3 - 2 * level)
    return level + _S_SHARE * (smoothstep - level)


_CURVES = {"film": _film, "srgb": srgb_encode}


class Converter(NamedTuple):
    """From light to stored values. Codes of under 8 bits are stretched to fill a byte."""

    curve: str
    bits: int

    @property
    def black(self) -> int:
        return 2**self.bits // _BLACK_IS_ONE_IN if self.curve == "linear" else 0

    @property
    def white(self) -> int:
        return 2**self.bits - 1

    @property
    def _stretch(self) -> float:
        return max(255 / self.white, 1)

    def values(self, light: Array) -> Array:
        """A linear sensor keeps the noise that falls below its black."""
        level = light if self.curve == "linear" else _CURVES[self.curve](light.clip(0, 1))
        codes = np.rint(self.black + (self.white - self.black) * level).clip(0, self.white)
        return np.rint(codes * self._stretch).astype(np.uint8 if self.bits <= 8 else np.uint16)

    def response(self) -> Response:
        """The way back, which is what the stages should find."""
        table = None
        if self.curve != "linear":
            light = np.linspace(0, 1, _CURVE_SAMPLES) ** 2  # closest where the curve is steepest
            levels = np.linspace(0, 1, _TABLE_LENGTH)
            table = np.interp(levels, _CURVES[self.curve](light), light)
        return Response(table, self.black * self._stretch, self.white * self._stretch, "true")
