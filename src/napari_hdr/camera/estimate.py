"""Estimating the camera that took a bracket, given its response."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.figure import Figure, Source
from ..core.notes import Note, doubt, fault, once
from ..core.survey import Survey
from ..core.types import Array
from ..response.errors import FrameErrors
from ..response.levels import Levels
from ..response.model import Response, basis_of, check_depth, check_is_response, suited
from .camera import Camera
from .examine import Findings, examine_curved
from .finding import Finding
from .flats import settled_flat
from .learning import learn_errors
from .levels import Decided, check_rising, decide_levels
from .noise import Noise
from .pairs import is_a_copy
from .patterns import judge_times
from .transfer import fit_noise

# Chosen by trial. Given figures get a doubt if enough groups are noisier than they say.
_OTHER_NOISE = 1.5  # times the variance
_NOISIER_PERCENTILE = 75
_FEWEST_GROUPS = 4


class Examined(NamedTuple):
    survey: Survey  # or the glance, if that was enough
    decided: Decided


class _Stated(NamedTuple):
    """None is left to the files and the pixels."""

    black: Figure | None
    white: Figure | None


def estimate_camera(
    bracket: Bracket, response: Response, gain: float | None = None, read_noise: float | None = None
) -> Camera:
    """`gain` and `read_noise` are in counts. What is not given is found from the pixels."""
    gain = bracket.sensor.gain if gain is None else gain
    read_noise = bracket.sensor.read_noise if read_noise is None else read_noise
    survey, decided = examine(bracket, response)
    levels, findings = decided.levels, decided.findings
    if response.curve is not None:
        response = suited(response, bracket)
        if gain is not None or read_noise is not None:  # the user's own model of the noise
            response = replace(response, errors=None)
        elif response.errors is None:
            response = replace(response, errors=errors_of(bracket, survey, response))
    check_rising(levels.black.value, levels.white.value)
    noise = Noise.table([[_noise(each, gain, read_noise) for each in row] for row in findings])
    verdicts = judge_times(bracket, findings)

    flat, flat_notes = settled_flat(bracket.sensor, response, levels)
    sensor = replace(bracket.sensor, flat=flat)
    if not bracket.rgb:
        sensor = replace(sensor, balance=None, matrix=None)

    # A copied frame is reason enough for the times to look wrong.
    time_notes = _copies(bracket, survey) or [verdict.note for verdict in verdicts if verdict.note]
    notes = [*decided.notes, *_noise_notes(findings, noise), *flat_notes, *time_notes]
    found: Source = "the pixels" if noise.measured.all() else "assumed"
    gain_source: Source = found if gain is None else "given"
    read_noise_source: Source = found if read_noise is None else "given"
    return Camera(
        response=replace(response, samples=None),
        black=levels.black,
        white=levels.white,
        noise=noise,
        noise_sources=(gain_source, read_noise_source),
        time_error=np.array([verdict.error for verdict in verdicts]),
        frame_errors=np.array([verdict.frame_errors for verdict in verdicts]),
        sensor=sensor,
        gaps=survey.gaps,
        thorough=survey is not bracket.glance,
        notes=once(response.notes, notes),
    )


def errors_of(bracket: Bracket, survey: Survey, response: Response) -> FrameErrors | None:
    """Under a curve, in a `suited` response."""
    noise = examine_curved(bracket, survey, response)[0][0].noise
    return learn_errors(bracket, survey, response, noise)


def examine(bracket: Bracket, response: Response) -> Examined:
    """With the levels given, a glance at a large lazy stack will do, if it sees any light."""
    check_is_response(response)
    was_given = response.basis is None
    if was_given and (response.white is not None or response.curve is not None):
        decided = _examine(bracket, bracket.glance, response)
        if all(each.groups.lit.any() for row in decided.findings for each in row):
            return Examined(bracket.glance, decided)
    return Examined(bracket.survey, _examine(bracket, bracket.survey, response))


def _examine(bracket: Bracket, survey: Survey, response: Response) -> Decided:
    """A linear sensor's levels are tested. A curve's are part of it."""
    shape = survey.highest.shape
    if response.curve is None:
        stated = _stated_levels(bracket, response, shape)
        return decide_levels(bracket, survey, stated.black, stated.white)
    white_is: Source = "the pixels" if response.white is None or response.basis else "given"
    response = suited(response, bracket)
    black = Figure.exact(response.black, "given" if response.black else "assumed", shape)
    white = Figure.exact(response.white or 0, white_is, shape)
    return Decided(Levels(black, white), examine_curved(bracket, survey, response), ())


def _stated_levels(bracket: Bracket, response: Response, shape: tuple[int, ...]) -> _Stated:
    """What a linear response brings to this bracket."""
    levels = response.levels
    if levels is None:
        if response.white is not None:
            check_depth(response.white, bracket)
        return _for_every_channel(response, "given", "given", shape)
    if response.basis is not None and response.basis == basis_of(bracket):
        # What these very pixels showed is no statement to test them against.
        return _Stated(_if_given(levels.black), _if_given(levels.white))
    if not (levels.white.source == "assumed").any():
        check_depth(levels.white.value.max(), bracket)
    if levels.black.value.shape == shape:
        return _Stated(levels.black, levels.white)
    # It was found on a bracket with other channels.
    black_is, white_is = levels.black.source.flat[0], levels.white.source.flat[0]
    return _for_every_channel(response, black_is, white_is, shape)


def _if_given(figure: Figure) -> Figure | None:
    return figure if (figure.source == "given").all() else None


def _for_every_channel(
    response: Response, black_is: Source, white_is: Source, shape: tuple[int, ...]
) -> _Stated:
    """The response's plain black and white."""
    white = None if response.white is None else Figure.exact(response.white, white_is, shape)
    return _Stated(Figure.exact(response.black, black_is, shape), white)


def _copies(bracket: Bracket, survey: Survey) -> list[Note]:
    """A fault for the first frame that is a copy of its neighbour."""
    for frame, other in pairwise(bracket.order):
        if is_a_copy(survey.scattered[frame], survey.scattered[other]):
            text = f"{bracket.names[other]} is a copy of {bracket.names[frame]}."
            return [fault("copy", f"{text} Leave one of them out.")]
    return []


def _noise(finding: Finding, gain: float | None, read: float | None) -> Noise:
    """Where one figure is given, the other is fitted again beside it."""
    if gain is None and read is None:
        return finding.noise
    given = fit_noise(finding.groups, replace(finding.known, gain=gain, read=read))
    return replace(given, misfit=finding.noise.misfit)


def _noise_notes(findings: Findings, noise: Noise) -> list[Note]:
    if not noise.measured.all():
        return [doubt("noise", (
            "The frames share too few pixels to estimate the noise, so the uncertainty is a guess. "
            "Give gain and read_noise."
        ))]  # fmt: skip
    for channel, (first_colour, *_) in enumerate(findings):
        if _is_noisier(first_colour, noise[channel].coefficients[:, 0]):
            seen = first_colour.noise
            return [doubt("noise", (
                f"The frames are noisier than the figures given: they show a gain of "
                f"{seen.gain:.3g} and a read noise of {seen.dark_noise:.3g} counts. "
                "Leave out gain and read_noise, or the measured camera, to use those."
            ))]  # fmt: skip
    return []


def _is_noisier(finding: Finding, coefficients: Array) -> bool:
    """Than those coefficients of a `Noise` say."""
    if len(finding.groups) < _FEWEST_GROUPS or finding.known.compressed:
        return False
    terms = finding.groups.terms.clip(0)
    ratios = (terms @ finding.noise.coefficients) / (terms @ coefficients)
    return bool(np.percentile(ratios, _NOISIER_PERCENTILE) > _OTHER_NOISE)
