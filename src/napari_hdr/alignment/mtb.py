"""Median threshold bitmaps (Ward 2003): whole-pixel shifts between two exposures."""

from typing import NamedTuple

import numpy as np

from ..core.kernels import count_bits, kernel
from ..core.threads import over_rows
from ..core.types import Array
from .grey import cumulative
from .motions import translation
from .refine import Link

# The median; Ward's two for a dark or light pair; and further ones for a nearly black frame.
_PERCENTILES = (50, 83, 17, 93, 7, 97, 99, 99.7)
_AROUND = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]


class Bitmaps(NamedTuple):
    above: Array
    trusted: Array


def level_at(shares: Array, percentile: float) -> int:
    return int(np.searchsorted(shares, percentile / 100))


def threshold_bitmaps(grey: Array, level: int, tolerance: int) -> Bitmaps:
    """Split a frame at a percentile's level, which barely depends on exposure.

    Pixels within `tolerance` of it flip with noise, and are excluded.
    """
    return Bitmaps(grey > level, np.abs(grey.astype(np.int16) - level) > tolerance)


def choose_percentile(greys: list[Array], tolerance: int) -> float:
    """The first that leaves plenty of trusted pixels on both sides, in each frame."""
    shares = [np.pad(cumulative(grey), tolerance + 1, constant_values=(0, 1)) for grey in greys]

    def scarcer_side(percentile: float) -> float:
        places = [level_at(each, percentile) for each in shares]
        return min(min(s[n - tolerance - 1], 1 - s[n + tolerance]) for s, n in zip(shares, places))

    plenty = (p for p in _PERCENTILES if scarcer_side(p) >= 0.15)
    return next(plenty, max(_PERCENTILES, key=scarcer_side))


@kernel
def _pack(top: int, bottom: int, grey: Array, level: int, tolerance: int, out: Array) -> None:
    flags = np.zeros(out.shape[2] * 8, np.uint8)
    words, gather = flags.view(np.uint64), np.uint64(0x0102040810204080)  # 8 bytes to 8 bits
    low, high = np.uint8(max(level - tolerance, 0)), np.uint8(min(level + tolerance, 255))
    for y in range(top, bottom):
        row = grey[y]
        for side in range(2):
            for x in range(len(row)):
                flags[x] = row[x] > high if side else row[x] < low
            packed = out[side, y]
            for i in range(len(words)):
                packed[i] = (words[i] * gather) >> np.uint64(56)


def _packed(grey: Array, level: int, tolerance: int) -> Array:
    """Trusted-below and trusted-above, 64 pixels to a word, with a spare word after each row."""
    out = np.empty((2, len(grey), (grey.shape[1] // 64 + 2) * 8), np.uint8)
    over_rows(_pack, len(grey), grey, level, tolerance, out)
    return out.view(np.uint64)


@kernel
def _compare(a: Array, b: Array, dy: int, dx: int) -> tuple[int, int]:
    """Trusted pixels that differ, and all trusted pixels, between a[y, x] and b[y + dy, x + dx]."""
    if dx < 0:
        a, b, dy, dx = b, a, -dy, -dx
    skip, near, far = dx // 64, np.uint64(dx % 64), np.uint64(63 - dx % 64)
    differing = trusted = 0
    for y in range(max(0, -dy), min(a.shape[1], a.shape[1] - dy)):
        below, above, under, over = a[0, y], a[1, y], b[0, y + dy, skip:], b[1, y + dy, skip:]
        for i in range(len(under) - 1):
            low = (under[i] >> near) | ((under[i + 1] << far) << np.uint64(1))
            high = (over[i] >> near) | ((over[i + 1] << far) << np.uint64(1))
            differing += count_bits((below[i] & high) | (above[i] & low))
            trusted += count_bits((below[i] | above[i]) & (low | high))
    return differing, trusted


class _Level:
    """Two frames' bitmaps at one size."""

    def __init__(self, greys: list[Array], percentile: float, tolerance: int) -> None:
        self.bits = [_packed(g, level_at(cumulative(g), percentile), tolerance) for g in greys]
        self.seen: dict[tuple[int, int], tuple[int, int]] = {}

    def counts(self, shift: tuple[int, int]) -> tuple[int, int]:
        if shift not in self.seen:
            self.seen[shift] = _compare(*self.bits, *shift)
        return self.seen[shift]

    def rate(self, shift: tuple[int, int]) -> float:
        """A raw count would reward a shift that merely overlaps fewer trusted pixels."""
        differing, trusted = self.counts(shift)
        return differing / trusted if trusted else 1.0

    def evidence(self, better: tuple[int, int], worse: tuple[int, int]) -> float:
        """By how many standard deviations of the counts one shift beats another."""
        trusted = min(self.counts(better)[1], self.counts(worse)[1])
        low, high = self.rate(better) * trusted, self.rate(worse) * trusted
        return (high - low) / (high + low + 1) ** 0.5


def find_shift(first: list[Array], second: list[Array], tolerance: int, max_shift: int) -> Link:
    """From the first pyramid's frame to the second's."""
    depth = min(len(first), max(1, int(max_shift).bit_length() - 1))
    percentile = choose_percentile([first[0], second[0]], tolerance)
    shift = (0, 0)
    for n in reversed(range(depth)):
        level = _Level([first[n], second[n]], percentile, tolerance)
        shift = (2 * shift[0], 2 * shift[1])
        for _ in range(4):  # Ward takes one step; more make up for a tie at a coarser level
            best = min(((shift[0] + dy, shift[1] + dx) for dy, dx in _AROUND), key=level.rate)
            if level.evidence(best, shift) < 0.5 or max(map(abs, best)) << n > max_shift:
                break
            shift = best
    if level.evidence(shift, (0, 0)) < 3 or level.rate(shift) > 0.8 * level.rate((0, 0)):
        shift = (0, 0)
    reach = max(4, min(first[0].shape) // 200)
    away = [(shift[0] + reach * dy, shift[1] + reach * dx) for dy, dx in _AROUND if not dy * dx]
    evidence = min(level.evidence(shift, other) for other in away)
    return Link(translation(np.array(shift)), float(max(evidence, 0) / (abs(evidence) + 3)))
