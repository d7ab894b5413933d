"""Whole-pixel shifts between two exposures, by median threshold bitmaps (Ward 2003).

This is the search of figure 4.10 in Reinhard, Ward, Pattanaik and Debevec, "High Dynamic Range
Imaging". Unlike theirs it compares rates and not counts, and it demands evidence for each step.
"""

from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .bitmaps import choose_percentile, count_differences, packed, threshold_at
from .motions import Link, translation

Shift = tuple[int, int]  # rows and columns

_NO_SHIFT = (0, 0)
_AROUND = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]
_ALONG_THE_AXES = [(-1, 0), (0, -1), (0, 1), (1, 0)]
# All were chosen by trial.
_STEPS = 4  # at each level. Ward takes one; more make up for a tie at a coarser level.
_SIGMAS_FOR_A_STEP = 0.5
_SIGMAS_FOR_A_SHIFT = 3  # against none. A minimum that is this distinct has a confidence of a half.
_MOST_LEFT = 0.8  # of the unshifted frames' differences, by a shift that is believed
_LEAST_PROBE = 4  # pixels, from a shift to those that it has to beat to be confident
_PROBES_A_SIDE = 200  # in a large frame, that distance is the shorter side over this


class _Counts(NamedTuple):
    differing: int
    trusted: int


class _Comparison:
    """Two frames' bitmaps, at one level of their pyramids."""

    def __init__(self, first: Array, second: Array, percentile: float, tolerance: int) -> None:
        self._first = packed(first, threshold_at(first, percentile), tolerance)
        self._second = packed(second, threshold_at(second, percentile), tolerance)
        self._counted: dict[Shift, _Counts] = {}

    def counts(self, shift: Shift) -> _Counts:
        if shift not in self._counted:
            self._counted[shift] = _Counts(*count_differences(self._first, self._second, *shift))
        return self._counted[shift]

    def rate(self, shift: Shift) -> float:
        """A raw count would reward a shift that merely overlaps fewer trusted pixels."""
        differing, trusted = self.counts(shift)
        return differing / trusted if trusted else 1.0

    def evidence(self, better: Shift, worse: Shift) -> float:
        """By how many standard deviations one shift beats another, if counts are Poisson's."""
        trusted = min(self.counts(better).trusted, self.counts(worse).trusted)
        fewer = self.rate(better) * trusted
        more = self.rate(worse) * trusted
        return (more - fewer) / (more + fewer + 1) ** 0.5


def find_shift(first: list[Array], second: list[Array], tolerance: int, max_shift: int) -> Link:
    """From the first pyramid's frame to the second's. Each level settles one bit of the shift."""
    shift_bits = max(1, int(max_shift).bit_length() - 1)
    percentile = choose_percentile([first[0], second[0]], tolerance)
    shift = _NO_SHIFT
    for level in reversed(range(min(len(first), shift_bits))):
        comparison = _Comparison(first[level], second[level], percentile, tolerance)
        doubled = (2 * shift[0], 2 * shift[1])
        shift = _downhill(comparison, doubled, furthest=max_shift >> level)
    if not _beats_no_shift(comparison, shift):
        shift = _NO_SHIFT
    return Link(translation(np.array(shift)), _confidence(comparison, shift, min(first[0].shape)))


def _downhill(comparison: _Comparison, shift: Shift, furthest: int) -> Shift:
    """Step to the best of the eight neighbours, while it is better. A tie stays put."""
    for _ in range(_STEPS):
        neighbours = [(shift[0] + dy, shift[1] + dx) for dy, dx in _AROUND]
        best = min(neighbours, key=comparison.rate)
        too_far = max(abs(best[0]), abs(best[1])) > furthest
        if too_far or comparison.evidence(best, shift) < _SIGMAS_FOR_A_STEP:
            break
        shift = best
    return shift


def _beats_no_shift(comparison: _Comparison, shift: Shift) -> bool:
    beyond_chance = comparison.evidence(shift, _NO_SHIFT) >= _SIGMAS_FOR_A_SHIFT
    mends_enough = comparison.rate(shift) <= _MOST_LEFT * comparison.rate(_NO_SHIFT)
    return beyond_chance and mends_enough


def _confidence(comparison: _Comparison, shift: Shift, shorter_side: int) -> float:
    """From 0 to 1: how clearly the shift beats those a few pixels up, down, left and right."""
    reach = max(_LEAST_PROBE, shorter_side // _PROBES_A_SIDE)
    probes = [(shift[0] + reach * dy, shift[1] + reach * dx) for dy, dx in _ALONG_THE_AXES]
    sigmas = max(min(comparison.evidence(shift, probe) for probe in probes), 0)
    return float(sigmas / (sigmas + _SIGMAS_FOR_A_SHIFT))
