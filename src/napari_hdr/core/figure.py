"""A number about the camera, which knows where it came from and how well."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .types import Array

Source = Literal["given", "dark frames", "the files", "the pixels", "assumed"]


@dataclass(frozen=True, eq=False)
class Figure:
    """Each array has the axes (channel, colour), or for one channel (colour,)."""

    value: Array
    error: Array  # one standard deviation
    source: Array  # of `Source`

    @classmethod
    def exact(cls, value: Array | float, source: Source, shape: tuple[int, ...]) -> "Figure":
        return cls(
            np.broadcast_to(value, shape).astype(float), np.zeros(shape), np.full(shape, source)
        )

    @classmethod
    def table(cls, cells: list[list[tuple[float, float, Source]]]) -> "Figure":
        """From a value, an error and a source for each channel and colour."""
        return cls(*(np.array([[cell[n] for cell in row] for row in cells]) for n in range(3)))

    def __getitem__(self, channel: int) -> "Figure":
        return Figure(self.value[channel], self.error[channel], self.source[channel])

    def __str__(self) -> str:
        """Such as "100.2 ± 0.03 (the pixels)", or its range over the channels."""
        low, high, error = self.value.min(), self.value.max(), self.error.max()
        number = f"{low:.5g}" if low >= 100 else f"{low:.3g}"
        if low < high:
            number += f" to {high:.5g}" if high >= 100 else f" to {high:.3g}"
        elif error:
            number += f" ± {error:.1g}"
        return f"{number} ({' or '.join(np.unique(self.source))})"

    @property
    def typical(self) -> float:
        """One number for all channels, in which the surest count most."""
        if not np.ptp(self.value):
            return float(self.value.flat[0])
        weights = 1 / self.error**2 if self.error.all() else None
        return float(np.average(self.value, weights=weights))
