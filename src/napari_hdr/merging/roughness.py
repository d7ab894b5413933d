"""What moving a frame adds to a pixel's error: interpolation's own, and a slip on a slope."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..core.kernels import f32, inline
from ..core.placement import Placement
from ..core.types import Array
from .margins import with_margin
from .readings import Readings, per_frame

# The share of each difference by which interpolation errs. Half-way between pixels, Catmull-Rom is
# off by 3/128 of the fourth. Detail that the pixels undersample fares no better than under linear
# interpolation, which is off by up to 1/8 of the second. The third's share was chosen by trial.
_OF_SECOND = 0.1
_OF_THIRD = 0.03
_OF_FOURTH = 0.025
_DIFFERENCES: tuple[tuple[float, list[float]], ...] = (
    (_OF_SECOND, [1, -2, 1]),
    (_OF_THIRD, [-0.5, 1, 0, -1, 0.5]),
    (_OF_FOURTH, [1, -4, 6, -4, 1]),
)
_SLOPE = [-0.5, 0, 0.5]
_REACH = 2  # pixels to each side


class ResamplingError:
    """The plain NumPy form. Kernels call `differences`."""

    def __init__(self, mean: Array, placement: Placement) -> None:
        self.mean = np.nan_to_num(mean)
        self.placement = placement

    def variance(self, readings: Readings, rows: slice) -> Array:
        """(The weight of the resampled frames)² × roughness² + (the mean slip)² × slope²."""
        stride = self.placement.stride
        wider, inner = with_margin(rows, _REACH * stride)
        around = self.mean[wider]
        roughness = sum(
            share**2 * self._squared(around, taps)[inner] for share, taps in _DIFFERENCES
        )
        slope = self._squared(around, _SLOPE)[inner] / stride**2
        resampled = (readings.weight * per_frame(self.placement.resampled)).sum(0)
        slip = (readings.weight * per_frame(self.placement.slip)).sum(0)
        return resampled**2 * roughness + slip**2 * slope

    def _squared(self, image: Array, taps: Sequence[float]) -> Array:
        """The sum of a difference's squares, down and across, between like pixels."""
        stride = self.placement.stride
        spaced = np.zeros((len(taps) - 1) * stride + 1)
        spaced[::stride] = taps
        down = ndimage.correlate1d(image, spaced, axis=0, mode="mirror")
        across = ndimage.correlate1d(image, spaced, axis=1, mode="mirror")
        return down**2 + across**2


def as_rows(mean: Array | None) -> Array:
    """A merge as `differences` takes it. It is empty if no frame was moved."""
    if mean is None:
        return np.zeros((0, 0), np.float32)
    return np.nan_to_num(mean).reshape(len(mean), -1)


@inline
def differences(mean: Array, y: int, colours: int, roughness: Array, slope: Array) -> None:
    """The squared `roughness` and `slope` along one row, each summed down and across."""
    height, size = mean.shape
    here = mean[y]
    up, far_up = mean[_mirrored(y - 1, height)], mean[_mirrored(y - 2, height)]
    down, far_down = mean[_mirrored(y + 1, height)], mean[_mirrored(y + 2, height)]

    # The row, with two mirrored pixels at each end.
    margin = _REACH * colours
    padded = np.empty(size + 2 * margin, np.float32)
    centre = padded[margin:]
    for i in range(size):
        centre[i] = here[i]
    for n in range(2 * margin):
        i = n if n < margin else size + n
        column = _mirrored(i // colours - _REACH, size // colours)
        padded[i] = here[column * colours + i % colours]
    left, far_left = padded[colours:], padded
    right, far_right = padded[3 * colours :], padded[4 * colours :]

    for i in range(size):
        vertical = _roughness(far_up[i], up[i], here[i], down[i], far_down[i])
        horizontal = _roughness(far_left[i], left[i], here[i], right[i], far_right[i])
        roughness[i] = vertical + horizontal
    for i in range(size):  # each difference spans two pixels
        slope[i] = f32(1 / 2**2) * ((down[i] - up[i]) ** 2 + (right[i] - left[i]) ** 2)


@inline
def _mirrored(at: int, length: int) -> int:
    """A place beyond either end, reflected about the end pixel."""
    return max(length - 1 - abs(length - 1 - abs(at)), 0)


@inline
def _roughness(a: float, b: float, c: float, d: float, e: float) -> float:
    """`_DIFFERENCES`, squared and summed, of five pixels in a line."""
    second = f32(_OF_SECOND) * (b + d - f32(2) * c)
    third = f32(_OF_THIRD) * (b - d + f32(0.5) * (e - a))
    fourth = f32(_OF_FOURTH) * (a + e - f32(4) * (b + d) + f32(6) * c)
    return second**2 + third**2 + fourth**2
