"""Recovering a response from a bracket."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.figure import Figure
from ..core.notes import Note, doubt, fact
from ..core.progress import report
from ..core.record import Record
from ..core.settings import About, stage
from ..core.types import Array
from ..response.debevec import debevec, pirinen
from ..response.mitsunaga import mitsunaga_nayar
from ..response.model import Response, basis_of, full_scale, levels_of, suited
from ..response.pairs import Pairs, level_pairs
from ..response.robertson import robertson
from ..response.sampling import Samples, chapter_samples, given_samples, spread_samples
from ..response.spline import fit_spline
from ..response.tidy import tidy
from .estimate import errors_of
from .levels import Decided, check_rising, decide_levels
from .linearity import Verdict
from .residual import residual
from .times import estimated_anew, is_likely_encoded, with_fitted_times

Method = Literal["auto", "debevec", "mitsunaga-nayar", "robertson", "pirinen", "linear", "srgb"]
Sampling = Literal["spread", "chapter"]
_TINY = 1e-9
# The rest were chosen by trial.
_POOR_FIT = 0.25  # stops
_WORSE_BY_A_FACTOR = 1.4  # a published method may miss by this much more than the default,
_WORSE_BY_STOPS = 0.02  # and by this besides, without a note
_BRIGHT = 0.2  # where levels above this
_PLAINLY_CURVED = 0.8  # go with this power of the time or less, no line is tried
_RISE = 0.002  # a pair of levels tells of the curve if they are this far apart,
_FEWEST_RISING = 8  # and a curve needs so many
_COVERAGE_BINS = 16
_ENOUGH_COVERED = 0.75  # of those


@stage("response")
def recover_response(
    bracket: Bracket,
    method: Annotated[
        Method,
        About(
            "How to find the curve. 'auto' is linear unless the pixels show a curve.", common=True
        ),
    ] = "auto",
    *,
    sampling: Annotated[
        Sampling,
        About("Thousands of tiny flat patches, or the chapter's 50 large ones per exposure."),
    ] = "spread",
    smoothness: Annotated[
        float, About("Penalty on a bending curve, for 'debevec' and 'pirinen'.", 0.1, 1000)
    ] = 20.0,
    black: Annotated[float | None, About("The value for no light.", -1e6, 1e9, typical=0)] = None,
    white: Annotated[
        float | None, About("The value at which the frames clip.", 1e-9, 1e9, typical=4095)
    ] = None,
    points: Array | None = None,
) -> Response:
    """Find how the camera turns light into values, from an aligned bracket.

    `points`, as (row, column), replace the automatic choice of patches.

    Examples
    --------
    >>> light = np.geomspace(1, 4000, 10_000).reshape(100, 100)
    >>> frames = [np.uint16(np.minimum(100 + light * t, 4095)) for t in (1, 4, 16)]
    >>> response = hdr.recover_response(hdr.Bracket(frames, [1, 4, 16]))
    >>> response.method, round(response.black, -1), response.white
    ('linear', 100.0, 4095.0)
    """
    report("Recovering the response")
    top = white or bracket.white
    if bracket.estimated and method == "linear" and not bracket.sensor.tagged_linear:
        # The times were estimated under a guess at a curve, so they are estimated again.
        timed = estimated_anew(bracket, None)
        line = recover_response(timed, method, black=black, white=white, points=points)
        factors = timed.times / bracket.times
        return replace(line, time_factors=factors, basis=basis_of(bracket), record=Record())
    if black is not None and black >= top:
        raise HdrError(f"White ({top:g}) must be a number above black ({black:g}).")
    samples = _samples(bracket, top, sampling, points)
    values = samples.levels * top
    if black:
        samples = replace(samples, levels=(values - black) / (top - black))
    pairs = level_pairs(samples)

    response = None
    if method == "srgb":
        response = replace(Response.srgb(), black=black or 0.0, white=white)
    elif method == "linear":
        response = _linear(_levels(bracket, black, white), black)
    elif method == "auto" and not _plainly_curved(bracket, pairs):
        response = _linear_unless_curved(bracket, black, white)
    if response is None:
        response = _curved(bracket, method, samples, pairs, smoothness)
        own_white = None if top == full_scale(bracket) else top
        response = replace(response, black=black or 0.0, white=own_white)

    fitted = suited(response, bracket)
    samples = replace(samples, levels=levels_of(fitted, values))
    if response.time_factors is not None:
        samples = replace(samples, times=samples.times * response.time_factors)
    stops = residual(fitted, samples)
    notes = (*response.notes, *_fit_notes(stops, method, fitted, samples, pairs))
    response = replace(response, samples=samples, residual=stops, notes=notes)
    response = replace(response, basis=basis_of(bracket), record=Record())
    if response.curve is None:
        return response
    timed = with_fitted_times(bracket, response)
    return replace(response, errors=errors_of(timed, bracket.survey, fitted))


def _samples(bracket: Bracket, white: float, sampling: Sampling, points: Array | None) -> Samples:
    if points is not None:
        return given_samples(bracket, white, points)
    if sampling == "chapter":
        return chapter_samples(bracket, white)
    return spread_samples(bracket, white)


def _plainly_curved(bracket: Bracket, pairs: Pairs) -> bool:
    """An ordinary photograph, whose bright levels rise far more slowly than its times."""
    bright = pairs.short > _BRIGHT
    if not (_is_a_photograph(bracket) and bright.any()):
        return False
    powers = np.log(pairs.long / pairs.short.clip(_TINY))[bright] / pairs.log_ratio[bright]
    return bool(np.median(powers) < _PLAINLY_CURVED)


def _is_a_photograph(bracket: Bracket) -> bool:
    return bracket.rgb and is_likely_encoded(bracket)


def _levels(bracket: Bracket, black: float | None, white: float | None) -> Decided:
    shape = bracket.survey.highest.shape
    given_black = None if black is None else Figure.exact(black, "given", shape)
    given_white = None if white is None else Figure.exact(white, "given", shape)
    return decide_levels(bracket, bracket.survey, given_black, given_white)


def _linear(decided: Decided, black: float | None) -> Response:
    levels = decided.levels
    if black is not None:  # dark frames set the frames' own, but the flat field needs this one
        levels = replace(levels, black=Figure.exact(black, "given", levels.black.value.shape))
    typical_black = levels.black.typical
    lowest_white = float(levels.white.value.min())
    check_rising(typical_black, lowest_white)
    return Response(None, typical_black, lowest_white, "linear", notes=decided.notes, levels=levels)


def _linear_unless_curved(
    bracket: Bracket, black: float | None, white: float | None
) -> Response | None:
    """None if there is a curve: by the evidence, or with none either way, in a photograph."""
    decided = _levels(bracket, black, white)
    verdict = "linear" if bracket.sensor.linear else _verdict(decided)
    if verdict == "linear":
        return _linear(decided, black)
    if verdict == "curved" or _is_a_photograph(bracket):
        return None
    text = "This bracket cannot determine a curve, so the sensor is taken as linear."
    note = fact("response", text)
    if is_likely_encoded(bracket):
        note = doubt("response", f"{text} For a photograph, use the response 'srgb'.")
    return _linear(replace(decided, notes=(note, *decided.notes)), black)


def _verdict(decided: Decided) -> Verdict:
    """That of most of the channels that have one."""
    verdicts = [finding.verdict for row in decided.findings for finding in row]
    if verdicts.count("curved") > verdicts.count("linear"):
        return "curved"
    return "linear" if "linear" in verdicts else "unknown"


def _curved(
    bracket: Bracket, method: Method, samples: Samples, pairs: Pairs, smoothness: float
) -> Response:
    if np.count_nonzero(pairs.long - pairs.short > _RISE) < _FEWEST_RISING:
        return _undetermined(method)
    notes = _coverage_notes(pairs)
    if method == "debevec":
        return Response(tidy(debevec(samples, smoothness)), method=method, notes=notes)
    if method == "pirinen":
        return Response(tidy(pirinen(samples, smoothness)), method=method, notes=notes)
    if method == "robertson":
        return Response(tidy(robertson(samples)), method=method, notes=notes)
    if method == "mitsunaga-nayar":
        curve, times = mitsunaga_nayar(samples)
        factors = times / samples.times
        moved = np.expm1(np.abs(np.log(factors)).max())
        text = f"This method refines the times too, here by up to {moved:.1%}."
        notes += (fact("fitted-times", text),)
        return Response(tidy(curve), method=method, notes=notes, time_factors=factors)
    if not _is_a_photograph(bracket):
        notes += (fact("curve", (
            "The values are not proportional to light, so a curve was fitted and the radiance is "
            "relative. If the sensor is linear, check the times and use the response 'linear'."
        )),)  # fmt: skip
    return Response(_default_curve(samples, pairs), method="spline", notes=notes)


def _default_curve(samples: Samples, pairs: Pairs) -> Array:
    return tidy(fit_spline(pairs, channels=samples.levels.shape[2]))


def _undetermined(method: Method) -> Response:
    """'auto' falls back on sRGB. A method that was asked for by name is refused."""
    if method != "auto":
        raise HdrError(
            "This bracket cannot determine a curve: too few levels are seen at two different "
            "exposures. Use 'srgb', 'linear' or a saved response."
        )
    note = doubt("response", (
        "This bracket cannot determine a response, so it is taken as srgb. "
        "Use a response saved from a fuller bracket."
    ))  # fmt: skip
    return replace(Response.srgb(), notes=(note,))


def _coverage_notes(pairs: Pairs) -> tuple[Note, ...]:
    counts, _ = np.histogram([pairs.short, pairs.long], _COVERAGE_BINS, range=(0, 1))
    covered = np.mean(counts > 0)
    if covered >= _ENOUGH_COVERED:
        return ()
    return (doubt("response", (
        f"The samples cover only {covered:.0%} of the levels, which cannot determine a curve. "
        "Use a response saved from a fuller bracket."
    )),)  # fmt: skip


def _fit_notes(
    stops: float | None, method: Method, fitted: Response, samples: Samples, pairs: Pairs
) -> tuple[Note, ...]:
    """A doubt if the frames disagree by many `stops`, or by clearly more than they need."""
    if stops is None or fitted.curve is None:
        return ()
    if stops > _POOR_FIT:
        return (doubt("times", (
            f"The frames disagree by {stops:.2f} stops under this response. "
            "Check the times, the alignment, and that the camera's settings stayed fixed."
        )),)  # fmt: skip
    if method in ("auto", "srgb"):
        return ()
    better = residual(replace(fitted, curve=_default_curve(samples, pairs)), samples) or 0.0
    if stops <= _WORSE_BY_A_FACTOR * better + _WORSE_BY_STOPS:
        return ()
    return (doubt("response", (
        f"The frames disagree by {stops:.2f} stops under this curve, and by {better:.2f} under the "
        "default. Use the response 'auto'."
    )),)  # fmt: skip
