"""Where a bracket's exposure times come from, in order of precedence."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias, TypeGuard, cast

import numpy as np

from ..core import limits
from ..core.errors import HdrError
from ..core.exposures import Exposures
from ..core.files import read_text
from ..core.notes import Note, fact
from ..core.types import Array, PathLike
from . import lists
from .columns import read_columns
from .folder import files_in, natural
from .header import Shot
from .quantities import TimeSets, parse_sets, parse_times, stops_in, time_in_name

GivenTimes: TypeAlias = TimeSets | os.PathLike[str]  # the times, a step, or the name of a list

_TELLING_WORDS = ("time", "expos", "shutter")  # in the name of a file that is surely a list
_LISTS_AGREE = 0.1  # as a share, since one may hold nominal times and the other true ones
_IMAGES_NAMED = 3


@dataclass(frozen=True)
class Timing:
    """Times as far as they are known before the pixels are seen."""

    values: Array | None = None  # of the first plane
    source: str = ""
    exposures: Exposures = field(default_factory=Exposures)
    either_way: bool = False  # the values may be t or 1/t
    step: float | None = None  # only the stops between frames are known
    notes: tuple[Note, ...] = ()
    sets: Array | None = None  # (exposure, ...), where channels or positions have their own
    files: tuple[Path, ...] = ()  # the lists that were read

    @classmethod
    def of(cls, seconds: Array, source: str) -> "Timing":
        """From times with the axes (exposure, ...)."""
        if seconds.ndim == 1:
            return cls(seconds, source)
        return cls(of_first_plane(seconds), source, sets=seconds)

    @property
    def seconds(self) -> Array:
        """The values, once they are known."""
        assert self.values is not None
        return self.values

    @property
    def brightening(self) -> Array | float:
        """What the times are multiplied by, to say how bright each frame is."""
        return self.exposures.gains * self.exposures.light

    @property
    def effective(self) -> Array:
        """The times with gain, aperture and filters folded in."""
        return self.seconds * self.brightening

    @property
    def is_ambiguous(self) -> bool:
        """Whether t and 1/t would give other ratios, and nothing says which is meant."""
        return self.either_way and bool(np.ptp(self.seconds))

    def darkest_first(self) -> list[int]:
        return np.argsort(self.effective, kind="stable").tolist()

    def part(self, frames: Sequence[int]) -> "Timing":
        """Of some frames, in that order."""
        return replace(
            self,
            values=None if self.values is None else self.values[list(frames)],
            sets=None if self.sets is None else self.sets[list(frames)],
            exposures=self.exposures.part(frames),
        )


def of_first_plane(seconds: Array) -> Array:
    return seconds.reshape(len(seconds), -1)[:, 0]


def names_a_list(times: object) -> TypeGuard[PathLike]:
    is_name = isinstance(times, str) and Path(times).suffix.lower() in lists.SUFFIXES
    return is_name or isinstance(times, os.PathLike)


def times_text(times: GivenTimes | None, further: tuple[int, ...]) -> str | None:
    """`times` as `by_hand` takes them, in the words that a recipe holds."""
    if names_a_list(times):
        return str(Path(times).resolve())
    if times is None or isinstance(times, str):
        return times
    seconds = parse_sets(cast(TimeSets, times))
    if seconds.ndim > 2:  # text has no shape, so it must give every plane's
        seconds = np.broadcast_to(seconds, (len(seconds), *further))
    sets = seconds.reshape(len(seconds), -1).T.tolist()
    if all(own == sets[0] for own in sets):
        sets = sets[:1]
    return " | ".join(" ".join(map(repr, own)) for own in sets)


def by_hand(times: GivenTimes, names: Sequence[str]) -> Timing:
    """From numbers, text, a step in stops, or the name of a list."""
    if step := stops_in(times):
        return Timing(source=f"given as a step of {abs(step):g} stops", step=abs(step))
    if names_a_list(times):
        return _from_named_list(Path(times), names)
    values = parse_sets(cast(TimeSets, times))
    if len(values) != len(names):
        raise HdrError(
            f"There are {len(names)} frames but {len(values)} exposure times. "
            "Give one for each frame, in the order of the files' names."
        )
    return Timing.of(values, "given")


def name_order(names: Sequence[str]) -> list[int]:
    return sorted(range(len(names)), key=lambda n: natural(Path(names[n])))


def by_hand_for(times: GivenTimes, names: Sequence[str], order: Sequence[int]) -> Timing:
    """For frames whose times are typed in another `order` than their own."""
    as_typed = by_hand(times, [names[n] for n in order])
    return as_typed.part(np.argsort(order).tolist())


def find_timing(folder: Path | None, names: Sequence[str], shots: Sequence[Shot]) -> Timing:
    """A list beside the images; else their metadata; else their names; else nothing.

    Metadata that gives every frame the same exposure yields to names that differ.
    """
    listed = _from_lists_in(folder, names) if folder else Timing()
    if listed.values is not None:
        return listed
    stated = _from_metadata(shots)
    named = _from_names(names)
    if stated and (np.ptp(stated.effective) or not named):
        return replace(stated, notes=listed.notes)
    if named:
        return replace(named, notes=listed.notes)

    if listed.notes:
        raise HdrError(f"{listed.notes[0]} Add it to the list, or leave the file out.")
    _refuse_a_few_without(names, [shot.time for shot in shots], "metadata")
    _refuse_a_few_without(names, [time_in_name(name) for name in names], "name")
    return Timing()


def _from_metadata(shots: Sequence[Shot]) -> Timing | None:
    if any(shot.time is None for shot in shots):
        return None
    gains = _over_the_first([shot.iso for shot in shots])
    light = _over_the_first([shot.f_number for shot in shots]) ** -2
    source = shots[0].source
    if np.ptp(gains * light):
        source += ", with aperture and ISO folded in"
    times = np.array([shot.time for shot in shots])
    return Timing(times, source, Exposures(gains=gains, light=light))


def _over_the_first(values: list[float | None]) -> Array:
    """All 1, unless every frame has a value."""
    return np.ones(len(values)) if None in values else np.array(values, float) / values[0]


def _from_names(names: Sequence[str]) -> Timing | None:
    """A time that every name shares is likely something else, such as a time point."""
    times = [time_in_name(name) for name in names]
    if None in times or len(set(times)) < 2:
        return None
    return Timing(np.array(times), "file names")


def _refuse_a_few_without(names: Sequence[str], times: list[float | None], where: str) -> None:
    """If most frames have a time, to estimate them all would hide a stray file."""
    if 0 < times.count(None) < len(times) / 2:
        raise HdrError(
            f"{names[times.index(None)]} has no exposure time in its {where}, though the others "
            "do. Give the times, or leave that file out."
        )


def _from_lists_in(folder: Path, names: Sequence[str]) -> Timing:
    """The best of the folder's lists. If none has every frame, it has only a note that says so."""
    found: dict[Path, Timing] = {}
    for path in files_in(folder, lists.SUFFIXES):
        if timing := _from_file_beside(path, names):
            found[path] = timing
    if not found:
        return Timing()
    whole = [path for path in found if found[path].values is not None]
    whole.sort(key=lambda path: found[path].either_way)  # first those that say what they mean
    best = whole[0] if whole else next(iter(found))
    for other in whole[1:]:
        if not _agree(found[best].seconds, found[other].seconds):
            raise HdrError(
                f"{best.name} and {other.name} give different times. Name one, with times."
            )
    return replace(found[best], files=tuple(found))


def _agree(one: Array, other: Array) -> bool:
    """Read either as t or as 1/t."""
    return any(np.allclose(one, each, rtol=_LISTS_AGREE, atol=0) for each in (other, 1 / other))


def _from_file_beside(path: Path, names: Sequence[str]) -> Timing | None:
    """Any text may lie there. Only one that is named like a list may hold bare numbers."""
    if not path.is_file():
        return None
    if any(word in path.stem.lower() for word in _TELLING_WORDS):
        return _from_any_list(path, names)
    if path.stat().st_size > limits.TEXT:
        return None
    return _from_list_with_names(path, read_text(path), names)


def _from_named_list(path: Path, names: Sequence[str]) -> Timing:
    timing = _from_any_list(path, names)
    if timing is None or timing.values is None:
        problem = timing.notes[0] if timing else f"{path.name} gives no times for these frames."
        raise HdrError(f"{problem} Write a file name and a time on each line.")
    return replace(timing, files=(path,))


def _from_any_list(path: Path, names: Sequence[str]) -> Timing | None:
    text = read_text(path)
    timing = _from_list_with_names(path, text, names)
    if timing or _is_json(text):
        return timing
    if bare := lists.bare_times(text, len(names)):
        return Timing(parse_times(bare), f"{path.name}, in the frames' order")
    return None


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")


def _from_list_with_names(path: Path, text: str, names: Sequence[str]) -> Timing | None:
    if _is_json(text):
        return _from_micro_manager(text, names)
    listed = lists.parse_list(text, names, path.name)
    if listed is None:
        return None
    if absent := [name for name in names if name not in listed.values]:
        return Timing(notes=(fact("list", f"{path.name} has no time for {absent[0]}."),))
    values = np.array([listed.values[name] for name in names])
    source = path.name
    if listed.inverse:
        values = 1 / values
        source += ", which lists 1/t"
    exposures, notes = read_columns(listed.columns, path.name)
    for name in listed.missing[:_IMAGES_NAMED]:
        notes.append(fact("list", f"{path.name} lists {name}, which is not loaded."))
    return Timing(values, source, exposures, either_way=listed.inverse is None, notes=tuple(notes))


def _from_micro_manager(text: str, names: Sequence[str]) -> Timing | None:
    from . import manager  # late, since tifffile is slow to import

    times = manager.listed_times(text)
    if not all(name in times for name in names):
        return None
    return Timing(np.array([times[name] for name in names]), manager.TIMES_SOURCE)
