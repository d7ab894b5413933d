"""Recovering a response from a bracket."""

from collections.abc import Callable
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
from .levels import Decided, decide_levels
from .linearity import Verdict
from .residual import residual
from .times import estimated_anew, is_likely_encoded, with_fitted_times

Method = Literal["auto", "debevec", "mitsunaga-nayar", "robertson", "pirinen", "linear", "srgb"]
_TABLES: dict[str, Callable[[Samples, float], Array]] = {
    "debevec": debevec,
    "robertson": lambda samples, _: robertson(samples),
    "pirinen": pirinen,
}
_POOR_FIT = 0.25  # stops
_WORSE_BY = 1.4, 0.02  # a factor and stops, by which a published method may miss without a note
_PLAINLY_CURVED = 0.8  # where levels go with this power of the time or less, no line is tried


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
        Literal["spread", "chapter"],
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
        timed = estimated_anew(bracket, None)
        line = recover_response(timed, method, black=black, white=white, points=points)
        factors = timed.times / bracket.times
        return replace(line, time_factors=factors, basis=basis_of(bracket), record=Record())
    if black is not None and black >= top:
        raise HdrError(f"White ({top:g}) must be a number above black ({black:g}).")
    if points is not None:
        samples = given_samples(bracket, top, points)
    else:
        samples = (chapter_samples if sampling == "chapter" else spread_samples)(bracket, top)
    values = samples.levels * top
    if black:
        samples = replace(samples, levels=(values - black) / (top - black))
    pairs = level_pairs(samples)

    response = None
    if method == "srgb":
        response = replace(Response.srgb(), black=black or 0.0, white=white)
    elif method == "linear" or (method == "auto" and not _plainly_curved(bracket, pairs)):
        response = _linear(
            bracket, black, white, insist=method == "linear" or bracket.sensor.linear
        )
    if response is None:
        own_white = None if top == full_scale(bracket) else top
        response = _curved(bracket, method, samples, pairs, smoothness)
        response = replace(response, black=black or 0.0, white=own_white)

    fitted = suited(response, bracket)
    samples = replace(samples, levels=levels_of(fitted, values))
    if response.time_factors is not None:
        samples = replace(samples, times=samples.times * response.time_factors)
    stops, notes = residual(fitted, samples), response.notes
    if response.curve is not None and stops is not None and stops > _POOR_FIT:
        notes += (doubt("times", (
            f"The frames disagree by {stops:.2f} stops under this response. "
            "Check the times, the alignment, and that the camera's settings stayed fixed."
        )),)  # fmt: skip
    elif stops is not None and method not in ("auto", "linear", "srgb"):
        notes += _beside_the_default(stops, fitted, samples, pairs)
    basis = basis_of(bracket)
    if response.curve is not None:
        timed = with_fitted_times(bracket, replace(response, basis=basis))
        response = replace(response, errors=errors_of(timed, bracket.survey, fitted))
    return replace(
        response, samples=samples, residual=stops, notes=notes, basis=basis, record=Record()
    )


def _beside_the_default(
    stops: float, fitted: Response, samples: Samples, pairs: Pairs
) -> tuple[Note, ...]:
    spline = replace(fitted, curve=tidy(fit_spline(pairs, samples.levels.shape[2])))
    better = residual(spline, samples) or 0.0
    if stops <= _WORSE_BY[0] * better + _WORSE_BY[1]:
        return ()
    return (doubt("response", (
        f"The frames disagree by {stops:.2f} stops under this curve, and by {better:.2f} under the "
        "default. Use the response 'auto'."
    )),)  # fmt: skip


def _plainly_curved(bracket: Bracket, pairs: Pairs) -> bool:
    """An ordinary photograph, whose bright levels rise far more slowly than its times."""
    bright = pairs.short > 0.2
    if not (bracket.rgb and is_likely_encoded(bracket) and bright.any()):
        return False
    powers = np.log(pairs.long / pairs.short.clip(1e-9))[bright] / pairs.log_ratio[bright]
    return bool(np.median(powers) < _PLAINLY_CURVED)


def _linear(
    bracket: Bracket, black: float | None, white: float | None, insist: bool
) -> Response | None:
    """None if there is a curve: by the evidence, or with none either way, in a photograph."""
    shape = bracket.survey.highest.shape
    given = (None if v is None else Figure.exact(v, "given", shape) for v in (black, white))
    decided = decide_levels(bracket, bracket.survey, *given)
    verdict, encoded = _verdict(decided), is_likely_encoded(bracket)
    if not insist and (verdict == "curved" or (verdict == "unknown" and encoded and bracket.rgb)):
        return None
    notes = decided.notes
    if verdict == "unknown" and not insist:
        text = "This bracket cannot determine a curve, so the sensor is taken as linear."
        cure = " For a photograph, use the response 'srgb'."
        notes = (doubt("response", text + cure) if encoded else fact("response", text), *notes)
    levels = decided.levels
    if black is not None:  # dark frames set the frames' own, but the flat field needs this one
        levels = replace(levels, black=Figure.exact(black, "given", shape))
    if not levels.black.typical < levels.white.value.min():
        raise HdrError("The frames do not rise above their black level. Check black and white.")
    lowest_white = float(levels.white.value.min())
    return Response(None, levels.black.typical, lowest_white, "linear", notes=notes, levels=levels)


def _verdict(decided: Decided) -> Verdict:
    """That of most of the channels that have one."""
    verdicts = [finding.verdict for row in decided.findings for finding in row]
    if verdicts.count("curved") > verdicts.count("linear"):
        return "curved"
    return "linear" if "linear" in verdicts else "unknown"


def _curved(
    bracket: Bracket, method: str, samples: Samples, pairs: Pairs, smoothness: float
) -> Response:
    if np.count_nonzero(pairs.long - pairs.short > 0.002) < 8:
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
    notes = _coverage_notes(pairs)
    if method == "mitsunaga-nayar":
        curve, times = mitsunaga_nayar(samples)
        moved = np.expm1(np.abs(np.log(times / samples.times)).max())
        note = fact(
            "fitted-times", f"This method refines the times too, here by up to {moved:.1%}."
        )
        factors = times / samples.times
        return Response(tidy(curve), method=method, notes=(*notes, note), time_factors=factors)
    if method != "auto":
        return Response(tidy(_TABLES[method](samples, smoothness)), method=method, notes=notes)
    if not (bracket.rgb and is_likely_encoded(bracket)):
        notes += (fact("curve", (
            "The values are not proportional to light, so a curve was fitted and the radiance is "
            "relative. If the sensor is linear, check the times and use the response 'linear'."
        )),)  # fmt: skip
    return Response(tidy(fit_spline(pairs, samples.levels.shape[2])), method="spline", notes=notes)


def _coverage_notes(pairs: Pairs) -> tuple[Note, ...]:
    seen = np.histogram(np.concatenate(pairs[:2]), 16, (0, 1))[0] > 0
    if seen.mean() >= 0.75:
        return ()
    return (doubt("response", (
        f"The samples cover only {seen.mean():.0%} of the levels, which cannot determine a curve. "
        "Use a response saved from a fuller bracket."
    )),)  # fmt: skip
