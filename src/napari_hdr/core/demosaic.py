"""From a colour mosaic to RGB. Each pixel keeps the value that it measured, exactly.

Green is interpolated along edges, not across them (after Hamilton and Adams 1997). Red and blue
then follow green's detail in proportion to their own level (after Cok 1987), which holds over
any range of brightness.
"""

import numpy as np

from .kernels import f32, inline, kernel
from .threads import over_rows
from .types import Array

RED, GREEN, BLUE = range(3)
_WIDEST_RATIO = 4  # of a colour to green, that is believed


def demosaic(mosaic: Array, pattern: Array, ceilings: Array, noise: float) -> Array:
    """`mosaic` has no black level, and `pattern` gives its colours from its first pixel on.

    Beside a value at its colour's ceiling, that colour is clipped too, and no other. `noise` is
    the level below which ratios of colours mean nothing.
    """
    mosaic = np.ascontiguousarray(mosaic, np.float32)
    rows, columns = (np.arange(n) % period for n, period in zip(mosaic.shape, pattern.shape))
    colours = np.ascontiguousarray(pattern.astype(np.uint8)[rows][:, columns])
    out = np.empty((*mosaic.shape, 3), np.float32)
    ceilings = np.asarray(ceilings, np.float32)
    bayer = pattern.shape == (2, 2)
    reach = 1 if bayer else 2  # within which every colour is found
    over_rows(_green, len(out), mosaic, colours, ceilings[GREEN], f32(noise), bayer, out)
    over_rows(_red_and_blue, len(out), mosaic, colours, ceilings, f32(noise), reach, out)
    return out


def measured(image: Array, pattern: Array, origin: tuple[int, int] = (0, 0)) -> tuple[Array, Array]:
    """The mosaic within an RGB image that starts at `origin`, and its pattern from there."""
    pattern = np.roll(pattern, np.negative(origin), (0, 1))
    mosaic = np.empty(image.shape[:2], image.dtype)
    for (row, column), colour in np.ndenumerate(pattern):
        own = slice(row, None, pattern.shape[0]), slice(column, None, pattern.shape[1])
        mosaic[own] = image[own][..., colour]
    return mosaic, pattern


@inline
def _mirrored(at: int, length: int) -> int:
    """A place beyond the edge, reflected in it. That keeps a Bayer pattern's colours in step."""
    last = length - 1
    if at < 0:
        return min(-at, last)
    if at > last:
        return max(2 * last - at, 0)
    return at


@kernel
def _green(
    top: int, bottom: int, mosaic: Array, colours: Array, ceiling: float, noise: float,
    bayer: bool, out: Array,
) -> None:  # fmt: skip
    """The mean of the green neighbours, weighted towards the direction of least change."""
    height, width = mosaic.shape
    for y in range(top, bottom):
        for x in range(width):
            own = mosaic[y, x]
            if colours[y, x] == GREEN:
                out[y, x, GREEN] = own
                continue
            total = weights = f32(0)
            highest = f32(-np.inf)
            for dy, dx in (1, 0), (0, 1):
                y0, x0 = _mirrored(y - dy, height), _mirrored(x - dx, width)
                y1, x1 = _mirrored(y + dy, height), _mirrored(x + dx, width)
                weight = f32(1)
                if bayer:
                    before = mosaic[_mirrored(y - 2 * dy, height), _mirrored(x - 2 * dx, width)]
                    after = mosaic[_mirrored(y + 2 * dy, height), _mirrored(x + 2 * dx, width)]
                    slope_of_green = abs(mosaic[y0, x0] - mosaic[y1, x1])
                    bend_of_own = abs(2 * own - before - after)
                    change = slope_of_green + bend_of_own
                    weight = (noise / (change + noise)) ** 2
                for v, u in (y0, x0), (y1, x1):
                    if colours[v, u] == GREEN:
                        total += weight * mosaic[v, u]
                        weights += weight
                        highest = max(highest, mosaic[v, u])
            out[y, x, GREEN] = highest if highest >= ceiling else total / weights


@kernel
def _red_and_blue(
    top: int, bottom: int, mosaic: Array, colours: Array, ceilings: Array, noise: float,
    reach: int, out: Array,
) -> None:  # fmt: skip
    """The mean of that colour nearby, plus the detail that green has there, in proportion."""
    height, width = mosaic.shape
    for y in range(top, bottom):
        for x in range(width):
            for colour in RED, BLUE:
                if colours[y, x] == colour:
                    out[y, x, colour] = mosaic[y, x]
                    continue
                level = green = weights = f32(0)
                highest = f32(-np.inf)
                greenest = out[y, x, GREEN]
                for dy in range(-reach, reach + 1):
                    for dx in range(-reach, reach + 1):
                        v, u = _mirrored(y + dy, height), _mirrored(x + dx, width)
                        if colours[v, u] == colour:
                            weight = f32(1) / f32(dy * dy + dx * dx + 1) ** 2
                            level += weight * mosaic[v, u]
                            green += weight * out[v, u, GREEN]
                            weights += weight
                            highest = max(highest, mosaic[v, u])
                            greenest = max(greenest, out[v, u, GREEN])
                level /= weights
                green /= weights
                if highest >= ceilings[colour]:
                    level = highest
                elif greenest < ceilings[GREEN]:  # a clipped green has no detail to give
                    ratio = max(level, f32(0)) / (max(green, f32(0)) + noise)
                    detail = out[y, x, GREEN] - green
                    level += min(ratio, f32(_WIDEST_RATIO)) * detail
                out[y, x, colour] = level
