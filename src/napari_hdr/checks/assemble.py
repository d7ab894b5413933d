"""From frames and what is known of their times to a checked bracket, darkest first."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..camera.times import estimate_times, seems_linear
from ..core.bracket import Bracket, changed
from ..core.errors import HdrError
from ..core.exposures import Exposures
from ..core.notes import doubt
from ..core.planes import is_lazy
from ..core.types import Array, Stack
from ..loading.folder import natural
from ..loading.load import Unchecked
from ..loading.timing import Timing, by_hand, times_text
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
    bracket = changed(bracket, times=times, times_source=timing.source, exposures=timing.exposures)
    found = check(bracket, [read.shots[n] for n in order] if read.shots else ())
    return changed(bracket, notes=(*bracket.notes, *timing.notes, *found))


def _settled(bracket: Bracket, timing: Timing) -> Timing:
    """With values in seconds, for which the pixels may be needed."""
    if timing.step is not None:
        rank = np.argsort(np.argsort(brightness(bracket)))
        return replace(timing, values=2 ** (timing.step * (rank - len(rank) // 2)))
    if timing.values is None:
        camera = "linear" if seems_linear(bracket) else "srgb"
        note = doubt("no-times", (
            "No exposure times were found. They are estimated from the pixels as ratios, taking "
            f"the camera as {camera}. Give the times to measure with."
        ))  # fmt: skip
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


def retimed(bracket: Bracket, times: Any) -> Bracket:
    """With times typed by hand: a list in the frames' order, or text in the files'."""
    as_read = sorted(range(len(bracket)), key=lambda n: natural(Path(bracket.names[n])))
    order = as_read if isinstance(times, str) and len(bracket.paths) > 1 else range(len(bracket))
    timing = by_hand(times, [bracket.names[n] for n in order]).part(np.argsort(order).tolist())
    if not isinstance(times, str):  # edits of the first plane's times, with all else folded in
        timing = _with_the_same_gains(timing, bracket)
    plain = changed(bracket, notes=(), exposures=Exposures())
    new = assemble(Unchecked(plain, timing, sort=False))
    typed = times if isinstance(times, str) and len(bracket.paths) > 1 else new.plane_times[as_read]
    record = bracket.record.amended("load", {"times": times_text(typed, bracket.further)})
    return changed(new, record=record)


def _with_the_same_gains(timing: Timing, bracket: Bracket) -> Timing:
    old = bracket.exposures
    if timing.values is None or timing.sets is not None:
        return timing
    seconds = timing.values / (old.gains * old.light)
    sets = (seconds * np.transpose(old.scales)).T if np.ndim(old.scales) else None
    return replace(timing, values=seconds, sets=sets, exposures=replace(old, from_pixels=False))


def _reordered(frames: Stack, order: list[int]) -> Stack:
    if is_lazy(frames) or not frames.flags.writeable:
        return frames[order]
    place = list(range(len(order)))  # which frame is at each place
    for at, wanted in enumerate(order):
        if (other := place.index(wanted)) != at:
            frames[[at, other]] = frames[[other, at]]
            place[at], place[other] = place[other], place[at]
    return frames
