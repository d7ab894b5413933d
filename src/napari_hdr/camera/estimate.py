"""Estimating the camera that took a bracket, given its response."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.figure import Figure, Source
from ..core.notes import Note, doubt, fact, fault, once
from ..core.sensor import Sensor
from ..core.survey import Survey
from ..response.errors import FrameErrors
from ..response.levels import Levels
from ..response.model import Response, basis_of, check_depth, suited
from .camera import Camera
from .examine import Finding, examine_curved
from .learning import learn_errors
from .levels import Decided, decide_levels
from .noise import Noise
from .patterns import judge_times
from .transfer import fit_noise

_OTHER_NOISE = 1.5  # times the variance; given figures that are off by more get a doubt


def estimate_camera(
    bracket: Bracket, response: Response, gain: float | None = None, read_noise: float | None = None
) -> Camera:
    """`gain` and `read_noise` are in counts. What is not given is found from the pixels."""
    gain = bracket.sensor.gain if gain is None else gain
    read_noise = bracket.sensor.read_noise if read_noise is None else read_noise
    survey, decided = examine(bracket, response)
    if response.curve is not None:
        response = suited(response, bracket)
        if gain is not None or read_noise is not None:  # the user's own model of the noise
            response = replace(response, errors=None)
        elif response.errors is None:
            response = replace(response, errors=errors_of(bracket, survey, response))
    levels, findings = decided.levels, decided.findings
    if not (levels.white.value > levels.black.value).all():
        raise HdrError("The frames do not rise above their black level. Check black and white.")
    noise = Noise.table([[_noise(each, gain, read_noise) for each in row] for row in findings])
    verdicts = judge_times(bracket, findings)
    sensor, flat_notes = _with_flat_settled(bracket, response, levels)
    notes = [*decided.notes, *_noise_notes(findings, noise), *flat_notes, *_copies(bracket, survey)]
    if not any(note.code == "copy" for note in notes):
        notes += [verdict.note for verdict in verdicts if verdict.note]
    found = "the pixels" if noise.measured.all() else "assumed"
    return Camera(
        replace(response, samples=None),
        levels.black,
        levels.white,
        noise,
        (found if gain is None else "given", found if read_noise is None else "given"),
        np.array([verdict.error for verdict in verdicts]),
        np.array([verdict.frame_errors for verdict in verdicts]),
        sensor,
        survey.gaps,
        survey is not bracket.glance,
        once(response.notes, notes),
    )


def errors_of(bracket: Bracket, survey: Survey, response: Response) -> FrameErrors | None:
    """Under a curve, in a `suited` response."""
    noise = examine_curved(bracket, survey, response)[0][0].noise
    return learn_errors(bracket, survey, response, noise)


def examine(bracket: Bracket, response: Response) -> tuple[Survey, Decided]:
    """With the levels given, a glance at a large lazy stack will do, if it sees any light."""
    if not isinstance(response, Response):
        raise HdrError(f"Expected a Response, not {response!r}. See recover_response.")
    if response.basis is None and (response.white is not None or response.curve is not None):
        decided = _examine(bracket, bracket.glance, response)
        if all(each.groups.lit.any() for row in decided.findings for each in row):
            return bracket.glance, decided
    return bracket.survey, _examine(bracket, bracket.survey, response)


def _examine(bracket: Bracket, survey: Survey, response: Response) -> Decided:
    shape = survey.highest.shape
    if response.curve is None:
        return decide_levels(bracket, survey, *_stated_levels(bracket, response, shape))
    white_is: Source = "the pixels" if response.white is None or response.basis else "given"
    response = suited(response, bracket)
    black = Figure.exact(response.black, "given" if response.black else "assumed", shape)
    white = Figure.exact(response.white or 0, white_is, shape)
    return Decided(Levels(black, white), examine_curved(bracket, survey, response), ())


def _stated_levels(
    bracket: Bracket, response: Response, shape: tuple[int, ...]
) -> tuple[Figure | None, Figure | None]:
    """What a linear response brings to this bracket."""
    levels = response.levels
    if levels is not None and response.basis is not None and response.basis == basis_of(bracket):
        black, white = (
            f if (f.source == "given").all() else None for f in (levels.black, levels.white)
        )
        return black, white
    if levels is None and response.white is not None:
        check_depth(response.white, bracket)
    elif levels is not None and not (levels.white.source == "assumed").any():
        check_depth(levels.white.value.max(), bracket)
    if levels is not None and levels.black.value.shape == shape:
        return levels.black, levels.white
    black_is: Source = "given"
    white_is: Source = "given"
    if levels is not None:  # found on a bracket with other channels
        black_is, white_is = levels.black.source.flat[0], levels.white.source.flat[0]
    black = Figure.exact(response.black, black_is, shape)
    return black, None if response.white is None else Figure.exact(response.white, white_is, shape)


def _copies(bracket: Bracket, survey: Survey) -> list[Note]:
    values = survey.scattered
    for a, b in pairwise(bracket.order):
        if np.array_equal(values[a], values[b]) and np.unique(values[a]).size > 3:
            names = bracket.names
            return [fault("copy", f"{names[b]} is a copy of {names[a]}. Leave one of them out.")]
    return []


def _noise(finding: Finding, gain: float | None, read: float | None) -> Noise:
    if gain is None and read is None:
        return finding.noise
    given = fit_noise(finding.groups, replace(finding.known, gain=gain, read=read))
    return replace(given, misfit=finding.noise.misfit)


def _noise_notes(findings: list[list[Finding]], noise: Noise) -> list[Note]:
    if not noise.measured.all():
        return [doubt("noise", (
            "The frames share too few pixels to estimate the noise, so the uncertainty is a guess. "
            "Give gain and read_noise."
        ))]  # fmt: skip
    for channel, row in enumerate(findings):
        seen, terms = row[0].noise, row[0].groups.terms.clip(0)
        if len(terms) >= 4 and not row[0].known.compressed:
            used = noise[channel].coefficients[:, 0]
            ratios = (terms @ seen.coefficients) / (terms @ used)
            if np.percentile(ratios, 75) > _OTHER_NOISE:
                return [doubt("noise", (
                    f"The frames are noisier than the figures given: they show a gain of "
                    f"{seen.gain:.3g} and a read noise of {seen.dark_noise:.3g} counts. "
                    "Leave out gain and read_noise, or the measured camera, to use those."
                ))]  # fmt: skip
    return []


def _with_flat_settled(
    bracket: Bracket, response: Response, levels: Levels
) -> tuple[Sensor, list[Note]]:
    """A flat field's black level is the frames' own, unless it plainly has none."""
    sensor = bracket.sensor if bracket.rgb else replace(bracket.sensor, balance=None, matrix=None)
    flat = sensor.flat
    if flat is None or flat.pedestal is not None:
        return sensor, []
    black = float(levels.black.value.max())
    given = response.levels is None or (response.levels.black.source == "given").all()
    if given and response.black:  # with dark frames too, whose pedestal is another matter
        black, flat = (
            response.black,
            replace(flat, pedestal=np.full(len(flat.median), response.black)),
        )
    brighter = (flat.median > black).all()
    estimated = sensor.dark is None and (levels.black.source == "the pixels").any()
    if brighter and (flat.as_stored or not estimated or abs(black) < 1e-3 * flat.median.min()):
        note = fact("flat", f"The black level, {black:.5g}, was taken off the flat field.")
        return replace(sensor, flat=flat), [note] if black else []
    if flat.as_stored:
        raise HdrError(
            f"The flat field is no brighter than black, {black:.5g}. Give it as the camera stored "
            "it; or if its black is already off, divide it by its median."
        )
    sensor = replace(sensor, flat=replace(flat, pedestal=np.zeros(len(flat.median))))
    note = doubt("flat", (
        f"The flat field has been processed, so it is taken to have no black level. If it still "
        f"has one ({black:.5g} in the frames), give black."
    ))  # fmt: skip
    return sensor, [note] if brighter else []
