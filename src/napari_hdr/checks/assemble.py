"""From frames and what is known of their times to a checked bracket, darkest first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..camera.times import estimate_times, no_times_note, seems_linear
from ..core.bracket import Bracket, changed
from ..core.errors import HdrError
from ..core.exposures import Exposures
from ..core.planes import is_lazy
from ..core.types import Array, Stack
from ..loading.quantities import time_in_name
from ..loading.timing import Timing, by_hand, by_hand_for, name_order, times_text
from ..loading.unchecked import Unchecked
from .bracket import brightness
from .doubts import check

_SAME_BRIGHTNESS = 1e-5  # of white


def assemble(read: Unchecked) -> Bracket:
    """Settle the times, sort the frames by them, and note what looks wrong."""
    bracket = read.bracket
    shots = read.shots
    timing = _in_seconds(read.timing, bracket)
    if read.sort:
        order = timing.darkest_first()
        bracket = _in_order(bracket, order)
        timing = timing.part(order)
        shots = [shots[n] for n in order] if shots else ()
    seconds = timing.seconds if timing.sets is None else timing.sets
    bracket = changed(
        bracket,
        times=_scaled_by_frame(seconds, timing.brightening),
        times_source=timing.source,
        exposures=timing.exposures,
        sidecars=(*bracket.sidecars, *timing.files),
    )
    return changed(bracket, notes=(*bracket.notes, *timing.notes, *check(bracket, shots)))


def _scaled_by_frame(seconds: Array, factors: Array | float) -> Array:
    """`seconds` has the axes (exposure, ...), and there is a factor for each exposure."""
    return (seconds.T * factors).T


def _in_seconds(timing: Timing, bracket: Bracket) -> Timing:
    """With what the files left open taken from the pixels."""
    if timing.step is not None:
        rank = np.argsort(np.argsort(brightness(bracket)))
        steps_from_the_middle = rank - len(rank) // 2
        return replace(timing, values=2 ** (timing.step * steps_from_the_middle))
    if timing.values is None:
        note = no_times_note("linear" if seems_linear(bracket) else "srgb")
        return Timing(
            estimate_times(bracket),
            "estimated from the pixels",
            Exposures(from_pixels=True),
            notes=(note,),
        )
    if timing.is_ambiguous:
        return _as_times_or_inverses(timing, brightness(bracket))
    return timing


def _as_times_or_inverses(timing: Timing, level: Array) -> Timing:
    """Whichever of the two readings correlates better with the frames' brightness."""
    if np.ptp(level) < _SAME_BRIGHTNESS:
        raise HdrError(
            f"Does {timing.source} list t or 1/t? Put 'exposure (s)' or '1/t' in its header."
        )

    def likeness(reading: Timing) -> float:
        log_times = np.log(reading.effective)
        return float((level - level.mean()) @ log_times / (np.std(log_times) or 1))

    inverted = replace(timing, values=1 / timing.seconds)
    if likeness(timing) > likeness(inverted):
        return replace(timing, source=f"{timing.source}, read as seconds by the frames' brightness")
    return replace(inverted, source=f"{timing.source}, read as 1/t by the frames' brightness")


def _in_order(bracket: Bracket, order: list[int]) -> Bracket:
    if order == sorted(order):
        return bracket
    a_file_each = len(bracket.paths) > 1
    return replace(
        bracket,
        frames=_reordered(bracket.frames, order),
        names=[bracket.names[n] for n in order],
        paths=tuple(bracket.paths[n] for n in order) if a_file_each else bracket.paths,
    )


def _reordered(frames: Stack, order: list[int]) -> Stack:
    """By swaps in place where it can, so that a large bracket is never in memory twice."""
    if is_lazy(frames) or not frames.flags.writeable:
        return frames[order]
    frame_at = list(range(len(order)))
    for place, wanted in enumerate(order):
        other = frame_at.index(wanted)
        if other != place:
            frames[[place, other]] = frames[[other, place]]
            frame_at[place], frame_at[other] = frame_at[other], frame_at[place]
    return frames


def retimed(bracket: Bracket, times: str) -> Bracket:
    """With times typed by hand, as `load_bracket` takes them. The frames keep their order."""
    plain = changed(bracket, notes=(), exposures=Exposures())
    timing = by_hand_for(times, bracket.names, _typing_order(bracket))
    new = assemble(Unchecked(plain, timing, sort=False))
    record = bracket.record.amended("load", {"times": times_text(times, bracket.further)})
    return changed(new, record=record)


def edited_times(bracket: Bracket, cells: Sequence[str | float]) -> str:
    """The setting `times`, from a time for each of the bracket's frames in its first plane."""
    first_plane = by_hand(list(cells), bracket.names).seconds
    each_plane = _scaled_by_frame(bracket.plane_times, first_plane / bracket.times)
    return str(times_text(each_plane[_typing_order(bracket)], bracket.further))


def _typing_order(bracket: Bracket) -> list[int]:
    """That of the frames' names, unless those are one stack's own labels."""
    labelled = len(bracket.paths) == 1 and all(map(time_in_name, bracket.names))
    return list(range(len(bracket))) if labelled else name_order(bracket.names)
