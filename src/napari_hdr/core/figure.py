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
        values = [[value for value, _, _ in row] for row in cells]
        errors = [[error for _, error, _ in row] for row in cells]
        sources = [[source for _, _, source in row] for row in cells]
        return cls(np.array(values), np.array(errors), np.array(sources))

    def __getitem__(self, channel: int) -> "Figure":
        return Figure(self.value[channel], self.error[channel], self.source[channel])

    def __str__(self) -> str:
        """Such as "100.2 ± 0.03 (the pixels)", or its range over the channels."""
        number = _rounded(self.value.min())
        if np.ptp(self.value) > 0:
            number += f" to {_rounded(self.value.max())}"
        elif self.error.max():
            number += f" ± {self.error.max():.1g}"
        return f"{number} ({' or '.join(np.unique(self.source))})"

    @property
    def typical(self) -> float:
        """One number for all channels, in which the surest count most."""
        if not np.ptp(self.value):
            return float(self.value.flat[0])
        weights = 1 / self.error**2 if self.error.all() else None
        return float(np.average(self.value, weights=weights))


def _rounded(value: float) -> str:
    """To three digits, but a level of 16 bits stays whole."""
    return f"{value:.5g}" if value >= 100 else f"{value:.3g}"
