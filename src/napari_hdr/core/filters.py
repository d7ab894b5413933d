"""Shrinking, enlarging and blurring planes."""

import math

import numpy as np
from scipy import ndimage

from .colour import is_rgb
from .kernels import f32, kernel
from .planes import with_channels
from .threads import over_rows
from .types import Array

_SIGMAS_REACHED = 3  # by a Gaussian; 0.3% of its weight lies beyond
_LEAST_REDUCED_SIGMA = 1.5  # px; a blur that is done small stays this wide there, to be smooth


@kernel
def _shrink(top: int, bottom: int, image: Array, factor: int, out: Array) -> None:
    """Add up a block's rows, which vectorises, and then its columns."""
    height, width, channels = image.shape
    total = np.empty(width * channels, np.float32)
    for y in range(top, bottom):
        total[:] = 0
        first = y * factor
        last = min(first + factor, height)
        for source in range(first, last):
            row = image[source].ravel()
            for i in range(len(total)):
                value = f32(row[i])
                total[i] += value if abs(value) < np.inf else f32(0)
        for x in range(out.shape[1]):
            left = x * factor
            right = min(left + factor, width)
            for c in range(channels):
                block = f32(0)
                for column in range(left, right):
                    block += total[column * channels + c]
                out[y, x, c] = block / f32((last - first) * (right - left))


def shrink(image: Array, factor: int) -> Array:
    """The mean of each block of `factor` × `factor` pixels. Non-numbers count as zero."""
    source = np.ascontiguousarray(with_channels(image, image.ndim == 3))
    height, width = (-(-n // factor) for n in image.shape[:2])
    out = np.empty((height, width, source.shape[2]), np.float32)
    over_rows(_shrink, height, source, factor, out)
    return out.reshape(height, width, *image.shape[2:])


def factor_for(shape: tuple[int, ...], longest: int) -> int:
    """The least factor that brings an image's longer side down to `longest`."""
    return math.ceil(max(shape[:2]) / longest)


@kernel
def _enlarge(top: int, bottom: int, small: Array, factor: float, out: Array) -> None:
    """Interpolate between two rows, and then along the result."""
    height, width, channels = small.shape
    row = np.empty((width + 1, channels), np.float32)
    for y in range(top, bottom):
        at = min(max((y + 0.5) / factor - 0.5, 0.0), height - 1.0)
        above = small[int(at)]
        below = small[min(int(at) + 1, height - 1)]
        down = f32(at % 1)
        for x in range(width + 1):
            for c in range(channels):
                upper = above[min(x, width - 1), c]
                lower = below[min(x, width - 1), c]
                row[x, c] = upper + down * (lower - upper)
        for x in range(out.shape[1]):
            at = min(max((x + 0.5) / factor - 0.5, 0.0), width - 1.0)
            left = int(at)
            for c in range(channels):
                out[y, x, c] = row[left, c] + f32(at - left) * (row[left + 1, c] - row[left, c])


def enlarge(small: Array, factor: float, size: tuple[int, ...]) -> Array:
    """Undo `shrink`, by bilinear interpolation, to `size` rows and columns."""
    source = np.ascontiguousarray(with_channels(small, small.ndim == 3), np.float32)
    out = np.empty((*size[:2], source.shape[2]), np.float32)
    over_rows(_enlarge, size[0], source, float(factor), out)
    return out.reshape(*size[:2], *small.shape[2:])


def enlarge_labels(small: Array, factor: int, size: tuple[int, ...]) -> Array:
    """Undo `shrink` for labels or a mask, which must not be mixed: each becomes a block."""
    rows, columns = size[:2]
    return small.repeat(factor, axis=0).repeat(factor, axis=1)[:rows, :columns]


def blur(plane: Array, sigma: float) -> Array:
    """A Gaussian blur whose cost does not grow with `sigma`: a wide one is done small."""
    factor = max(1, int(sigma / _LEAST_REDUCED_SIGMA))
    if factor > 1:
        # Shrinking and enlarging again blur too, with a variance of factor² / 4.
        rest = math.sqrt((sigma / factor) ** 2 - 0.25)
        return enlarge(blur(shrink(plane, factor), rest), factor, plane.shape)
    sigmas = (sigma, sigma, 0) if is_rgb(plane) else (sigma, sigma)
    return ndimage.gaussian_filter(
        plane, sigmas, output=np.float32, mode="nearest", truncate=_SIGMAS_REACHED
    )


def resample_labels(labels: Array, matrix: Array, origin: Array, shape: tuple[int, ...]) -> Array:
    """Each pixel p takes the label that is nearest to `matrix` p + `origin`, or 0 outside."""
    return ndimage.affine_transform(labels, matrix, origin, shape, order=0, mode="grid-constant")


def gaussian(plane: Array, sigma: float) -> Array:
    """An exact blur of a grey plane, out to `gaussian_reach`. Its cost grows with `sigma`."""
    reach = gaussian_reach(sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    out = np.empty(plane.shape, np.float32)
    source = np.ascontiguousarray(plane, np.float32)
    over_rows(_separable, len(out), source, (taps / taps.sum()).astype(np.float32), out)
    return out


def gaussian_reach(sigma: float) -> int:
    return math.ceil(_SIGMAS_REACHED * sigma)


@kernel
def _separable(top: int, bottom: int, plane: Array, taps: Array, out: Array) -> None:
    """Filter down the columns into one line, repeat its ends, and filter along it."""
    height, width = plane.shape
    reach = len(taps) // 2
    padded = np.empty(width + 2 * reach, np.float32)
    line = padded[reach:]
    for y in range(top, bottom):
        result = out[y]
        for x in range(width):
            line[x] = result[x] = 0
        for n in range(len(taps)):
            row = plane[min(max(y + n - reach, 0), height - 1)]
            tap = taps[n]
            for x in range(width):
                line[x] += tap * row[x]
        for x in range(reach):
            padded[x] = line[0]
            line[width + x] = line[width - 1]
        for n in range(len(taps)):
            shifted = padded[n:]
            tap = taps[n]
            for x in range(width):
                result[x] += tap * shifted[x]
