"""What moving a frame adds to a pixel's error: interpolation's own, and a slip on a slope."""

import numpy as np
from scipy import ndimage

from ..core.kernels import f32, inline
from ..core.placement import Placement
from ..core.types import Array
from .model import Readings, each

# The share of each difference by which interpolation errs. Half-way between pixels, Catmull-Rom is
# off by 3/128 of the fourth. Detail that the pixels undersample fares no better than under linear
# interpolation, which is off by up to 1/8 of the second.
_OF_SECOND = 0.1
_OF_THIRD = 0.03
_OF_FOURTH = 0.025
_DIFFERENCES = (
    (_OF_SECOND, [1, -2, 1]),
    (_OF_THIRD, [-0.5, 1, 0, -1, 0.5]),
    (_OF_FOURTH, [1, -4, 6, -4, 1]),
)
_SLOPE = [-0.5, 0, 0.5]
_REACH = 2  # pixels to each side


class ResamplingError:
    """The plain NumPy form."""

    def __init__(self, mean: Array, placement: Placement) -> None:
        self.mean = np.nan_to_num(mean)
        self.placement = placement

    def variance(self, readings: Readings, rows: slice) -> Array:
        reach = _REACH * self.placement.stride
        start = max(rows.start - reach, 0)
        around = self.mean[start : rows.stop + reach]
        band = slice(rows.start - start, rows.stop - start)
        roughness = sum(
            share**2 * self._squared(around, taps)[band] for share, taps in _DIFFERENCES
        )
        slope = self._squared(around, _SLOPE)[band] / self.placement.stride**2
        resampled = (readings.weight * each(self.placement.resampled)).sum(0)
        slip = (readings.weight * each(self.placement.slip)).sum(0)
        return resampled**2 * roughness + slip**2 * slope

    def _squared(self, image: Array, taps: list) -> Array:
        """The sum of a difference's squares, down and across, between like pixels."""
        spaced = np.zeros((len(taps) - 1) * self.placement.stride + 1)
        spaced[:: self.placement.stride] = taps
        down, across = (ndimage.correlate1d(image, spaced, axis, mode="mirror") for axis in (0, 1))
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
    a, b, c = mean[_mirrored(y - 2, height)], mean[_mirrored(y - 1, height)], mean[y]
    d, e = mean[_mirrored(y + 1, height)], mean[_mirrored(y + 2, height)]
    margin = _REACH * colours
    padded = np.empty(size + 2 * margin, np.float32)
    centre = padded[margin:]
    for i in range(size):
        centre[i] = c[i]
    for n in range(2 * margin):
        i = n if n < margin else size + n
        padded[i] = c[_mirrored(i // colours - _REACH, size // colours) * colours + i % colours]
    left, right, last = padded[colours:], padded[3 * colours :], padded[4 * colours :]
    for i in range(size):
        down = _roughness(a[i], b[i], c[i], d[i], e[i])
        roughness[i] = down + _roughness(padded[i], left[i], c[i], right[i], last[i])
    for i in range(size):
        slope[i] = f32(0.25) * ((d[i] - b[i]) ** 2 + (right[i] - left[i]) ** 2)


@inline
def _mirrored(at: int, length: int) -> int:
    return max(length - 1 - abs(length - 1 - abs(at)), 0)


@inline
def _roughness(a: float, b: float, c: float, d: float, e: float) -> float:
    """Of five pixels in a line."""
    second = f32(_OF_SECOND) * (b + d - f32(2) * c)
    third = f32(_OF_THIRD) * (b - d + f32(0.5) * (e - a))
    fourth = f32(_OF_FOURTH) * (a + e - f32(4) * (b + d) + f32(6) * c)
    return second**2 + third**2 + fourth**2
