"""From frames and what is known of their times to a checked bracket, darkest first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import is_lazy
from ..core.types import Array, Stack
from ..response.times import estimate_times, likely_response
from .checks import brightness, check
from .header import Shot
from .timing import Timing


def assemble(
    frames: Stack,
    timing: Timing,
    shots: Sequence[Shot] = (),
    *,
    sort: bool = True,
    notes: Sequence[str] = (),
    **fields: Any,
) -> Bracket:
    """To sort NumPy frames it reorders them in place, so they must be the caller's own."""
    bracket = Bracket(frames, np.ones(len(frames)), **fields)
    times, source, notes = timing.values, timing.source, [*notes, *timing.notes]
    if timing.step is not None:
        rank = np.argsort(np.argsort(brightness(bracket)))
        times = 2 ** (timing.step * (rank - len(rank) // 2))
    elif times is None:
        times, source = estimate_times(bracket), "estimated from the pixels"
        notes.append(
            "No exposure times were found. They are estimated from the pixels as ratios, taking "
            f"the camera as {likely_response(bracket).method}. Give the times to measure with."
        )
    elif timing.either_way and np.ptp(times):
        level = brightness(bracket)
        if np.ptp(level) < 1e-3:
            raise HdrError(
                f"Does {source} list t or 1/t? Put 'exposure (s)' or '1/t' in its header."
            )
        rising = (level - level.mean()) @ np.log(times) > 0
        times = times if rising else 1 / times
        source += f", read as {'seconds' if rising else '1/t'} by the frames' brightness"
    times = times * timing.gains

    order = np.argsort(times, kind="stable") if sort else np.arange(len(times))
    if (order != np.arange(len(times))).any():
        paths = tuple(bracket.paths[n] for n in order) if len(bracket.paths) > 1 else bracket.paths
        names = [bracket.names[n] for n in order]
        bracket = replace(
            bracket, frames=_reordered(bracket.frames, order), names=names, paths=paths
        )
    bracket = replace(bracket, times=times[order], times_source=source)
    notes += check(bracket, [shots[n] for n in order] if shots else ())
    return replace(bracket, notes=tuple(notes))


def _reordered(frames: Stack, order: Array) -> Stack:
    if is_lazy(frames) or not frames.flags.writeable:
        return frames[order]
    place = list(range(len(order)))  # which frame is at each place
    for at, wanted in enumerate(order):
        if (other := place.index(wanted)) != at:
            frames[[at, other]] = frames[[other, at]]
            place[at], place[other] = place[other], place[at]
    return frames
