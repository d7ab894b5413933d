"""Why the pixels disagree with the stated times: the likeliest pattern, and what it costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.notes import Note, doubt
from ..core.planes import at_plane
from ..core.types import Array
from .drift import Drift
from .examine import Finding

_WORTH_A_NOTE = 0.008  # the span of the frames' log factors, for a linear sensor
_UNDER_A_CURVE = 0.1  # of one step; a curve's own errors look like smaller ones of the times
SPAN_IN_SIGMAS = 1.5  # leaves room for the noise within the 95% interval
_GROSS = np.log(5)
_FITS = 0.12  # a pattern fits if it leaves no more than this share of the departures
_OFFSETS = 200  # shutter offsets that are tried, on either side of zero


class Pattern(NamedTuple):
    """`factors` are logs of true over stated exposure, zero where the pattern says it is right."""

    cause: str
    factors: Array


@dataclass(frozen=True, eq=False)
class TimeVerdict:
    """Of one channel."""

    drift: Drift
    pattern: Pattern
    error: float  # one standard deviation of the radiance, as a share of it
    frame_errors: Array  # the same for each frame alone
    note: Note | None


def judge_times(bracket: Bracket, findings: list[list[Finding]]) -> list[TimeVerdict]:
    return [_judge(bracket, channel, row) for channel, row in enumerate(findings)]


def _judge(bracket: Bracket, channel: int, colours: list[Finding]) -> TimeVerdict:
    curved = colours[0].known.compressed
    drift = colours[0].drift if curved else Drift.pooled([each.drift for each in colours])
    pattern = name_pattern(drift, _shutter_times(bracket, channel), bracket.names)
    exposures = bracket.exposures
    if pattern.cause and np.ptp(exposures.gains * exposures.light):
        # The least amplified and least filtered frame is the one whose label is surest.
        plainest = np.argmin(np.broadcast_to(exposures.gains / exposures.light, len(bracket)))
        cause = "The gains, filters or lamp settings seem to differ from their labels"
        pattern = Pattern(cause, drift.factors - drift.factors[plainest])
    # Whichever frame is right, the truth lies within the span.
    departure = float(np.ptp(np.append(pattern.factors, 0)))
    off = np.expm1(departure + drift.unsteadiness)
    error = off / SPAN_IN_SIGMAS
    if bracket.exposures.from_pixels or departure:
        error = np.hypot(error, np.linalg.norm(drift.errors[drift.errors < 0.1]) / 2)

    least, note, frame_errors = _WORTH_A_NOTE, None, np.zeros(len(bracket))
    if curved:  # the learnt errors cover small departures, and a frame that is far off counts less
        error = 0.0
        if np.abs(drift.steps).max() > _UNDER_A_CURVE:
            frame_errors = np.abs(drift.factors - np.median(drift.factors))
        else:
            least = np.inf
    if max(departure, drift.unsteadiness) > least:
        cause = pattern.cause
        if drift.unsteadiness > max(departure, least):
            cause = "It differs from plane to plane, as when a lamp flickers"
        where = f" in channel {channel}" if "C" in bracket.space.axes else ""
        cure = (
            "Give better times"
            if bracket.exposures.from_pixels
            else "Set refine_times to correct it"
        )
        amount = f"{off:.1%}" if off < 2 else f"{1 + off:,.0f} times"
        note = doubt("times", (
            f"The frames' brightness{where} is up to {amount} off their times. {cause}. "
            f"The uncertainty is widened to match. {cure}."
        ))  # fmt: skip
    return TimeVerdict(drift, pattern, float(error), frame_errors, note)


def _shutter_times(bracket: Bracket, channel: int) -> Array:
    """How long the shutter was open, without the gains and filters that the times fold in."""
    axis, exposures = bracket.channel_axis, bracket.exposures
    index = [channel if n == axis else 0 for n in range(len(bracket.further))]
    return at_plane(bracket.plane_times, index) / exposures.gains / exposures.light


def name_pattern(drift: Drift, seconds: Array, names: Sequence[str]) -> Pattern:
    """Each cause has one free number. The one that fits best is named, if it fits."""
    factors = drift.factors
    if not factors.any():
        return Pattern("", factors)
    departures = factors - np.median(factors)
    if len(factors) > 2 and np.abs(departures).max() > _GROSS:
        frame = int(np.abs(departures).argmax())
        cause = f"One, {names[frame]}, is far too {'bright' if departures[frame] > 0 else 'dark'}"
        return Pattern(f"{cause} for its time, and may be best left out", departures)
    if len(factors) == 2:
        return Pattern("One of the two times is wrong, or the light changed", factors)
    candidates = [
        *_one_wrong_time(factors, names),
        *_shutter_offset(factors, seconds),
        *_bleaching(factors, seconds, drift.order),
    ]

    def misfit(pattern: Pattern) -> float:
        return float(np.std(factors - pattern.factors))

    best, *others = sorted(candidates, key=misfit)
    noise = float(np.median(drift.errors))
    if misfit(best) <= _FITS * np.std(factors) + noise:
        rivals = [
            p.cause for p in others if p.cause != best.cause and misfit(p) < misfit(best) + noise
        ]
        cause = f"{best.cause}. Or: {rivals[0][0].lower()}{rivals[0][1:]}" if rivals else best.cause
        return Pattern(cause, factors - np.mean(factors - best.factors))
    steps = np.diff(factors[drift.order])
    if (steps < drift.errors).all() or (steps > -drift.errors).all():
        return Pattern(
            "It changes steadily, as with bleaching or a fading lamp", factors - factors.max()
        )
    return Pattern("It goes up and down, as when a lamp flickers", factors)


def _one_wrong_time(factors: Array, names: Sequence[str]) -> list[Pattern]:
    departures = factors - np.median(factors)
    frame = int(np.abs(departures).argmax())
    alone = np.where(np.arange(len(factors)) == frame, departures, 0)
    cause = (
        f"The time of {names[frame]} seems wrong: it acts as {np.exp(alone[frame]):.3g} times that"
    )
    return [Pattern(cause, alone)]


def _shutter_offset(factors: Array, seconds: Array) -> list[Pattern]:
    """Every exposure is longer, or shorter, by the same time."""
    if seconds.max() < 1.5 * seconds.min():
        return []
    offsets = seconds.min() * np.expm1(np.linspace(-3, 3, 2 * _OFFSETS + 1) ** 3 / 9)
    for _ in range(2):  # the second time finely, around the best
        misfit = np.std(factors - np.log1p(offsets[:, None] / seconds), 1)
        best = int(misfit.argmin())
        offset = offsets[best]
        offsets = np.linspace(
            offsets[max(best - 1, 0)], offsets[min(best + 1, len(offsets) - 1)], 100
        )
    milliseconds = float(f"{1000 * abs(offset):.2g}")
    verb = "adds" if offset > 0 else "loses"
    cause = f"The shutter seems to be the cause: it {verb} {milliseconds:g} ms each time"
    return [Pattern(cause, np.log1p(offset / seconds))]


def _bleaching(factors: Array, seconds: Array, order: Array) -> list[Pattern]:
    """The specimen fades with the light that it has had. The frames' order in time is not known."""
    patterns = []
    for taken in np.arange(len(order)), order, order[::-1]:
        dose = np.empty(len(order))
        dose[taken] = np.cumsum(seconds[taken]) - seconds[taken] / 2
        dose -= dose.min()
        rate = np.polyfit(dose, factors, 1)[0]
        if rate < 0:
            patterns.append(
                Pattern("It falls with the light received, as in bleaching", rate * dose)
            )
    return patterns
