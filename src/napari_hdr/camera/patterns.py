"""What a pattern of wrong times costs: a wider uncertainty, and a doubt that names its cause."""

from dataclasses import dataclass

import numpy as np

from ..core.bracket import Bracket
from ..core.notes import Note, doubt
from ..core.planes import at_plane
from ..core.types import Array
from .causes import Pattern, name_pattern
from .drift import Drift
from .finding import Finding

# Chosen by trial.
SPAN_IN_SIGMAS = 1.5  # leaves room for the noise within the 95% interval
_WORTH_A_NOTE = 0.008  # the span of the frames' log factors, for a linear sensor
_UNDER_A_CURVE = 0.1  # of one step; a curve's own errors look like smaller ones of the times
_MEASURED = 0.1  # a log ratio with a greater error was not measured at all
_AS_A_FACTOR = 2  # from this share up, a departure reads better as a factor


@dataclass(frozen=True, eq=False)
class TimeVerdict:
    """Of one channel."""

    drift: Drift
    pattern: Pattern
    error: float  # one standard deviation of the radiance, as a share of it
    frame_errors: Array  # the same for each frame alone
    note: Note | None


def judge_times(bracket: Bracket, findings: list[list[Finding]]) -> list[TimeVerdict]:
    """For each channel, from the findings for its colours."""
    verdicts = []
    for channel, colours in enumerate(findings):
        if colours[0].known.compressed:  # then they share one finding
            verdicts.append(_under_a_curve(bracket, channel, colours[0].drift))
        else:
            drift = Drift.pooled([finding.drift for finding in colours])
            verdicts.append(_for_a_linear_sensor(bracket, channel, drift))
    return verdicts


def _for_a_linear_sensor(bracket: Bracket, channel: int, drift: Drift) -> TimeVerdict:
    """Whichever frame is right, the truth lies within the span of them all."""
    pattern = _pattern(bracket, channel, drift)
    error = _share_off(pattern, drift) / SPAN_IN_SIGMAS
    if bracket.exposures.from_pixels or _departure(pattern):
        # The frames lie around their mean, so each has about half of the whole chain's error.
        of_the_chain = np.linalg.norm(drift.errors[drift.errors < _MEASURED])
        error = np.hypot(error, of_the_chain / 2)
    note = _note(bracket, channel, pattern, drift)
    return TimeVerdict(drift, pattern, float(error), np.zeros(len(bracket)), note)


def _under_a_curve(bracket: Bracket, channel: int, drift: Drift) -> TimeVerdict:
    """The learnt errors cover small departures, and a frame that is far off counts less."""
    pattern = _pattern(bracket, channel, drift)
    if np.abs(drift.steps).max() > _UNDER_A_CURVE:
        frame_errors = np.abs(drift.factors - np.median(drift.factors))
        note = _note(bracket, channel, pattern, drift)
        return TimeVerdict(drift, pattern, 0.0, frame_errors, note)
    return TimeVerdict(drift, pattern, 0.0, np.zeros(len(bracket)), None)


def _pattern(bracket: Bracket, channel: int, drift: Drift) -> Pattern:
    """Where more than the shutter sets the exposure, the rest is the likelier to be mislabelled."""
    pattern = name_pattern(drift, _shutter_times(bracket, channel), bracket.names)
    exposures = bracket.exposures
    if not (pattern.cause and np.ptp(exposures.gains * exposures.light)):
        return pattern
    # The least amplified and least filtered frame is the one whose label is surest.
    plainest = np.argmin(np.broadcast_to(exposures.gains / exposures.light, len(bracket)))
    cause = "The gains, filters or lamp settings seem to differ from their labels"
    return Pattern(cause, drift.factors - drift.factors[plainest])


def _shutter_times(bracket: Bracket, channel: int) -> Array:
    """How long the shutter was open, without the gains and filters that the times fold in."""
    index = [channel if axis == bracket.channel_axis else 0 for axis in range(len(bracket.further))]
    return at_plane(bracket.plane_times, index) / bracket.exposures.gains / bracket.exposures.light


def _departure(pattern: Pattern) -> float:
    """The span of the log factors, and of the stated times' own, which is 0."""
    return float(np.ptp(np.append(pattern.factors, 0)))


def _share_off(pattern: Pattern, drift: Drift) -> float:
    """The most that the radiance can be off, in the worst plane."""
    return np.expm1(_departure(pattern) + drift.unsteadiness)


def _note(bracket: Bracket, channel: int, pattern: Pattern, drift: Drift) -> Note | None:
    if not max(_departure(pattern), drift.unsteadiness) > _WORTH_A_NOTE:
        return None
    cause = pattern.cause
    if drift.unsteadiness > _departure(pattern):
        cause = "It differs from plane to plane, as when a lamp flickers"
    cure = "Set refine_times to correct it"
    if bracket.exposures.from_pixels:
        cure = "Give better times"
    where = f" in channel {channel}" if "C" in bracket.space.axes else ""
    off = _share_off(pattern, drift)
    amount = f"{off:.1%}" if off < _AS_A_FACTOR else f"{1 + off:,.0f} times"
    return doubt("times", (
        f"The frames' brightness{where} is up to {amount} off their times. {cause}. "
        f"The uncertainty is widened to match. {cure}."
    ))  # fmt: skip
