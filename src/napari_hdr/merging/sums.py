"""The one pass over integer frames, which gives radiance, its uncertainty, or the sign of a ghost.

Each of these needs a few sums over the frames, and a frame's terms depend only on its value. So
they are in a table, and one look-up adds to eight sums. `Model.read` is the same thing in NumPy.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core.kernels import f32, inline, kernel
from ..core.lanes import LANES, add_product, load, product, spread, store
from ..core.types import Array

CHUNK = 256  # pixels, whose sums stay in the processor's first cache


class Terms(NamedTuple):
    """Each table has the axes (exposure, colour, value, lane), from the shortest exposure on."""

    weighed: Array  # the second lane is the weight. Any second eight multiply the contrast².
    alone: Array  # the same with a weight of 1, for a pixel that no frame is trusted with
    factors: Array  # (value, lane): by the highest of a pixel's colours
    limits: Array  # (exposure, place in a row): above which value the next frame must have clipped
    stays_over: int  # and above which it must have, if this one must
    middle: float  # a value above this is bright


class Rows(NamedTuple):
    """One row of each frame, ready to be summed. Each has the axes (exposure, place in a row)."""

    kept: Array  # the values, or the top one, which has no weight
    highest: Array  # of the three values from each place on
    contrast: Array
    spare: Array  # two rows to work in


def new_rows(frames: Array) -> Rows:
    count, _, size = frames.shape
    return Rows(*(np.zeros((rows, size), frames.dtype) for rows in (count, count, count, 2)))


@kernel
def prepare(frames: Array, spans: Array, order: Array, y: int, terms: Terms, rows: Rows) -> None:
    """Fill in the row's `kept` and `highest`."""
    count, colours, values, _ = terms.weighed.shape
    size = frames.shape[2]
    top, stays_over = frames.dtype.type(values - 1), frames.dtype.type(terms.stays_over)
    over = rows.spare[0]
    for i in range(size):
        over[i] = 0
    for n in range(count):
        row, kept, limit = frames[order[n], y], rows.kept[n], terms.limits[n]
        for i in range(size):
            value, was_over = row[i], over[i] != 0
            kept[i] = top if was_over else value
            over[i] = (value > limit[i]) | (was_over & (value > stays_over))
        left, right = spans[order[n], y]
        for i in range(left):
            kept[i], over[i] = top, 0
        for i in range(right, size):
            kept[i], over[i] = top, 0
        if colours == 3:
            _highest_of_three(row, rows.highest[n])


@kernel
def find_contrast(frames: Array, order: Array, y: int, terms: Terms, rows: Rows) -> None:
    """Fill in the row's `contrast`. Radiance does without, and so need not compile this."""
    colours, ranges = terms.weighed.shape[1], rows.spare[1]
    for n in range(len(order)):
        frame = frames[order[n]]
        above, below = frame[max(y - 1, 0)], frame[min(y + 1, len(frame) - 1)]
        _ranges(above, frame[y], below, colours, ranges if colours == 3 else rows.contrast[n])
        if colours == 3:
            _highest_of_three(ranges, rows.contrast[n])


@inline
def _highest_of_three(row: Array, out: Array) -> None:
    second, third = row[1:], row[2:]
    for i in range(len(third)):
        out[i] = max(row[i], second[i], third[i])


@inline
def _ranges(above: Array, row: Array, below: Array, step: int, out: Array) -> None:
    """Of each value and its four neighbours."""
    up, centre, down, right, inner = (
        above[step:],
        row[step:],
        below[step:],
        row[2 * step :],
        out[step:],
    )
    for i in range(len(right)):
        high = max(up[i], down[i], row[i], centre[i], right[i])
        inner[i] = high - min(up[i], down[i], row[i], centre[i], right[i])
    for n in range(2 * step):
        i = n if n < step else len(row) - 2 * step + n
        beside = row[min(i + step, len(row) - step + n) if n < step else max(i - step, n - step)]
        out[i] = max(above[i], below[i], row[i], beside) - min(above[i], below[i], row[i], beside)


@inline
def _edge_factor(terms: Terms, highest: int, contrast: int) -> Any:
    factor = load(terms.factors, LANES * (terms.weighed.shape[2] + np.int64(highest)))
    return product(spread(f32(contrast) ** 2), factor)


@inline
def _add_up(
    terms: Terms, rows: Rows, start: int, pixels: int, sums: Array, colours: int, lanes: int
) -> None:
    """Unsigned indices spare the compiler's test for negative ones."""
    count, values = len(terms.weighed), terms.weighed.shape[2]
    table, colour = terms.weighed, values * lanes
    kept, highest, contrast = rows.kept.ravel(), rows.highest.ravel(), rows.contrast.ravel()
    size, one = np.uint64(rows.kept.shape[1]), np.uint64(1)
    for pixel in range(pixels):
        at, first = np.uint64(start + pixel * colours), 0
        red = green = blue = spread(f32(0))
        for _ in range(count):
            factor = load(terms.factors, LANES * np.int64(highest[at]))
            r = first + lanes * np.int64(kept[at])
            red = add_product(red, load(table, r), factor)
            if colours == 3:
                g = first + colour + lanes * np.int64(kept[at + one])
                b = first + 2 * colour + lanes * np.int64(kept[at + one + one])
                green = add_product(green, load(table, g), factor)
                blue = add_product(blue, load(table, b), factor)
            if lanes > LANES:
                factor = _edge_factor(terms, highest[at], contrast[at])
                red = add_product(red, load(table, r + LANES), factor)
                if colours == 3:
                    green = add_product(green, load(table, g + LANES), factor)
                    blue = add_product(blue, load(table, b + LANES), factor)
            at += size
            first += colours * colour
        store(sums, LANES * colours * pixel, red)
        if colours == 3:
            store(sums, LANES * (3 * pixel + 1), green)
            store(sums, LANES * (3 * pixel + 2), blue)


@kernel
def add_up(terms: Terms, rows: Rows, start: int, stop: int, sums: Array) -> None:
    """The `sums` of the places from `start` to `stop` in a row. Constants make each case quick."""
    _, colours, _, lanes = terms.weighed.shape
    pixels, number = (stop - start) // colours, np.int64  # a bare number would be typed apart
    if colours == 1:
        _add_up(terms, rows, start, pixels, sums, number(1), lanes)
    elif lanes == LANES:
        _add_up(terms, rows, start, pixels, sums, number(3), number(LANES))
    else:
        _add_up(terms, rows, start, pixels, sums, number(3), number(2 * LANES))


@kernel
def fill_in(
    frames: Array, spans: Array, order: Array, y: int, terms: Terms, rows: Rows, start: int,
    stop: int, sums: Array,
) -> None:  # fmt: skip
    """Where no frame has weight, take the shortest that is bright, or else the longest."""
    count, colours, values, lanes = terms.alone.shape
    for k in range(stop - start):
        if sums[LANES * k + 1] > 0:
            continue
        i, chosen = start + k, -1
        for n in range(count):
            if spans[order[n], y, 0] <= i < spans[order[n], y, 1]:
                chosen = n
                if frames[order[n], y, i] > terms.middle:
                    break
        if chosen >= 0:
            colour, value = i % colours, np.int64(frames[order[chosen], y, i])
            entry = lanes * ((chosen * colours + colour) * values + value)
            highest = np.int64(rows.highest[chosen, i - colour])
            factor = load(terms.factors, LANES * highest)
            total = add_product(load(sums, LANES * k), load(terms.alone, entry), factor)
            if lanes > LANES:
                edge = _edge_factor(terms, highest, rows.contrast[chosen, i - colour])
                total = add_product(total, load(terms.alone, entry + LANES), edge)
            store(sums, LANES * k, total)
