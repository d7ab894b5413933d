"""Which of a stack's axes is the exposure, and where one bracket ends and the next begins."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..core.errors import HdrError
from ..core.notes import Note, doubt
from ..core.space import POSITION
from ..core.types import Array, Stack
from .source import Source

Axis: TypeAlias = str | int | None  # a letter, or a number among the further axes

_PLANES_NAMED = 4
_PLACES = POSITION + "MP"  # and tifffile's letters for a mosaic's tiles and for phases


def exposures_first(source: Source, name: str, axis: Axis, interleaved: int | None) -> Source:
    """With the axes (exposure, ..., Y, X[, S]). Its `times` are None unless every frame has one."""
    source = source.planes_last()
    if not source.further:
        raise HdrError(f"{name} has one frame. A bracket needs at least two: give them all.")
    notes = _missing_notes(source, name)  # while the axes are still as the file has them
    source = source.moved(_exposure_axis(source, name, axis, interleaved), 0)
    source = _with_times_spread(source)

    frames = len(source.data)
    if interleaved and (interleaved < 2 or frames % interleaved):
        raise HdrError(f"{name} has {frames} frames, which is no multiple of {interleaved}.")
    exposures = interleaved or _period(source.times) or frames
    if exposures < frames:
        source = _with_times_spread(_in_brackets(source, exposures))

    source = _without_absent_exposures(source).positions_first(1)
    return replace(source.blanked(), times=_complete_times(source)).noting(*notes)


def _exposure_axis(source: Source, name: str, axis: Axis, interleaved: int | None) -> int:
    letters = "".join(source.further.values())
    if axis is not None:
        at = _named_axis(letters, str(axis).upper())
    elif interleaved and "T" in letters:
        at = letters.index("T")
    else:
        at = _likeliest_axis(letters, source.times)
    if at is None:
        axes = ", ".join(f"{letter} ({n})" for letter, n in zip(letters, source.data.shape))
        raise HdrError(f"{name} has the axes {axes}. Say which is the exposure, with axis.")
    return at


def _named_axis(letters: str, text: str) -> int | None:
    if text.isdigit():
        return int(text) if int(text) < len(letters) else None
    return letters.index(text) if text in set(letters) else None


def _likeliest_axis(letters: str, times: Array | None) -> int | None:
    """The one along which the times vary, or else the only one. None if several are left."""

    def rather_not(unlikely: str, axes: list[int]) -> list[int]:
        return [n for n in axes if letters[n] not in unlikely] or axes

    every_axis = list(range(len(letters)))
    varying = [n for n in every_axis if times is not None and _varies(times, n)]
    if varying:  # Positions and channels may have times of their own.
        candidates = rather_not("C", rather_not(_PLACES, varying))
    else:
        candidates = rather_not(POSITION, every_axis)
    return candidates[0] if len(candidates) == 1 else None


def _period(times: Array | None) -> int | None:
    """The length of a bracket that repeats along the first axis."""
    if times is None or not _varies(times, 0):
        return None
    for length in range(2, len(times) // 2 + 1):
        change = times[length:] - times[:-length]
        known = change[np.isfinite(change)]
        if known.size and not known.any():
            return length
    return None


def _in_brackets(source: Source, count: int) -> Source:
    """The first axis as two: the exposure, and the time point. The last may lack some frames."""
    lacking = -len(source.data) % count

    def split(values: Stack, filler: float) -> Stack:
        if lacking:
            values = np.concatenate([values, np.full_like(values[:lacking], filler)])
        return values.reshape(-1, count, *values.shape[1:]).swapaxes(0, 1)

    # The brackets follow each other in time, unless along Z or another axis is time already.
    own = source.axes[0]
    rest = source.axes[1:]
    letter = own if own == "Z" or "T" in rest else "T"
    steps = dict(source.steps)
    if letter in steps:
        step, unit = steps[letter]
        steps[letter] = step * count, unit

    if lacking:
        text = f"The last bracket is missing {lacking} of its {count} frames."
        source = source.noting(doubt("unwritten", text))
    missing = np.zeros(source.further_shape, bool) if source.missing is None else source.missing
    return replace(
        source,
        data=split(source.data, 0),
        axes="Q" + letter + rest,
        steps=steps,
        times=None if source.times is None else split(source.times, np.nan),
        missing=split(missing, True),
    )


def _without_absent_exposures(source: Source) -> Source:
    """An exposure of which no plane was written."""
    if source.missing is None:
        return source
    absent = source.missing.reshape(len(source.missing), -1).all(1)
    if not absent.any():
        return source
    present = np.flatnonzero(~absent)
    return source.rearranged(source.data[present], source.axes, lambda values: values[present])


def _missing_notes(source: Source, name: str) -> list[Note]:
    if source.missing is None or not source.missing.any():
        return []
    places = np.argwhere(source.missing)
    named = [
        ", ".join(f"{letter} {n}" for letter, n in zip(source.axes, place))
        for place in places[:_PLANES_NAMED]
    ]
    if len(places) > _PLANES_NAMED:
        named.append("…")
    text = (
        f"{name} is missing {len(places):,} of its {source.missing.size:,} planes "
        f"({'; '.join(named)}), as if its acquisition was stopped or a file was lost. The "
        "other exposures stand in for them."
    )
    return [doubt("unwritten", text)]


def _varies(times: Array, axis: int) -> bool:
    """Among those that are known: `fmax` and `fmin` pass over NaN."""
    return bool((np.fmax.reduce(times, axis) > np.fmin.reduce(times, axis)).any())


def _with_times_spread(source: Source) -> Source:
    """Some programs give the time of a stack's first slice alone. Others then have the same."""
    times = source.times
    if times is None:
        return source
    for axis in reversed(range(1, times.ndim)):
        if not _varies(times, axis):
            known = np.fmax.reduce(times, axis, keepdims=True)
            times = np.where(np.isnan(times), known, times)
    return replace(source, times=times)


def _complete_times(source: Source) -> Array | None:
    """None unless every plane that is there has one. A missing plane borrows another's."""
    times = source.times
    if times is None:
        return None
    if source.missing is not None:
        of_the_same_exposure = np.fmax.reduce(times, tuple(range(1, times.ndim)), keepdims=True)
        times = np.where(source.missing & np.isnan(times), of_the_same_exposure, times)
    return _compact(times) if np.isfinite(times).all() else None


def _compact(times: Array) -> Array:
    """With a length of 1 along each further axis over which they stay the same."""
    for axis in range(1, times.ndim):
        if not _varies(times, axis):
            times = times.take([0], axis)
    return times.reshape(-1) if times.size == len(times) else times
