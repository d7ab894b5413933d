"""Threshold and exclusion bitmaps (Ward 2003), and counting where two frames' bitmaps differ.

See Reinhard, Ward, Pattanaik and Debevec, "High Dynamic Range Imaging", section 4.5.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.kernels import count_bits, kernel
from ..core.threads import over_rows
from ..core.types import Array
from .grey import cumulative

# The median; Ward's two for a dark or light pair; and, chosen by trial, more for the extremes.
_PERCENTILES = (50, 83, 17, 93, 7, 97, 99, 99.7)
_PLENTY = 0.15  # of the pixels, trusted on each side of the threshold; chosen by trial
_WORD = 64  # bits
# Times a word whose 8 bytes are each 0 or 1, this leaves those as the 8 bits of the top byte.
_GATHER = 0x0102040810204080
_BELOW, _ABOVE = 0, 1  # the two planes of packed bitmaps


class Bitmaps(NamedTuple):
    above: Array  # the threshold bitmap
    trusted: Array  # the exclusion bitmap


def _level_at(shares: Array, percentile: float) -> int:
    """The first level whose cumulative share reaches the percentile."""
    return int(np.searchsorted(shares, percentile / 100))


def threshold_at(grey: Array, percentile: float) -> int:
    """A percentile's level. It splits the scene at the same place, whatever the exposure."""
    return _level_at(cumulative(grey), percentile)


def threshold_bitmaps(grey: Array, threshold: int, tolerance: int) -> Bitmaps:
    """Pixels within `tolerance` of the threshold flip with noise, and are excluded (4.5.1)."""
    distance = np.abs(grey.astype(np.int16) - threshold)
    return Bitmaps(above=grey > threshold, trusted=distance > tolerance)


def choose_percentile(greys: Sequence[Array], tolerance: int) -> float:
    """The first that leaves plenty of trusted pixels on both sides, in each frame; or the best."""
    # Padded, so that the excluded levels may reach beyond black and white.
    shares = [np.pad(cumulative(grey), tolerance + 1, constant_values=(0, 1)) for grey in greys]

    def scarcest_side(percentile: float) -> float:
        return min(_scarcer_side(each, percentile, tolerance) for each in shares)

    for percentile in _PERCENTILES:
        if scarcest_side(percentile) >= _PLENTY:
            return percentile
    return max(_PERCENTILES, key=scarcest_side)


def _scarcer_side(shares: Array, percentile: float, tolerance: int) -> float:
    """The share of the pixels that are trusted, on the side of the threshold that has fewer."""
    threshold = _level_at(shares, percentile)
    below = shares[threshold - tolerance - 1]
    above = 1 - shares[threshold + tolerance]
    return min(below, above)


def differing_bits(one: Array, other: Array, tolerance: int) -> Array:
    """Where two frames' threshold bitmaps differ, and both are trusted."""
    percentile = choose_percentile([one, other], tolerance)
    a = threshold_bitmaps(one, threshold_at(one, percentile), tolerance)
    b = threshold_bitmaps(other, threshold_at(other, percentile), tolerance)
    return (a.above ^ b.above) & a.trusted & b.trusted


def packed(grey: Array, threshold: int, tolerance: int) -> Array:
    """(2, row, word): the trusted pixels below the threshold, and those above, a bit for each.

    Each row ends in a spare word, for `count_differences` to shift bits in from.
    """
    words = grey.shape[1] // _WORD + 2
    out = np.empty((2, len(grey), 8 * words), np.uint8)
    over_rows(_pack, len(grey), grey, threshold, tolerance, out)
    return out.view(np.uint64)


@kernel
def _pack(top: int, bottom: int, grey: Array, threshold: int, tolerance: int, out: Array) -> None:
    flags = np.zeros(out.shape[2] * 8, np.uint8)  # a byte for each pixel of a row
    eights = flags.view(np.uint64)
    low = np.uint8(max(threshold - tolerance, 0))
    high = np.uint8(min(threshold + tolerance, 255))
    for y in range(top, bottom):
        row = grey[y]
        for side in range(2):
            for x in range(len(row)):
                flags[x] = row[x] > high if side == _ABOVE else row[x] < low
            bits = out[side, y]
            for i in range(len(eights)):
                bits[i] = (eights[i] * np.uint64(_GATHER)) >> np.uint64(_WORD - 8)


@kernel
def count_differences(a: Array, b: Array, dy: int, dx: int) -> tuple[int, int]:
    """Trusted pixels that differ, and all trusted pixels, between a[y, x] and b[y + dy, x + dx].

    Both are `packed`. The first count is the error of the book's figure 4.10: the two threshold
    bitmaps' XOR, ANDed with both exclusion bitmaps.
    """
    if dx < 0:
        a, b = b, a
        dy, dx = -dy, -dx
    skipped = dx // _WORD
    bits = np.uint64(dx % _WORD)
    # The next word moves up by 64 − bits. That takes two steps, since a shift by 64 is undefined.
    rest = np.uint64(_WORD - 1 - dx % _WORD)
    differing = trusted = 0
    for y in range(max(0, -dy), min(a.shape[1], a.shape[1] - dy)):
        a_below, a_above = a[_BELOW, y], a[_ABOVE, y]
        b_below, b_above = b[_BELOW, y + dy, skipped:], b[_ABOVE, y + dy, skipped:]
        for i in range(len(b_below) - 1):
            below = (b_below[i] >> bits) | ((b_below[i + 1] << rest) << np.uint64(1))
            above = (b_above[i] >> bits) | ((b_above[i + 1] << rest) << np.uint64(1))
            differing += count_bits((a_below[i] & above) | (a_above[i] & below))
            trusted += count_bits((a_below[i] | a_above[i]) & (below | above))
    return differing, trusted
