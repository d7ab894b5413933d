"""Gaussian and Laplacian pyramids (Burt and Adelson 1983), of (row, column, channel) images."""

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
    for fine, coarse in zip(levels[-2::-1], levels[::-1]):
        over_rows(_add_doubled, len(fine), fine, coarse)
    return levels[0]


@kernel
def _halve(top: int, bottom: int, image: Array, out: Array) -> None:
    height, width, step = image.shape
    size, last = width * step, height - 1
    line = np.empty(size + 5 * step, np.float32)
    inner = line[2 * step :]
    for y in range(top, bottom):
        a, b = image[max(2 * y - 2, 0)].ravel(), image[max(2 * y - 1, 0)].ravel()
        d, e = image[min(2 * y + 1, last)].ravel(), image[min(2 * y + 2, last)].ravel()
        c, row = image[2 * y].ravel(), out[y].ravel()
        for i in range(size):
            inner[i] = f32(a[i]) + f32(e[i]) + f32(4) * (f32(b[i]) + f32(d[i])) + f32(6) * f32(c[i])
        for i in range(2 * step):
            line[i], inner[size + i] = inner[i % step], inner[size - step + i % step]
        if step == 3:
            for x in range(len(row) // 3):
                for k in range(3):
                    row[3 * x + k] = _five(line, 6 * x + k, 3)
        else:
            for x in range(len(row)):
                row[x] = _five(line, 2 * x, 1)


@inline
def _five(line: Array, at: int, step: int) -> float:
    outer, near = line[at] + line[at + 4 * step], line[at + step] + line[at + 3 * step]
    return (outer + f32(4) * near + f32(6) * line[at + 2 * step]) * f32(1 / 256)


@inline
def _doubled_row(small: Array, y: int, line: Array, out: Array) -> None:
    height, width, step = small.shape
    size, inner = width * step, line[step:]
    a, b = small[max(y // 2 - 1, 0)].ravel(), small[y // 2].ravel()
    c = small[min(y // 2 + 1, height - 1)].ravel()
    p, q, r = (f32(0), f32(0.5), f32(0.5)) if y % 2 else (f32(0.125), f32(0.75), f32(0.125))
    for i in range(size):
        inner[i] = p * a[i] + q * b[i] + r * c[i]
    for i in range(step):
        line[i], inner[size + i] = inner[i], inner[size - step + i]
    if step == 3:
        for x in range(width):
            for k in range(3):
                left, here, right = line[3 * x + k], line[3 * x + k + 3], line[3 * x + k + 6]
                out[6 * x + k] = f32(0.125) * (left + right) + f32(0.75) * here
                out[6 * x + k + 3] = f32(0.5) * (here + right)
    else:
        for x in range(width):
            out[2 * x] = f32(0.125) * (line[x] + line[x + 2]) + f32(0.75) * line[x + 1]
            out[2 * x + 1] = f32(0.5) * (line[x + 1] + line[x + 2])


@kernel
def _add_detail(
    top: int, bottom: int, total: Array, image: Array, small: Array, weight: Array, scale: float
) -> None:
    _, width, step = image.shape
    line, smooth = np.empty((2, (width + 4) * step), np.float32)
    for y in range(top, bottom):
        _doubled_row(small, y, line, smooth)
        out, row, share = total[y].ravel(), image[y].ravel(), weight[y].ravel()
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
