"""The weights of exposure fusion (Mertens, Kautz and Van Reeth 2007), as a kernel.

    W = C^contrast × S^saturation × E^exposedness

C is the absolute Laplacian of the grey picture, S the standard deviation of a pixel's colours, and
E the product over its colours of exp(−(level − 0.5)² / 2σ²).
"""

from typing import NamedTuple

import numpy as np

from ..core.kernels import exp2, f32, inline, kernel, log2
from ..core.threads import over_rows
from ..core.types import Array, floats

_MIDDLE = 0.5  # the paper's best level
_SIGMA = 0.2  # and the width of its bell around that
_RED, _GREEN, _BLUE = 0.299, 0.587, 0.114  # in grey (ITU-R BT.601)
# Ours, chosen by eye: small floors, which leave flat or grey areas to exposedness.
_LEAST_CONTRAST = 1e-3
_LEAST_VARIANCE = 1e-6
# No weight is zero, so that a pixel's weights can always be normalised.
_LEAST_LOG2 = -100
_UNCOVERED = 1e-36  # far less still, where a frame misses the pixel


class Powers(NamedTuple):
    contrast: float = 0
    saturation: float = 0
    exposedness: float = 0


def weigh(frames: Array, spans: Array, scale: float, powers: Powers, *, normalise: bool) -> Array:
    """(exposure, row, column), of frames whose values times `scale` run from 0 to 1."""
    weights = np.empty(frames.shape[:3], np.float32)
    height = frames.shape[1]
    over_rows(_weigh, height, frames, spans, f32(scale), floats(powers), normalise, weights)
    return weights


@kernel
def _weigh(
    top: int, bottom: int, frames: Array, spans: Array, scale: float, powers: Array,
    normalise: bool, out: Array,
) -> None:  # fmt: skip
    """It works in log2 W, where the powers are factors. A grey pixel counts as three equal ones."""
    count, height, width, channels = frames.shape
    by_contrast = powers[0]
    by_variance = powers[1] * f32(0.5) if channels == 3 else f32(0)  # S is its root
    by_distance = f32(-powers[2] / (2 * _SIGMA**2 * np.log(2)) * channels / 3)

    grey = np.empty((count, 3, width + 2), np.float32)  # three rows, with row y at y % 3
    red, green, blue = np.empty(width, f32), np.empty(width, f32), np.empty(width, f32)
    total = np.empty(width, np.float32)
    for y in range(top - 2, bottom):  # the first two rounds only fill `grey`
        total[:] = 0
        for n in range(count):
            above, here, below = grey[n, (y + 2) % 3], grey[n, y % 3], grey[n, (y + 1) % 3]
            _to_grey(frames[n, min(max(y + 1, 0), height - 1)], scale, below)
            if y < top:
                continue
            _from_the_middle(frames[n, y], here, scale, red, green, blue)
            weight = out[n, y]
            left, right = spans[n, y, 0], spans[n, y, 1]
            for x in range(width):
                around = above[x + 1] + below[x + 1] + here[x] + here[x + 2]
                laplacian = around - f32(4) * here[x + 1]
                r, g, b = red[x], green[x], blue[x]
                variance = ((r - g) * (r - g) + (g - b) * (g - b) + (b - r) * (b - r)) * f32(1 / 9)
                distance = r * r + g * g + b * b
                power = by_contrast * log2(abs(laplacian) + f32(_LEAST_CONTRAST))
                power += by_variance * log2(variance + f32(_LEAST_VARIANCE))
                power += by_distance * distance
                covered = (x >= left) & (x < right)
                weight[x] = exp2(max(power, f32(_LEAST_LOG2))) if covered else f32(_UNCOVERED)
                total[x] += weight[x]
        if normalise and y >= top:
            for n in range(count):
                weight = out[n, y]
                for x in range(width):
                    weight[x] /= total[x]


@inline
def _to_grey(pixels: Array, scale: float, out: Array) -> None:
    """A row's levels, with the first and the last repeated."""
    width, channels = pixels.shape
    row = pixels.ravel()
    if channels == 3:
        for x in range(width):
            r, g, b = f32(row[3 * x]), f32(row[3 * x + 1]), f32(row[3 * x + 2])
            out[x + 1] = scale * (f32(_RED) * r + f32(_GREEN) * g + f32(_BLUE) * b)
    else:
        for x in range(width):
            out[x + 1] = scale * f32(row[x])
    out[0] = out[1]
    out[width + 1] = out[width]


@inline
def _from_the_middle(
    pixels: Array, grey: Array, scale: float, red: Array, green: Array, blue: Array
) -> None:
    """How far each colour of a row lies above the best level."""
    width, channels = pixels.shape
    row = pixels.ravel()
    if channels == 3:
        for x in range(width):
            red[x] = scale * f32(row[3 * x]) - f32(_MIDDLE)
            green[x] = scale * f32(row[3 * x + 1]) - f32(_MIDDLE)
            blue[x] = scale * f32(row[3 * x + 2]) - f32(_MIDDLE)
    else:
        for x in range(width):
            red[x] = green[x] = blue[x] = grey[x + 1] - f32(_MIDDLE)
