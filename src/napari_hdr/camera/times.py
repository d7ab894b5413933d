"""Exposure ratios from the pixels."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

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

# Chosen by trial.
_FULL_RANGE = 60_000  # a 16-bit picture reaches this, and a 14-bit sensor does not
_ALIGNED = 0.02  # frames whose misfit is under this share of the signal show the same pixels
_WELL_MEASURED = 0.02  # the error of a log ratio
# A rough ratio is taken between these levels of the longer frame:
_LOWEST_LINEAR = 0.1
_LOWEST_CURVED = 0.4
_UNCLIPPED = 0.92
_DIM_PERCENTILE = 95  # or in a dim frame, from this percentile up
_FEWEST = 20  # pixels
_CORRELATED = 0.98  # frames that agree so well are compared pixel by pixel


class _Overlap(NamedTuple):
    """The values that two frames both have."""

    short: Array  # exposure
    long: Array
    level: Array  # in the longer frame


def is_likely_encoded(bracket: Bracket) -> bool:
    """With nothing to go on, 8-bit and full-range colour frames have a curve."""
    dtype, sensor = bracket.frames.dtype, bracket.sensor
    full_colour = dtype == np.uint16 and bracket.rgb and bracket.glance.white > _FULL_RANGE
    said_linear = sensor.linear or sensor.tagged_linear
    return (dtype == np.uint8 or sensor.eight_bit or full_colour) and not said_linear


def _unknown_linear(bracket: Bracket) -> Response:
    """With the levels that can be had without times."""
    white = bracket.sensor.white or bracket.glance.white
    return Response.linear(black=bracket.sensor.black or 0.0, white=white)


def seems_linear(bracket: Bracket) -> bool:
    """With no times to go by. Any but 8-bit colour are, if their noise rises as shot noise does."""
    if not is_likely_encoded(bracket):
        return True
    if bracket.rgb and bracket.frames.dtype != np.uint16:
        return False
    try:
        times = rough_times(bracket, _unknown_linear(bracket), black_is_known=False)
        roughly = changed(bracket, times=times)
    except HdrError:
        return False
    finding = decide_levels(roughly, roughly.glance).findings[0][0]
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
    factors = response.time_factors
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
    if response is None:
        times = rough_times(bracket, _unknown_linear(bracket), black_is_known=False)
    else:
        times = rough_times(bracket, response, black_is_known=True)
        if response.curve is not None:
            return times
    return _by_the_line(changed(bracket, times=times), response)


def _by_the_line(roughly: Bracket, response: Response | None) -> Array:
    """A linear sensor's times. The line beats the rough ratios by far, if frames are aligned."""
    if response is None:
        findings = decide_levels(roughly, roughly.glance).findings
    else:
        findings = examine(roughly, response).decided.findings
    colours = [each for row in findings for each in row]
    if any(each.noise.misfit > _ALIGNED or each.verdict == "curved" for each in colours):
        return roughly.times
    drift = Drift.pooled([each.free_drift for each in findings[0]])
    steps = np.where(drift.errors < _WELL_MEASURED, drift.steps, 0)
    return roughly.times * np.exp(drift.of_frames(steps))


def rough_times(
    bracket: Bracket, response: Response, black_is_known: bool, every: int = 1
) -> Array:
    """To about 1% for a known response, from frames that need not be aligned."""
    response = suited(response, bracket)
    curved = response.curve is not None
    black_is_known = black_is_known or curved or bracket.sensor.black is not None
    lowest = _LOWEST_CURVED if curved else _LOWEST_LINEAR
    pixels = bracket.glance.scattered[:, ::every]
    levels = levels_of(response, pixels)
    light = exposure_at(response, np.nan_to_num(levels)).reshape(len(bracket), -1)
    levels = levels.reshape(light.shape)
    present = np.isfinite(levels)
    brightness = np.where(present, levels, 0).sum(1) / np.maximum(present.sum(1), 1)

    log_times = np.zeros(len(bracket))
    for shorter, longer in pairwise(np.argsort(brightness)):
        both = present[shorter] & present[longer]
        overlap = _Overlap(light[shorter, both], light[longer, both], levels[longer, both])
        ratio = _ratio(overlap, lowest, black_is_known)
        if ratio is None:
            raise HdrError(
                f"{bracket.names[shorter]} and {bracket.names[longer]} share no well-exposed "
                "pixels, so their exposure ratio cannot be estimated. Give the times."
            )
        log_times[longer] = log_times[shorter] + np.log(ratio)
    return np.exp(log_times - log_times.mean() + np.log(bracket.times).mean())


def _ratio(overlap: _Overlap, lowest: float, black_is_known: bool) -> float | None:
    """Pixel by pixel if the frames are aligned; else quantile by quantile, which needs no such."""
    short, long, level = overlap
    unclipped = level[level < _UNCLIPPED]
    if unclipped.size < _FEWEST:
        return None
    lowest = min(lowest, np.percentile(unclipped, _DIM_PERCENTILE))
    bright = (level >= lowest) & (level < _UNCLIPPED)
    if not _correlated(short[bright], long[bright]):
        short, long, level = map(np.sort, overlap)
        bright = (level >= lowest) & (level < _UNCLIPPED)

    in_short = short[bright].mean(dtype=float)
    in_long = long[bright].mean(dtype=float)
    darker = level < lowest
    if not black_is_known and darker.sum() > _FEWEST:  # a difference of two means is free of it
        in_short -= short[darker].mean(dtype=float)
        in_long -= long[darker].mean(dtype=float)
    return float(in_long / in_short) if in_short > 0 and in_long > 0 else None


def _correlated(short: Array, long: Array) -> bool:
    if np.ptp(short) == 0 or np.ptp(long) == 0:
        return False
    return bool(np.corrcoef(short, long)[0, 1] > _CORRELATED)
