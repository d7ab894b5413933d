"""Correcting a bracket's times by its pixels."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.bracket import Bracket, changed
from ..core.notes import fact, once
from ..core.types import Array
from ..response.model import Response, suited
from .estimate import estimate_camera, examine
from .patterns import TimeVerdict, judge_times
from .residual import residual_of

# Chosen by trial.
_BETTER = 0.9  # under a curve, new times must cut the frames' disagreement to this share
_STILL_WRONG = 0.2  # an error of the times that is left after refining them
_MOST_PLANES = 256  # beyond this, the survey has too few pixels of each to time it alone


def refine_times(
    bracket: Bracket, response: Response, recover: Callable[[Bracket], Response]
) -> tuple[Bracket, Response]:
    """Only ratios that the pixels clearly contradict change. `recover` fits the response anew."""
    survey, decided = examine(bracket, response)
    verdicts = judge_times(bracket, decided.findings)
    each_plane = survey.complete and math.prod(bracket.further) <= _MOST_PLANES
    factors = _factors(bracket, verdicts, each_plane)
    if factors.any():
        refined = _retimed(bracket, factors, verdicts)
        new = recover(refined)
        if _is_better(refined, new, bracket, response):
            return refined, new
    note = fact("refined", "The pixels gave no better times, so the stated ones are kept.")
    return changed(bracket, notes=(*bracket.notes, note)), response


def _factors(bracket: Bracket, verdicts: list[TimeVerdict], each_plane: bool) -> Array:
    """(exposure, ...): the log of each plane's true over its stated time."""
    further = bracket.further
    by_channel = np.stack([verdict.pattern.factors for verdict in verdicts], 1)
    along_channels = [-1 if axis == bracket.channel_axis else 1 for axis in range(len(further))]
    factors = by_channel.reshape(len(bracket), *along_channels)
    # Each channel's drift is zero in the planes of the others.
    by_plane = sum(verdict.drift.of_frames(verdict.drift.by_plane) for verdict in verdicts)
    if each_plane and np.any(by_plane):
        factors = factors + np.reshape(by_plane, (len(bracket), *further))
    return factors


def _retimed(bracket: Bracket, factors: Array, verdicts: list[TimeVerdict]) -> Bracket:
    times = bracket.times.reshape(-1, *(1,) * len(bracket.further)) * bracket.exposures.scales
    causes = [verdict.pattern.cause for verdict in verdicts if verdict.pattern.cause]
    cause = causes[0] if causes else "It differs by plane"
    note = fact("times", (
        f"The times were refined from the pixels, whose brightness was up to "
        f"{np.expm1(np.ptp(factors, 0).max()):.1%} off. {cause}."
    ))  # fmt: skip
    return changed(
        bracket,
        times=times * np.exp(factors),
        times_source=f"{bracket.times_source}, refined from the pixels",
        exposures=replace(bracket.exposures, from_pixels=True),
        notes=once(bracket.notes, [note]),
    )


def _is_better(refined: Bracket, new: Response, bracket: Bracket, old: Response) -> bool:
    """No times can mend a frame that is blank, or is a copy of another."""
    if old.curve is not None:
        after = residual_of(refined, suited(new, refined)) or 0
        before = residual_of(bracket, suited(old, bracket)) or 0
        return after < _BETTER * before
    camera = estimate_camera(refined, new)
    error_before = estimate_camera(bracket, old).time_error.max()
    sound = not any(note.level == "fault" for note in camera.notes)
    return sound and camera.time_error.max() < min(error_before, _STILL_WRONG)
