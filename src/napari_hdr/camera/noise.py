"""A camera's noise, in counts (Janesick 2007; Granados et al. 2010)."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..core.types import Array

ROUNDING = 12**-0.5  # the standard deviation of rounding to whole counts
Number = Any  # a float, or an array with one for each channel and colour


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
    def coefficients(self) -> Array:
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
        names = (part.name for part in fields(cls))
        return cls(
            *(np.array([[getattr(n, name) for n in row] for row in cells]) for name in names)
        )

    def __getitem__(self, channel: int) -> "Noise":
        own = {part.name: getattr(self, part.name)[channel] for part in fields(self)}
        return replace(self, **{name: value.astype(np.float32) for name, value in own.items()})
