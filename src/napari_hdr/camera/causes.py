"""Why the frames' brightness departs from their times: the likeliest of a few patterns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .drift import Drift

# Chosen by trial.
_GROSS = np.log(5)  # a frame that is further off than this is spoilt
_FITS = 0.12  # a pattern fits if it leaves no more than this share of the departures
_TIMES_DIFFER = 1.5  # a shutter's offset shows only between times that differ by this factor
# The offsets that are tried first, as shares of the shortest time: from nearly all of it lost to
# 19 times it added, and closest together around none.
_OFFSETS = np.expm1(np.linspace(-3, 3, 401) ** 3 / 9)
_FINE_OFFSETS = 100  # that are then tried around the best


class Pattern(NamedTuple):
    """`factors` are logs of true over stated exposure, zero where the pattern says it is right."""

    cause: str
    factors: Array


def name_pattern(drift: Drift, seconds: Array, names: Sequence[str]) -> Pattern:
    """Each cause has one free number. The one that fits best is named, if it fits."""
    factors = drift.factors
    if not factors.any():
        return Pattern("", factors)
    if len(factors) == 2:
        return Pattern("One of the two times is wrong, or the light changed", factors)
    departures = factors - np.median(factors)
    worst = int(np.abs(departures).argmax())
    if abs(departures[worst]) > _GROSS:
        too = "bright" if departures[worst] > 0 else "dark"
        cause = f"One, {names[worst]}, is far too {too} for its time, and may be best left out"
        return Pattern(cause, departures)
    candidates = [
        _one_wrong_time(departures, worst, names[worst]),
        *_shutter_offset(factors, seconds),
        *_bleaching(factors, seconds, drift.order),
    ]
    return _best_fitting(candidates, drift) or _by_direction(drift)


def _best_fitting(candidates: list[Pattern], drift: Drift) -> Pattern | None:
    """The measured factors, anchored as that cause has them. A close rival is named too."""
    factors = drift.factors
    noise = float(np.median(drift.errors))

    def misfit(pattern: Pattern) -> float:
        return float(np.std(factors - pattern.factors))

    best, *others = sorted(candidates, key=misfit)
    if not misfit(best) <= _FITS * np.std(factors) + noise:
        return None
    cause = best.cause
    rival = next((other for other in others if other.cause != best.cause), None)
    if rival is not None and misfit(rival) < misfit(best) + noise:
        cause += f". Or: {rival.cause[0].lower()}{rival.cause[1:]}"
    return Pattern(cause, factors - np.mean(factors - best.factors))


def _by_direction(drift: Drift) -> Pattern:
    """All that can be said where no cause fits."""
    factors = drift.factors
    steps = np.diff(factors[drift.order])
    if (steps < drift.errors).all() or (steps > -drift.errors).all():
        cause = "It changes steadily, as with bleaching or a fading lamp"
        return Pattern(cause, factors - factors.max())
    return Pattern("It goes up and down, as when a lamp flickers", factors)


def _one_wrong_time(departures: Array, frame: int, name: str) -> Pattern:
    alone = np.zeros(len(departures))
    alone[frame] = departures[frame]
    cause = f"The time of {name} seems wrong: it acts as {np.exp(alone[frame]):.3g} times that"
    return Pattern(cause, alone)


def _shutter_offset(factors: Array, seconds: Array) -> list[Pattern]:
    """Every exposure is longer, or shorter, by the same time."""
    if seconds.max() < _TIMES_DIFFER * seconds.min():
        return []

    def best_of(offsets: Array) -> int:
        return int(np.std(factors - np.log1p(offsets[:, None] / seconds), 1).argmin())

    coarse = seconds.min() * _OFFSETS
    best = best_of(coarse)
    around = coarse[max(best - 1, 0) : best + 2]
    fine = np.linspace(around[0], around[-1], _FINE_OFFSETS)
    offset = fine[best_of(fine)]

    milliseconds = float(f"{1000 * abs(offset):.2g}")
    verb = "adds" if offset > 0 else "loses"
    cause = f"The shutter seems to be the cause: it {verb} {milliseconds:g} ms each time"
    return [Pattern(cause, np.log1p(offset / seconds))]


def _bleaching(factors: Array, seconds: Array, order: Array) -> list[Pattern]:
    """The specimen fades with the light that it has had.

    The frames may have been taken as they are given, or from short to long, or from long to short.
    """
    cause = "It falls with the light received, as in bleaching"
    patterns = []
    for taken in np.arange(len(order)), order, order[::-1]:
        dose = np.empty(len(order))
        dose[taken] = np.cumsum(seconds[taken]) - seconds[taken] / 2  # by each frame's middle
        dose -= dose.min()
        rate = np.polyfit(dose, factors, 1)[0]
        if rate < 0:
            patterns.append(Pattern(cause, rate * dose))
    return patterns
