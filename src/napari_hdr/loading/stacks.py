"""Which of a stack's axes is the exposure, and where one bracket ends and the next begins."""

from dataclasses import replace

import numpy as np

from ..core.errors import HdrError
from ..core.notes import Note, doubt
from ..core.space import POSITION
from ..core.types import Array, Stack
from .source import Source

_PLANES_NAMED = 4


def exposures_first(
    source: Source, name: str, axis: str | int | None, interleaved: int | None
) -> Source:
    """With the axes (exposure, ..., Y, X[, S]). Its `times` are None unless every frame has one."""
    source = source.planes_last()
    if not source.further:
        raise HdrError(f"{name} has one frame. A bracket needs at least two: give them all.")
    notes = _missing_notes(source, name)
    source = source.moved(_exposure_axis(source, name, axis, interleaved), 0)
    source = replace(source, times=_filled(source.times))
    frames = len(source.data)
    if interleaved and (interleaved < 2 or frames % interleaved):
        raise HdrError(f"{name} has {frames} frames, which is no multiple of {interleaved}.")
    if (count := interleaved or _period(source.times) or frames) < frames:
        source = _in_brackets(source, count)
    source = _without_absent_exposures(source).positions_first(1)
    return replace(source.blanked(), times=_complete(source), notes=(*source.notes, *notes))


def _exposure_axis(
    source: Source, name: str, axis: str | int | None, interleaved: int | None
) -> int:
    letters = "".join(source.further.values())
    if axis is not None:
        text = str(axis).upper()
        at = int(text) if text.isdigit() else letters.find(text) if len(text) == 1 else -1
    elif interleaved and "T" in letters:
        at = letters.index("T")
    else:
        at = _likeliest_axis(letters, source.times)
    if not 0 <= at < len(letters):
        axes = ", ".join(f"{a} ({n})" for a, n in zip(letters, source.data.shape))
        raise HdrError(f"{name} has the axes {axes}. Say which is the exposure, with axis.")
    return at


def _likeliest_axis(letters: str, times: Array | None) -> int:
    """The one along which the times vary, or −1. Positions and channels may have their own."""
    every = list(range(len(letters)))
    candidates = [n for n in every if times is not None and _varies(times, n)]
    unlikely = (POSITION + "MP", "C") if candidates else (POSITION,)
    candidates = candidates or every
    for kind in unlikely:
        candidates = [n for n in candidates if letters[n] not in kind] or candidates
    return candidates[0] if len(candidates) == 1 else -1


def _in_brackets(source: Source, count: int) -> Source:
    """The first axis as two: the exposure, and the time point. The last may lack some frames."""
    lacking = -len(source.data) % count

    def split(values: Stack, filler: float) -> Stack:
        if lacking:
            values = np.concatenate([values, np.full_like(values[:lacking], filler)])
        return values.reshape(-1, count, *values.shape[1:]).swapaxes(0, 1)

    own, rest = source.axes[0], source.axes[1:]
    letter = own if own in "TZ" or "T" in rest else "T"
    step, unit = source.steps.get(letter, (1 / count, ""))
    missing = np.zeros(source.further_shape, bool) if source.missing is None else source.missing
    note = doubt("unwritten", f"The last bracket is missing {lacking} of its {count} frames.")
    return replace(
        source,
        data=split(source.data, 0),
        axes="Q" + letter + rest,
        steps=source.steps | {letter: (step * count, unit)},
        times=None if source.times is None else _filled(split(source.times, np.nan)),
        missing=split(missing, True),
        notes=(*source.notes, note) if lacking else source.notes,
    )


def _without_absent_exposures(source: Source) -> Source:
    if source.missing is None:
        return source
    present = np.flatnonzero(~source.missing.reshape(len(source.missing), -1).all(1))
    if len(present) == len(source.missing):
        return source
    return replace(
        source,
        data=source.data[present],
        times=None if source.times is None else source.times[present],
        missing=source.missing[present],
    )


def _missing_notes(source: Source, name: str) -> list[Note]:
    if source.missing is None or not source.missing.any():
        return []
    places = np.argwhere(source.missing)
    named = [
        ", ".join(f"{letter} {n}" for letter, n in zip(source.axes, place))
        for place in places[:_PLANES_NAMED]
    ]
    more = "; …" if len(places) > len(named) else ""
    return [doubt("unwritten", (
        f"{name} is missing {len(places):,} of its {source.missing.size:,} planes "
        f"({'; '.join(named)}{more}), as if its acquisition was stopped or a file was lost. The "
        "other exposures stand in for them."
    ))]  # fmt: skip


def _varies(times: Array, axis: int) -> bool:
    return bool((np.fmax.reduce(times, axis) > np.fmin.reduce(times, axis)).any())


def _filled(times: Array | None) -> Array | None:
    """Some programs give the time of a stack's first slice alone. Others then have the same."""
    if times is None:
        return None
    for axis in range(times.ndim - 1, 0, -1):
        if not _varies(times, axis):
            times = np.where(np.isnan(times), np.fmax.reduce(times, axis, keepdims=True), times)
    return times


def _complete(source: Source) -> Array | None:
    """The times, if every plane that is there has one."""
    if (times := source.times) is None:
        return None
    if source.missing is not None:
        any_other = np.fmax.reduce(times, tuple(range(1, times.ndim)), keepdims=True)
        times = np.where(source.missing & np.isnan(times), any_other, times)
    return _compact(times) if np.isfinite(times).all() else None


def _compact(times: Array) -> Array:
    """With a length of 1 along each further axis over which they stay the same."""
    for axis in range(1, times.ndim):
        times = times if _varies(times, axis) else times.take([0], axis)
    return times.reshape(-1) if times.size == len(times) else times


def _period(times: Array | None) -> int | None:
    """The length of a bracket that repeats along the first axis."""
    if times is None or not _varies(times, 0):
        return None
    for length in range(2, len(times) // 2 + 1):
        change = times[length:] - times[:-length]
        if np.isfinite(change).any() and not np.nan_to_num(change).any():
            return length
    return None
