"""The one pass over integer frames, which gives radiance, its uncertainty, or the sign of a ghost.

Each of these needs a few sums over the frames, and a frame's terms depend only on its value. So
they are in a table, and one look-up adds to eight sums: one in each lane of a register.
`Model.read` is the same thing in NumPy.

A row is flat here. A place in it is one colour of one pixel.
"""

from typing import NamedTuple

import numpy as np

from ..core.kernels import f32, index, inline, kernel
from ..core.lanes import LANES, add_product, load, product, spread, store
from ..core.pieces import Piece
from ..core.types import Array

CHUNK = 256  # pixels, whose sums stay in the processor's first cache
# Every use of the sums has these in its first two lanes.
TOTAL = 0  # Σ weight × radiance
WEIGHT = 1  # Σ weight


class Frames(NamedTuple):
    """A piece of a bracket, as kernels take it."""

    values: Array  # (exposure, row, place)
    spans: Array  # (exposure, row, 2): the first and the end place that the frame covers
    order: Array  # the frames, from the shortest exposure on


def frames_of(piece: Piece, order: Array) -> Frames:
    count, height, _, colours = piece.frames.shape
    values = np.ascontiguousarray(piece.frames).reshape(count, height, -1)
    return Frames(values, piece.spans * colours, order)


class Terms(NamedTuple):
    """What a frame adds to the sums. Exposures are in order here, from the shortest on."""

    # (exposure, colour, value, lane). Any second eight lanes are multiplied by the contrast².
    weighed: Array
    alone: Array  # the same with a weight of 1, for a pixel that no frame is trusted with
    factors: Array  # (2, value, lane): of each eight, by the highest of a pixel's colours
    limits: Array  # (exposure, place): above which value the next frame must have clipped
    stays_over: int  # and above which it must have, if this one must
    middle: float  # a value above this is bright


class Rows(NamedTuple):
    """One row of each frame, ready to be summed. Each has the axes (exposure, place)."""

    kept: Array  # the values, or the top one, which has no weight
    highest: Array  # of the three values from each place on
    contrast: Array  # the widest range around any of those three
    spare: Array  # two rows to work in


def new_rows(frames: Frames) -> Rows:
    count, _, size = frames.values.shape

    def zeros(rows: int) -> Array:
        return np.zeros((rows, size), frames.values.dtype)

    return Rows(kept=zeros(count), highest=zeros(count), contrast=zeros(count), spare=zeros(2))


@kernel
def prepare(frames: Frames, y: int, terms: Terms, rows: Rows) -> None:
    """Fill in the row's `kept` and `highest`."""
    count, colours, values, _ = terms.weighed.shape
    size = frames.values.shape[2]
    top = frames.values.dtype.type(values - 1)
    stays_over = frames.values.dtype.type(terms.stays_over)
    over = rows.spare[0]  # a shorter frame says that this one must have clipped
    for i in range(size):
        over[i] = 0
    for n in range(count):
        frame = frames.order[n]
        row = frames.values[frame, y]
        kept = rows.kept[n]
        limit = terms.limits[n]
        for i in range(size):
            value = row[i]
            was_over = over[i] != 0
            kept[i] = top if was_over else value
            over[i] = (value > limit[i]) | (was_over & (value > stays_over))
        left, right = frames.spans[frame, y]
        for i in range(left):
            kept[i] = top
            over[i] = 0
        for i in range(right, size):
            kept[i] = top
            over[i] = 0
        if colours == 3:
            _highest_of_three(row, rows.highest[n])


@kernel
def find_contrast(frames: Frames, y: int, terms: Terms, rows: Rows) -> None:
    """Fill in the row's `contrast`. Radiance does without, and so need not compile this."""
    colours = terms.weighed.shape[1]
    for n in range(len(frames.order)):
        frame = frames.values[frames.order[n]]
        above = frame[max(y - 1, 0)]
        below = frame[min(y + 1, len(frame) - 1)]
        ranges = rows.spare[1] if colours == 3 else rows.contrast[n]
        _ranges(above, frame[y], below, colours, ranges)
        if colours == 3:
            _highest_of_three(ranges, rows.contrast[n])


@inline
def _highest_of_three(row: Array, out: Array) -> None:
    second, third = row[1:], row[2:]
    for i in range(len(third)):
        out[i] = max(row[i], second[i], third[i])


@inline
def _ranges(above: Array, row: Array, below: Array, colours: int, out: Array) -> None:
    """The highest less the lowest, of each value and its four neighbours."""
    up, down = above[colours:], below[colours:]
    left, centre, right = row, row[colours:], row[2 * colours :]
    inner = out[colours:]
    for i in range(len(right)):
        high = max(up[i], down[i], left[i], centre[i], right[i])
        low = min(up[i], down[i], left[i], centre[i], right[i])
        inner[i] = high - low
    # The first and the last pixel have one neighbour in the row, or none if it is that short.
    last = len(row) - colours
    for n in range(2 * colours):
        colour = n % colours
        if n < colours:
            i = colour
            beside = row[min(colours, last) + colour]
        else:
            i = last + colour
            beside = row[max(last - colours, 0) + colour]
        out[i] = max(above[i], below[i], row[i], beside) - min(above[i], below[i], row[i], beside)


@kernel
def add_up(
    frames: Frames, y: int, terms: Terms, rows: Rows, start: int, stop: int, sums: Array
) -> None:
    """The `sums` of the places from `start` to `stop` in a prepared row, as (place × lane)."""
    _, colours, _, lanes = terms.weighed.shape
    pixels = (stop - start) // colours
    # Constants make each case quick. As bare numbers, each would be compiled apart.
    if colours == 1:
        _add_frames(terms, rows, start, pixels, sums, np.int64(1), lanes)
    elif lanes == LANES:
        _add_frames(terms, rows, start, pixels, sums, np.int64(3), np.int64(LANES))
    else:
        _add_frames(terms, rows, start, pixels, sums, np.int64(3), np.int64(2 * LANES))
    _add_lone_frames(frames, y, terms, rows, start, stop, sums)


@inline
def _add_frames(
    terms: Terms, rows: Rows, start: int, pixels: int, sums: Array, colours: int, lanes: int
) -> None:
    """A grey pixel has only the sums of `red`."""
    table = terms.weighed
    count, _, values, _ = table.shape
    per_colour = values * lanes  # entries of the table
    kept = rows.kept.ravel()
    highest = rows.highest.ravel()
    contrast = rows.contrast.ravel()
    size = index(rows.kept.shape[1])
    for pixel in range(pixels):
        at = index(start + pixel * colours)  # in the rows
        first = 0  # of this frame's entries
        red = green = blue = spread(f32(0))
        for _ in range(count):
            factor = load(terms.factors, LANES * np.int64(highest[at]))
            r = first + lanes * np.int64(kept[at])
            red = add_product(red, load(table, r), factor)
            if colours == 3:
                g = first + per_colour + lanes * np.int64(kept[at + index(1)])
                b = first + 2 * per_colour + lanes * np.int64(kept[at + index(2)])
                green = add_product(green, load(table, g), factor)
                blue = add_product(blue, load(table, b), factor)
            if lanes > LANES:
                factor = _edge_factor(terms, highest[at], contrast[at])
                red = add_product(red, load(table, r + LANES), factor)
                if colours == 3:
                    green = add_product(green, load(table, g + LANES), factor)
                    blue = add_product(blue, load(table, b + LANES), factor)
            at += size
            first += colours * per_colour
        store(sums, LANES * colours * pixel, red)
        if colours == 3:
            store(sums, LANES * (3 * pixel + 1), green)
            store(sums, LANES * (3 * pixel + 2), blue)


@inline
def _add_lone_frames(
    frames: Frames, y: int, terms: Terms, rows: Rows, start: int, stop: int, sums: Array
) -> None:
    """Where no frame has weight, take the shortest that is bright, or else the longest."""
    stored, spans, order = frames
    count, colours, values, lanes = terms.alone.shape
    for k in range(stop - start):
        if sums[LANES * k + WEIGHT] > 0:
            continue
        i = start + k
        chosen = -1
        for n in range(count):
            if spans[order[n], y, 0] <= i < spans[order[n], y, 1]:
                chosen = n
                if stored[order[n], y, i] > terms.middle:
                    break
        if chosen >= 0:
            colour = i % colours
            value = np.int64(stored[order[chosen], y, i])
            entry = lanes * ((chosen * colours + colour) * values + value)
            highest = np.int64(rows.highest[chosen, i - colour])
            factor = load(terms.factors, LANES * highest)
            total = add_product(load(sums, LANES * k), load(terms.alone, entry), factor)
            if lanes > LANES:
                factor = _edge_factor(terms, highest, rows.contrast[chosen, i - colour])
                total = add_product(total, load(terms.alone, entry + LANES), factor)
            store(sums, LANES * k, total)


@inline
def _edge_factor(terms: Terms, highest: int, contrast: int) -> object:
    """The lanes that multiply a frame's second eight terms."""
    values = terms.weighed.shape[2]
    factor = load(terms.factors, LANES * (values + np.int64(highest)))
    return product(spread(f32(contrast) ** 2), factor)
