"""Exposure ratios from the pixels."""

from itertools import pairwise

import numpy as np

from ..core.bracket import Bracket, as_frames
from ..core.errors import HdrError
from ..core.types import Array, Stack
from .model import Response, exposure_at, levels_of, suited


def likely_response(bracket: Bracket) -> Response:
    """With nothing to go on: 8-bit and full-range colour frames are sRGB, the others linear."""
    dtype = bracket.frames.dtype
    encoded = dtype == np.uint8 or (dtype == np.uint16 and bracket.rgb and bracket.white > 60_000)
    if encoded and not bracket.sensor.linear:
        return Response.srgb()
    return Response.linear(black=bracket.sensor.black or 0.0)


def estimate_times(bracket: Bracket | Stack, response: Response | None = None) -> Array:
    """The exposure times that the pixels show, for shutters that lie or stacks with no times.

    Pixels give only ratios, so the result keeps the geometric mean of the bracket's times, or 1
    for bare frames. Without a response, 8-bit frames are taken as sRGB and deeper ones as linear.

    Examples
    --------
    >>> light = np.linspace(0, 0.2, 10_000, dtype=np.float32).reshape(100, 100)
    >>> hdr.estimate_times([light, 4 * light], hdr.Response.linear()).round(2)
    array([0.5, 2. ])
    """
    if not isinstance(bracket, Bracket):
        frames = as_frames(bracket)
        bracket = Bracket(frames, np.ones(len(frames)))
    known = response is not None or bracket.sensor.black is not None
    response = suited(response or likely_response(bracket), bracket)
    levels = np.nan_to_num(levels_of(response, bracket.pixels))
    light = exposure_at(response, levels).reshape(len(bracket), -1)
    levels = levels.reshape(light.shape)
    order = np.argsort(levels.mean(1))
    log_times = np.zeros(len(bracket))
    for a, b in pairwise(order):
        ratio = _ratio(light[a], light[b], levels[b], response.curve is not None, known)
        if ratio is None:
            raise HdrError(
                f"{bracket.names[a]} and {bracket.names[b]} share no well-exposed pixels, so their "
                "exposure ratio cannot be estimated. Give the times."
            )
        log_times[b] = log_times[a] + np.log(ratio)
    return np.exp(log_times - log_times.mean() + np.log(bracket.times).mean())


def _ratio(short: Array, long: Array, level: Array, curved: bool, known: bool) -> float | None:
    """Pixel by pixel if the frames are aligned; else quantile by quantile, which needs no such."""
    usable = level[level < 0.92]
    if usable.size < 20:
        return None
    low = min(0.4 if curved else 0.1, np.percentile(usable, 95))
    chosen = (level >= low) & (level < 0.92)
    if np.ptp(short[chosen]) == 0 or np.ptp(long[chosen]) == 0:
        aligned = False
    else:
        aligned = np.corrcoef(short[chosen], long[chosen])[0, 1] > 0.98
    if not aligned:
        short, long, level = np.sort(short), np.sort(long), np.sort(level)
        chosen = (level >= low) & (level < 0.92)
    a, b = short[chosen].mean(dtype=float), long[chosen].mean(dtype=float)
    if not (curved or known) and (darker := level < low).sum() > 20:
        # The black level is unknown, and a difference of two means is free of it.
        a, b = a - short[darker].mean(dtype=float), b - long[darker].mean(dtype=float)
    return float(b / a) if a > 0 and b > 0 else None
