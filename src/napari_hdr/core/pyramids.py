"""Gaussian and Laplacian pyramids (Burt and Adelson 1983), of (row, column, channel) images."""

from itertools import pairwise

import numpy as np

from .kernels import f32, inline, kernel
from .threads import over_rows
from .types import Array


def halve(image: Array) -> Array:
    """Blur by [1, 4, 6, 4, 1] / 16 and keep the even rows and columns."""
    height, width, channels = image.shape
    out = np.empty(((height + 1) // 2, (width + 1) // 2, channels), np.float32)
    over_rows(_halve, len(out), np.ascontiguousarray(image), out)
    return out


def add_detail(total: Array, image: Array, smaller: Array, weight: Array, scale: float) -> None:
    """``total += scale * weight * (image - doubled(smaller))``, with no array in between."""
    over_rows(_add_detail, len(total), total, image, smaller, weight, f32(scale))


def collapse(levels: list[Array]) -> Array:
    """The image of a Laplacian pyramid, built in its finest level."""
    for coarse, fine in pairwise(reversed(levels)):
        over_rows(_add_doubled, len(fine), fine, coarse)
    return levels[0]


# The kernels take a row as one line of values, in which the next pixel is `step` further on.
# Colour and grey have a loop each, since only a constant step vectorises.


@kernel
def _halve(top: int, bottom: int, image: Array, out: Array) -> None:
    """Filter down the columns into one line, repeat its ends, and filter along it."""
    height, width, step = image.shape
    size = width * step
    line = np.empty(size + 5 * step, np.float32)
    inner = line[2 * step :]
    for y in range(top, bottom):
        far_above = image[max(2 * y - 2, 0)].ravel()
        above = image[max(2 * y - 1, 0)].ravel()
        middle = image[2 * y].ravel()
        below = image[min(2 * y + 1, height - 1)].ravel()
        far_below = image[min(2 * y + 2, height - 1)].ravel()
        for i in range(size):
            far = f32(far_above[i]) + f32(far_below[i])
            near = f32(above[i]) + f32(below[i])
            inner[i] = far + f32(4) * near + f32(6) * f32(middle[i])
        for i in range(2 * step):
            line[i] = inner[i % step]
            inner[size + i] = inner[size - step + i % step]
        row = out[y].ravel()
        if step == 3:
            for x in range(len(row) // 3):
                for k in range(3):
                    row[3 * x + k] = _along(line, 6 * x + k, 3)
        else:
            for x in range(len(row)):
                row[x] = _along(line, 2 * x, 1)


@inline
def _along(line: Array, at: int, step: int) -> float:
    """The filter over five pixels from `at` on, divided by 16 for each of the two directions."""
    far = line[at] + line[at + 4 * step]
    near = line[at + step] + line[at + 3 * step]
    return (far + f32(4) * near + f32(6) * line[at + 2 * step]) * f32(1 / 256)


@inline
def _doubled_row(small: Array, y: int, line: Array, out: Array) -> None:
    """Row `y` of `small` at twice its size. `line` is room to work in.

    The same filter, over pixels with zeros between them, weighs three by [1, 6, 1] / 8 at an even
    place, and two by [4, 4] / 8 at an odd one.
    """
    height, width, step = small.shape
    size = width * step
    inner = line[step:]
    above = small[max(y // 2 - 1, 0)].ravel()
    middle = small[y // 2].ravel()
    below = small[min(y // 2 + 1, height - 1)].ravel()
    if y % 2:
        of_above, of_middle, of_below = f32(0), f32(4 / 8), f32(4 / 8)
    else:
        of_above, of_middle, of_below = f32(1 / 8), f32(6 / 8), f32(1 / 8)
    for i in range(size):
        inner[i] = of_above * above[i] + of_middle * middle[i] + of_below * below[i]
    for i in range(step):
        line[i] = inner[i]
        inner[size + i] = inner[size - step + i]
    if step == 3:
        for x in range(width):
            for k in range(3):
                left, here, right = line[3 * x + k], line[3 * x + k + 3], line[3 * x + k + 6]
                out[6 * x + k] = f32(1 / 8) * (left + right) + f32(6 / 8) * here
                out[6 * x + k + 3] = f32(4 / 8) * (here + right)
    else:
        for x in range(width):
            left, here, right = line[x], line[x + 1], line[x + 2]
            out[2 * x] = f32(1 / 8) * (left + right) + f32(6 / 8) * here
            out[2 * x + 1] = f32(4 / 8) * (here + right)


@kernel
def _add_detail(
    top: int, bottom: int, total: Array, image: Array, small: Array, weight: Array, scale: float
) -> None:
    _, width, step = image.shape
    line, smooth = np.empty((2, (width + 4) * step), np.float32)
    for y in range(top, bottom):
        _doubled_row(small, y, line, smooth)
        out = total[y].ravel()
        row = image[y].ravel()
        share = weight[y].ravel()
        if step == 3:
            for x in range(width):
                for k in range(3):
                    out[3 * x + k] += scale * share[x] * (f32(row[3 * x + k]) - smooth[3 * x + k])
        else:
            for x in range(width):
                out[x] += scale * share[x] * (f32(row[x]) - smooth[x])


@kernel
def _add_doubled(top: int, bottom: int, fine: Array, coarse: Array) -> None:
    line, smooth = np.empty((2, (fine.shape[1] + 4) * fine.shape[2]), np.float32)
    for y in range(top, bottom):
        _doubled_row(coarse, y, line, smooth)
        out = fine[y].ravel()
        for i in range(len(out)):
            out[i] += smooth[i]
