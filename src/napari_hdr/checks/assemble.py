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
from .bracket import brightness, check

_SAME_BRIGHTNESS = 1e-5  # of white


def assemble(read: Unchecked) -> Bracket:
    bracket, timing = read.bracket, _settled(read.bracket, read.timing)
    assert timing.values is not None
    order = list(range(len(bracket)))
    if read.sort:
        order = np.argsort(timing.values * timing.brightening, kind="stable").tolist()
    if order != sorted(order):
        paths = tuple(bracket.paths[n] for n in order) if len(bracket.paths) > 1 else bracket.paths
        names = [bracket.names[n] for n in order]
        bracket = replace(
            bracket, frames=_reordered(bracket.frames, order), names=names, paths=paths
        )
    timing = timing.part(order)
    seconds = timing.values if timing.sets is None else timing.sets
    assert seconds is not None
    times = (seconds.T * timing.brightening).T
    bracket = changed(
        bracket,
        times=times,
        times_source=timing.source,
        exposures=timing.exposures,
        sidecars=(*bracket.sidecars, *timing.files),
    )
    found = check(bracket, [read.shots[n] for n in order] if read.shots else ())
    return changed(bracket, notes=(*bracket.notes, *timing.notes, *found))


def _settled(bracket: Bracket, timing: Timing) -> Timing:
    """With values in seconds, for which the pixels may be needed."""
    if timing.step is not None:
        rank = np.argsort(np.argsort(brightness(bracket)))
        return replace(timing, values=2 ** (timing.step * (rank - len(rank) // 2)))
    if timing.values is None:
        camera = "linear" if seems_linear(bracket) else "srgb"
        note = no_times_note(camera)
        exposures = Exposures(from_pixels=True)
        return Timing(
            estimate_times(bracket), "estimated from the pixels", exposures, notes=(note,)
        )
    if not (timing.either_way and np.ptp(timing.values)):
        return timing
    level = brightness(bracket)
    if np.ptp(level) < _SAME_BRIGHTNESS:
        raise HdrError(
            f"Does {timing.source} list t or 1/t? Put 'exposure (s)' or '1/t' in its header."
        )

    def likeness(values: Array) -> float:
        stops = np.log(values * timing.brightening)
        return float((level - level.mean()) @ stops / (np.std(stops) or 1))

    rising = likeness(timing.values) > likeness(1 / timing.values)
    source = f"{timing.source}, read as {'seconds' if rising else '1/t'} by the frames' brightness"
    return replace(timing, values=timing.values if rising else 1 / timing.values, source=source)


def retimed(bracket: Bracket, times: str) -> Bracket:
    """With times typed by hand, as `load_bracket` takes them."""
    plain = changed(bracket, notes=(), exposures=Exposures())
    timing = by_hand_for(times, bracket.names, _typing_order(bracket))
    new = assemble(Unchecked(plain, timing, sort=False))
    record = bracket.record.amended("load", {"times": times_text(times, bracket.further)})
    return changed(new, record=record)


def edited_times(bracket: Bracket, cells: Sequence[str | float]) -> str:
    """The setting `times`, from a time for each of the bracket's frames in its first plane."""
    first = by_hand(list(cells), bracket.names).values
    assert first is not None
    each_plane = (bracket.plane_times.T * (first / bracket.times)).T
    return str(times_text(each_plane[_typing_order(bracket)], bracket.further))


def _typing_order(bracket: Bracket) -> list[int]:
    """That of the frames' names, unless those are one stack's own labels."""
    labelled = len(bracket.paths) == 1 and all(map(time_in_name, bracket.names))
    return list(range(len(bracket))) if labelled else name_order(bracket.names)


def _reordered(frames: Stack, order: list[int]) -> Stack:
    if is_lazy(frames) or not frames.flags.writeable:
        return frames[order]
    place = list(range(len(order)))  # which frame is at each place
    for at, wanted in enumerate(order):
        if (other := place.index(wanted)) != at:
            frames[[at, other]] = frames[[other, at]]
            place[at], place[other] = place[other], place[at]
    return frames
