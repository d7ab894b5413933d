"""A camera's noise, in counts (Janesick 2007; Granados et al. 2010)."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np

from ..core.types import Array

ROUNDING = 12**-0.5  # the standard deviation of rounding to whole counts
ROUNDING_STEP = 12**0.5  # and the step, in standard deviations of its rounding
# A normal distribution's standard deviation, over the median of its deviations.
MEDIAN_TO_SIGMA = 1.4826
ROUGH_MEDIAN_TO_SIGMA = 1.48
# A float while one colour is fitted, and an array in a `Camera`. A union would have to be narrowed
# at every use.
Number = Any


class Term(IntEnum):
    """The places in `Noise.coefficients`."""

    SHOT = 0
    READ = 1
    AMPLIFIED = 2
    ROUNDING = 3


@dataclass(frozen=True, eq=False)
class Noise:
    """A frame's variance is the sum of four terms.

    Shot noise is `gain` × signal. Then come `read`², (`amplified` × the frame's gain)², and
    (`rounding` × the curve's slope)².
    """

    gain: Number
    read: Number
    amplified: Number  # read noise from before the amplifier, where frames differ in gain
    rounding: Number
    misfit: Number = 0.0  # what frames disagree by beyond these, as a share of the signal
    gain_error: Number = 0.0
    read_error: Number = 0.0
    measured: Number = True

    @property
    def step(self) -> Number:
        """Between two values that can be stored."""
        return self.rounding * ROUNDING_STEP

    @property
    def coefficients(self) -> Array:
        """What each `Term` is multiplied by, in the variance."""
        return np.array([self.gain, self.read**2, self.amplified**2, self.rounding**2])

    @property
    def dark_noise(self) -> Number:
        """Of a frame at the lowest gain, without rounding."""
        return np.hypot(self.read, self.amplified)

    def floor(self, amplification: Array | float = 1.0, slope: Array | float = 1.0) -> Array:
        """The variance with no light."""
        return self.read**2 + (self.amplified * amplification) ** 2 + (self.rounding * slope) ** 2

    @classmethod
    def table(cls, cells: list[list["Noise"]]) -> "Noise":
        """From one for each channel and colour."""
        figures = {
            part.name: np.array([[getattr(cell, part.name) for cell in row] for row in cells])
            for part in fields(cls)
        }
        return cls(**figures)

    def __getitem__(self, channel: int) -> "Noise":
        own = {part.name: getattr(self, part.name)[channel] for part in fields(self)}
        return replace(self, **{name: value.astype(np.float32) for name, value in own.items()})
