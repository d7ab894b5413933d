"""Exposure ratios from the pixels."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..core.bracket import Bracket, as_frames, changed
from ..core.errors import HdrError
from ..core.notes import Note, doubt
from ..core.types import Array, Stack
from ..response.model import Response, basis_of, exposure_at, levels_of, suited
from .drift import Drift
from .estimate import examine
from .levels import decide_levels
from .linearity import noise_is_photons

_UNCLIPPED = 0.92  # of the way to white
_ALIGNED = 0.02  # frames whose misfit is under this share of the signal show the same pixels
_WELL_MEASURED = 0.02  # the error of a log ratio


def is_likely_encoded(bracket: Bracket) -> bool:
    """With nothing to go on, 8-bit and full-range colour frames have a curve."""
    dtype, sensor = bracket.frames.dtype, bracket.sensor
    full_colour = dtype == np.uint16 and bracket.rgb and bracket.glance.white > 60_000
    said_linear = sensor.linear or sensor.tagged_linear
    return (dtype == np.uint8 or sensor.eight_bit or full_colour) and not said_linear


def _unknown_linear(bracket: Bracket) -> Response:
    white = bracket.sensor.white or bracket.glance.white
    return Response.linear(black=bracket.sensor.black or 0.0, white=white)


def likely_response(bracket: Bracket) -> Response:
    return Response.srgb() if is_likely_encoded(bracket) else _unknown_linear(bracket)


def seems_linear(bracket: Bracket) -> bool:
    """With no times to go by. Any but 8-bit colour are, if their noise rises as shot noise does."""
    if not is_likely_encoded(bracket) or (bracket.rgb and bracket.frames.dtype != np.uint16):
        return not is_likely_encoded(bracket)
    try:
        roughly = changed(bracket, times=rough_times(bracket, _unknown_linear(bracket), False))
    except HdrError:
        return False
    finding = decide_levels(roughly, roughly.glance, None, None).findings[0][0]
    lit = finding.groups[finding.groups.lit]
    return finding.verdict == "linear" and noise_is_photons(lit)


def no_times_note(camera: str) -> Note:
    return doubt("no-times", (
        "No exposure times were found. They are estimated from the pixels as ratios, taking "
        f"the camera as {camera}. Give the times to measure with."
    ))  # fmt: skip


def estimated_anew(bracket: Bracket, response: Response | None) -> Bracket:
    """Times that came from the pixels rest on a guess at the curve. This one is known.

    None stands for a linear sensor whose levels are not known yet.
    """
    if not bracket.estimated:
        return bracket
    linear = response is None or response.curve is None
    if linear:
        bracket = changed(bracket, sensor=replace(bracket.sensor, tagged_linear=True))
    note = no_times_note("linear" if linear else "its response says")
    notes = tuple(note if each.code == note.code else each for each in bracket.notes)
    return changed(bracket, times=estimate_times(bracket, response), notes=notes)


def with_fitted_times(bracket: Bracket, response: Response) -> Bracket:
    """A curve that was fitted together with this bracket's times is right only with those."""
    if response.basis is None:  # it was given, and not fitted
        return estimated_anew(bracket, response)
    factors = getattr(response, "time_factors", None)
    if factors is None or response.basis != basis_of(bracket):
        return bracket
    source = f"{bracket.times_source}, refined by {response.method}"
    return changed(bracket, times=bracket.times * factors, times_source=source)


def estimate_times(bracket: Bracket | Stack, response: Response | None = None) -> Array:
    """The exposure times that the pixels show, for shutters that lie or stacks with no times.

    Pixels give only ratios, so the result keeps the geometric mean of the bracket's times, or 1
    for bare frames. Without a response, 8-bit frames are taken as sRGB and deeper ones as linear.
    Grey 8-bit frames whose noise is a linear sensor's are taken as that.

    Examples
    --------
    >>> light = np.linspace(0, 0.2, 10_000, dtype=np.float32).reshape(100, 100)
    >>> hdr.estimate_times([light, 4 * light], hdr.Response.linear()).round(2)
    array([0.5, 2. ])
    """
    if not isinstance(bracket, Bracket):
        frames = as_frames(bracket)
        bracket = Bracket(frames, np.ones(len(frames)))
    if response is None and not seems_linear(bracket):
        response = Response.srgb()
    times = rough_times(bracket, response or _unknown_linear(bracket), response is not None)
    if response is not None and response.curve is not None:
        return times
    roughly = changed(bracket, times=times)
    if response is None:
        findings = decide_levels(roughly, roughly.glance, None, None).findings
    else:
        findings = examine(roughly, response)[1].findings
    colours = [each for row in findings for each in row]
    # Fitting the line beats the rough ratios by far, but only if the frames are aligned.
    if any(each.noise.misfit > _ALIGNED or each.verdict == "curved" for each in colours):
        return times
    drift = Drift.pooled([each.free_drift for each in findings[0]])
    return times * np.exp(drift.of_frames(drift.steps * (drift.errors < _WELL_MEASURED)))


def rough_times(
    bracket: Bracket, response: Response, black_is_known: bool, every: int = 1
) -> Array:
    """To about 1% for a known response, from frames that need not be aligned."""
    black_is_known = black_is_known or bracket.sensor.black is not None
    response = suited(response, bracket)
    pixels = bracket.glance.scattered[:, ::every]
    levels = levels_of(response, pixels)
    light = exposure_at(response, np.nan_to_num(levels)).reshape(len(bracket), -1)
    levels = levels.reshape(light.shape)
    present = np.isfinite(levels)
    order = np.argsort(np.where(present, levels, 0).sum(1) / np.maximum(present.sum(1), 1))
    log_times = np.zeros(len(bracket))
    for a, b in pairwise(order):
        both = present[a] & present[b]
        shared = light[a, both], light[b, both], levels[b, both]
        ratio = _ratio(*shared, response.curve is not None, black_is_known)
        if ratio is None:
            raise HdrError(
                f"{bracket.names[a]} and {bracket.names[b]} share no well-exposed pixels, so their "
                "exposure ratio cannot be estimated. Give the times."
            )
        log_times[b] = log_times[a] + np.log(ratio)
    return np.exp(log_times - log_times.mean() + np.log(bracket.times).mean())


def _ratio(short: Array, long: Array, level: Array, curved: bool, known: bool) -> float | None:
    """Pixel by pixel if the frames are aligned; else quantile by quantile, which needs no such."""
    usable = level[level < _UNCLIPPED]
    if usable.size < 20:
        return None
    low = min(0.4 if curved else 0.1, np.percentile(usable, 95))
    chosen = (level >= low) & (level < _UNCLIPPED)
    if np.ptp(short[chosen]) == 0 or np.ptp(long[chosen]) == 0:
        aligned = False
    else:
        aligned = np.corrcoef(short[chosen], long[chosen])[0, 1] > 0.98
    if not aligned:
        short, long, level = np.sort(short), np.sort(long), np.sort(level)
        chosen = (level >= low) & (level < _UNCLIPPED)
    a, b = short[chosen].mean(dtype=float), long[chosen].mean(dtype=float)
    if not (curved or known) and (darker := level < low).sum() > 20:
        # The black level is unknown, and a difference of two means is free of it.
        a, b = a - short[darker].mean(dtype=float), b - long[darker].mean(dtype=float)
    return float(b / a) if a > 0 and b > 0 else None
