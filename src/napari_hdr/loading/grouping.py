"""Telling apart several brackets in one folder."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..core.errors import HdrError
from ..core.types import Array
from .header import Shot

_PAUSE = 20.0  # seconds between frames that can part two brackets
_LONG_PAUSE = 1800.0  # and that always do
_FEWEST_IN_A_PATTERN = 3  # frames
_NOMINAL = 0.2  # stops, by which a camera rounds the values that it states


class SeveralBrackets(HdrError):
    """`found` describes each bracket in a line."""

    def __init__(self, place: str, found: Sequence[str]) -> None:
        super().__init__(place, tuple(found))
        self.place, self.found = place, tuple(found)

    def __str__(self) -> str:
        listing = "; ".join(f"{n}: {text}" for n, text in enumerate(self.found[:12], 1))
        return (
            f"{self.place} holds {len(self.found)} brackets ({listing}). Choose one by its number "
            "with pick=1 or --pick 1, or use 'all' if they are repeats of one scene."
        )


def group(
    times: Array | None, brightening: Array | float, shots: Sequence[Shot]
) -> list[list[int]]:
    """Frame numbers for each bracket: parted at pauses, and where the pattern starts again."""
    order = list(range(len(shots)))
    if times is None:
        return [order]
    exposures = np.round(np.log2(times * brightening), 2)
    runs = [order]
    if all(shot.taken for shot in shots):
        clock = np.array([shot.taken for shot in shots])
        order.sort(key=lambda n: clock[n])
        gaps = np.diff(clock[order]) - np.maximum(times[order][1:], times[order][:-1])
        cuts = np.flatnonzero(gaps > max(_PAUSE, 10 * float(np.median(gaps)))) + 1
        parts = [list(map(int, part)) for part in np.split(order, cuts)]
        # A pause within one slow bracket leaves ranges of exposure that don't overlap.
        overlap = all(
            gaps[cut - 1] > _LONG_PAUSE
            or (min(exposures[a]) <= max(exposures[b]) and min(exposures[b]) <= max(exposures[a]))
            for cut, (a, b) in zip(cuts, pairwise(parts))
        )
        runs = parts if overlap and all(np.ptp(exposures[part]) for part in parts) else [order]
    biases = np.array([np.nan if shot.bias is None else shot.bias for shot in shots])
    groups = []
    for run in runs:
        patterns = [_repeats(run, exposures)]
        if len(patterns[0]) > 1 or all(shot.taken for shot in shots):
            patterns.insert(0, _same_steps(run, exposures))
        if (
            np.isfinite(biases[run]).all()
            and len(set(map(len, found := _repeats(run, biases)))) == 1
        ):
            patterns.insert(0, found)
        groups += next((pattern for pattern in patterns if len(pattern) > 1), [run])
    return groups


def _same_steps(run: list[int], exposures: Array) -> list[list[int]]:
    """Brackets that have the same steps, each around what the meter chose for it."""
    for length in range(_FEWEST_IN_A_PATTERN, len(run) // 2 + 1):
        if len(run) % length:
            continue
        rows = exposures[run].reshape(-1, length)
        alike = np.ptp(np.diff(rows), axis=0).max() < _NOMINAL
        distinct = np.diff(np.sort(rows)).min() > _NOMINAL
        overlapping = rows.min(1).max() < rows.max(1).min()
        if alike and distinct and overlapping:
            return np.reshape(run, rows.shape).tolist()
    return [run]


def _repeats(run: list[int], keys: Array) -> list[list[int]]:
    """A value that returns starts a new bracket. One that stays is a repeated frame."""
    groups = [[run[0]]]
    for previous, frame in pairwise(run):
        if keys[frame] != keys[previous] and keys[frame] in keys[groups[-1]]:
            groups.append([])
        groups[-1].append(frame)
    return groups if all(np.ptp(keys[each]) for each in groups) else [run]
