"""Telling apart several brackets in one folder."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ..core.errors import HdrError
from ..core.types import Array
from .header import Shot

Pick: TypeAlias = str | int | None  # a number that counts from 1, or "all"
Run: TypeAlias = list[int]  # the numbers of some frames

# A pause may part two brackets if it is this long, both in seconds and against the usual one.
# A very long one does whatever the exposures. All three are chosen by trial.
_PAUSE = 20.0
_TIMES_THE_USUAL_PAUSE = 10
_LONG_PAUSE = 1800.0
_FEWEST_IN_A_PATTERN = 3  # frames
_NOMINAL = 0.2  # stops, by which a camera rounds the values that it states
_BRACKETS_NAMED = 12


class SeveralBrackets(HdrError):
    """`found` describes each bracket in a line."""

    def __init__(self, place: str, found: Sequence[str]) -> None:
        super().__init__(place, tuple(found))
        self.place = place
        self.found = tuple(found)

    def __str__(self) -> str:
        listing = numbered(self.found[:_BRACKETS_NAMED])
        return (
            f"{self.place} holds {len(self.found)} brackets ({listing}). Choose one by its number "
            "with pick=1 or --pick 1, or use 'all' if they are repeats of one scene."
        )


def numbered(choices: Sequence[str]) -> str:
    """Each with the number that picks it."""
    return "; ".join(f"{n}: {text}" for n, text in enumerate(choices, 1))


def picked_index(pick: Pick, count: int) -> int | None:
    """From 0. None unless `pick` is the number of one of `count` choices."""
    return next((n for n in range(count) if str(pick) == str(n + 1)), None)


def group(times: Array | None, brightening: Array | float, shots: Sequence[Shot]) -> list[Run]:
    """Frame numbers for each bracket: parted at pauses, and where the pattern starts again."""
    every_frame = list(range(len(shots)))
    if times is None:
        return [every_frame]
    stops = np.round(np.log2(times * brightening), 2)  # so that equal exposures compare equal
    biases = np.array([np.nan if shot.bias is None else shot.bias for shot in shots])
    has_clock = all(shot.taken for shot in shots)
    runs = [every_frame]
    if has_clock:
        runs = _by_pauses(np.array([shot.taken for shot in shots]), times, stops)
    return [bracket for run in runs for bracket in _by_pattern(run, stops, biases, has_clock)]


def _by_pauses(clock: Array, times: Array, stops: Array) -> list[Run]:
    """In the order in which they were taken."""
    order = np.argsort(clock, kind="stable")
    # The clock may be read at either end of an exposure, so the longer of the two is no pause.
    exposing = np.maximum(times[order][1:], times[order][:-1])
    pauses = np.diff(clock[order]) - exposing
    is_cut = pauses > max(_PAUSE, _TIMES_THE_USUAL_PAUSE * float(np.median(pauses)))
    runs = [part.tolist() for part in np.split(order, np.flatnonzero(is_cut) + 1)]

    # A pause within one slow bracket leaves ranges of exposure that don't overlap.
    between_brackets = all(
        pause > _LONG_PAUSE or _overlap(stops[before], stops[after])
        for pause, (before, after) in zip(pauses[is_cut], pairwise(runs))
    )
    return runs if between_brackets and _each_varies(runs, stops) else [order.tolist()]


def _overlap(one: Array, other: Array) -> bool:
    return bool(one.min() <= other.max() and other.min() <= one.max())


def _each_varies(runs: Sequence[Run], keys: Array) -> bool:
    """Frames that are all alike are no bracket."""
    return all(np.ptp(keys[run]) for run in runs)


def _by_pattern(run: Run, stops: Array, biases: Array, has_clock: bool) -> list[Run]:
    """By the first that repeats: the stated bias, the steps between exposures, or the exposures."""
    if np.isfinite(biases[run]).all():
        by_bias = _by_return(run, biases)
        lengths = {len(bracket) for bracket in by_bias}
        if len(by_bias) > 1 and len(lengths) == 1:
            return by_bias
    by_exposure = _by_return(run, stops)
    # Without a clock the order is only that of the names, in which steps may repeat by chance.
    if has_clock or len(by_exposure) > 1:
        by_steps = _by_steps(run, stops)
        if len(by_steps) > 1:
            return by_steps
    return by_exposure


def _by_steps(run: Run, stops: Array) -> list[Run]:
    """Brackets that have the same steps, each around what the meter chose for it."""
    for length in range(_FEWEST_IN_A_PATTERN, len(run) // 2 + 1):
        if len(run) % length:
            continue
        rows = stops[run].reshape(-1, length)
        same_steps = np.ptp(np.diff(rows), axis=0).max() < _NOMINAL
        no_repeated_frame = np.diff(np.sort(rows)).min() > _NOMINAL
        overlapping = rows.min(1).max() < rows.max(1).min()
        if same_steps and no_repeated_frame and overlapping:
            return np.reshape(run, rows.shape).tolist()
    return [run]


def _by_return(run: Run, keys: Array) -> list[Run]:
    """A value that returns starts a new bracket. One that stays is a repeated frame."""
    brackets = [[run[0]]]
    for previous, frame in pairwise(run):
        if keys[frame] != keys[previous] and keys[frame] in keys[brackets[-1]]:
            brackets.append([])
        brackets[-1].append(frame)
    return brackets if _each_varies(brackets, keys) else [run]
