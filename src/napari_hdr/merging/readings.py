"""What each frame says about each pixel. `Model.read` finds it, and all else is a formula of it."""

from typing import NamedTuple, TypeAlias

import numpy as np

from ..core.types import Array

# From 0 to 1, for all frames or for each frame and pixel: what multiplies the weights.
Trust: TypeAlias = Array | np.float32
FULL_TRUST = np.float32(1)
ALONE = np.float32(0.5)  # a trust at which no frame is taken as clipped on another's word


class Readings(NamedTuple):
    """Each array has the axes (exposure, row, column, colour)."""

    radiance: Array
    variance: Array
    weight: Array  # sums to 1 over the exposures, or to 0 where no frame has the pixel
    clipped: Array
    covered: Array  # false where the frame misses the pixel
    lit: Array  # 0 to 1: how far clear of black, where a curve or a black level is least sure
    level_variance: Array  # by its level alone, without what edges and other colours add
    in_logs: bool = False  # whether the mean is that of the logarithms

    @property
    def arrays(self) -> tuple[Array, ...]:
        """All the fields but `in_logs`."""
        return self[:-1]

    def with_arrays(self, arrays: list[Array]) -> "Readings":
        return Readings._make([*arrays, self.in_logs])

    def band(self, rows: slice) -> "Readings":
        return self.with_arrays([array[:, rows] for array in self.arrays])

    @property
    def missing(self) -> Array:
        """Where no frame has the pixel."""
        return ~np.asarray(self.covered.any(0))

    @property
    def blown(self) -> Array:
        """Where every frame that counts has clipped."""
        unclipped_weight = (self.weight * ~self.clipped).sum(0)
        return (unclipped_weight == 0) & ~self.missing

    def mean(self) -> Array:
        """Σ weight × radiance, or exp Σ weight × ln radiance (Debevec and Malik 1997, Eq. 6)."""
        mean = (self.weight * self.radiance).sum(0)
        if self.in_logs:
            positive = self.radiance > 0
            logs = np.log(np.where(positive, self.radiance, np.float32(1)))
            has_logs = (positive | (self.weight == 0)).all(0)
            mean = np.where(has_logs, np.exp((self.weight * logs).sum(0)), mean)
        return np.where(self.missing, np.float32(np.nan), mean)

    def mean_variance(self) -> Array:
        """Σ influence² × variance, where a frame's influence is the mean's derivative by it."""
        influence = self.weight
        if self.in_logs:  # weight × mean / radiance, with neither taken as less than the noise
            noise = np.sqrt(self.variance)
            mean = np.maximum(self.mean(), noise)
            influence = influence * mean / np.maximum(self.radiance, noise)
        variance = (influence**2 * self.variance).sum(0)
        return np.where(self.missing, np.float32(np.nan), variance)


class Coarse(NamedTuple):
    """The readings of every `step`th row and column."""

    readings: Readings
    step: int


def per_frame(values: Array) -> Array:
    """A value for each frame, or for each frame and colour, shaped to go with readings."""
    return np.asarray(values, np.float32).reshape(len(values), 1, 1, -1)
