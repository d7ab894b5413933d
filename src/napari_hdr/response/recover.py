"""Recovering a response from a bracket."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from scipy.optimize import isotonic_regression

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.progress import report
from ..core.settings import About, checked
from ..core.types import Array
from .debevec import debevec, pirinen
from .linear import fit_lines
from .mitsunaga import mitsunaga_nayar
from .model import Response, Samples, exposure_at, full_scale, levels_of, suited
from .pairs import Pairs, level_pairs
from .robertson import robertson
from .sampling import chapter_samples, given_samples, spread_samples
from .spline import fit_spline
from .times import likely_response

Method = Literal["auto", "debevec", "mitsunaga-nayar", "robertson", "pirinen", "linear", "srgb"]
_PUBLISHED: dict[str, Callable[[Samples, float], Array]] = {
    "debevec": debevec,
    "mitsunaga-nayar": mitsunaga_nayar,
    "robertson": robertson,
    "pirinen": pirinen,
}
_POOR_FIT = 0.25  # stops


@checked
def recover_response(
    bracket: Bracket,
    method: Annotated[
        Method, About("How to find the curve. 'auto' first tests for a linear sensor.", common=True)
    ] = "auto",
    *,
    sampling: Annotated[
        Literal["spread", "chapter"],
        About("Thousands of tiny flat patches, or the chapter's 50 large ones per exposure."),
    ] = "spread",
    smoothness: Annotated[
        float, About("Penalty on a bending curve, for 'debevec' and 'pirinen'.", 0.1, 1000)
    ] = 20.0,
    black: Annotated[
        float | None, About("A linear sensor's value for no light.", -1e6, 1e9, typical=0)
    ] = None,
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
    if points is not None:
        samples = given_samples(bracket, top, points)
    else:
        samples = (chapter_samples if sampling == "chapter" else spread_samples)(bracket, top)
    pairs = level_pairs(samples)
    informative = np.count_nonzero(pairs.long - pairs.short > 0.002) >= 8
    black = bracket.sensor.black if black is None else black
    known_linear = method == "linear" or (method == "auto" and bracket.sensor.linear)

    if method == "srgb":
        response = replace(Response.srgb(), white=white)
    elif known_linear and black is not None:
        response = Response.linear(black=black, white=top)
    elif not informative:
        if method in _PUBLISHED:
            raise HdrError(
                "This bracket cannot determine a curve: too few levels are seen at two different "
                "exposures. Use 'srgb', 'linear' or a saved response."
            )
        response = Response.linear() if known_linear else likely_response(bracket)
        note = f"This bracket cannot determine a response, so it is taken as {response.method}."
        level = response.black if black is None or response.curve is not None else black
        response = replace(response, black=level, white=white, notes=(note,))
    else:
        level, linear = fit_lines(pairs)
        if known_linear or (method == "auto" and linear):
            response = Response.linear(black=level * top if black is None else black, white=top)
        else:
            if method == "auto":
                curve = fit_spline(pairs, samples.levels.shape[2])
            else:
                curve = _PUBLISHED[method](samples, smoothness)
            own_white = None if top == full_scale(bracket) else top
            name = "spline" if method == "auto" else method
            response = Response(_tidy(curve), 0, own_white, name, notes=_coverage_notes(pairs))

    fitted = suited(response, bracket)
    samples = replace(samples, levels=levels_of(fitted, samples.levels * top))
    residual, notes = _residual(fitted, samples), response.notes
    if residual is not None and residual > _POOR_FIT:
        notes += (
            f"The frames disagree by {residual:.2f} stops under this response. "
            "Check the times, the alignment, and that the camera's settings stayed fixed.",
        )
    return replace(response, samples=samples, residual=residual, notes=notes)


def _tidy(curve: Array) -> Array:
    """Rising and positive; neutral at the middle level, as in Debevec and Malik; 1 at white."""
    rising = np.stack([isotonic_regression(np.log(c.clip(1e-9))).x for c in curve.T], 1)
    curve = np.exp(rising - rising[len(curve) // 2] + np.linspace(0, 1e-4, len(curve))[:, None])
    return curve / curve[-1].mean()


def _coverage_notes(pairs: Pairs) -> tuple[str, ...]:
    seen = np.histogram(np.concatenate(pairs[:2]), 16, (0, 1))[0] > 0
    if seen.mean() >= 0.75:
        return ()
    return (
        f"The samples cover only {seen.mean():.0%} of the levels, which cannot determine a curve. "
        "Use a response saved from a fuller bracket.",
    )


def scatter(response: Response, samples: Samples) -> Array:
    """The log2 exposure that each sample should have had, given its patch's other frames."""
    log_times = np.log2(samples.times)[:, None, None]
    radiance = np.log2(exposure_at(response, samples.levels).clip(1e-9)) - log_times
    weight = np.minimum(samples.levels - 0.02, 0.98 - samples.levels).clip(0) ** 2
    with np.errstate(invalid="ignore"):
        mean = (weight * radiance).sum(0) / weight.sum(0)
    return np.where((weight > 0).sum(0) > 1, mean + log_times, np.nan)


def _residual(response: Response, samples: Samples) -> float | None:
    miss = scatter(response, samples) - np.log2(exposure_at(response, samples.levels).clip(1e-9))
    miss = miss[(samples.levels > 0.1) & (samples.levels < 0.95) & np.isfinite(miss)]
    return float(1.4826 * np.median(np.abs(miss))) if miss.size else None
