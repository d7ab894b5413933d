"""Where a bracket's exposure times come from, in order of precedence."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.errors import HdrError
from ..core.exposures import Exposures
from ..core.files import read_text
from ..core.notes import Note, fact
from ..core.types import Array
from . import lists
from .columns import read_columns
from .folder import files_in, natural
from .header import Shot
from .quantities import parse_sets, parse_times, stops_in, time_in_name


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
        if seconds.ndim == 1:
            return cls(seconds, source)
        return cls(seconds.reshape(len(seconds), -1)[:, 0], source, sets=seconds)

    @property
    def brightening(self) -> Array | float:
        """What the times are multiplied by, to say how bright each frame is."""
        return self.exposures.gains * self.exposures.light

    def part(self, index: Sequence[int]) -> "Timing":
        values, sets = (None if v is None else v[list(index)] for v in (self.values, self.sets))
        return replace(self, values=values, sets=sets, exposures=self.exposures.part(index))


def times_text(times: Any, further: tuple[int, ...]) -> str | None:
    """`times` as `by_hand` takes them, in the words that a recipe holds."""
    if names_a_list(times):
        return str(Path(times).resolve())
    if times is None or isinstance(times, str):
        return times
    seconds = parse_sets(times)
    if seconds.ndim > 2:
        seconds = np.broadcast_to(seconds, (len(seconds), *further))
    sets = seconds.reshape(len(seconds), -1).T.tolist()
    sets = sets[:1] if sets.count(sets[0]) == len(sets) else sets
    return " | ".join(" ".join(map(repr, own)) for own in sets)


def names_a_list(times: Any) -> bool:
    is_name = isinstance(times, str) and Path(times).suffix.lower() in lists.SUFFIXES
    return is_name or isinstance(times, os.PathLike)


def by_hand(times: Any, names: Sequence[str]) -> Timing:
    """From numbers, text, a step in stops, or the name of a list."""
    if step := stops_in(times):
        return Timing(source=f"given as a step of {abs(step):g} stops", step=abs(step))
    if names_a_list(times):
        path = Path(times)
        timing = _from_list(path, read_text(path), names, True)
        if timing is None or timing.values is None:
            problem = timing.notes[0] if timing else f"{path.name} gives no times for these frames."
            raise HdrError(f"{problem} Write a file name and a time on each line.")
        return replace(timing, files=(path,))
    values = parse_sets(times)
    if len(values) != len(names):
        raise HdrError(
            f"There are {len(names)} frames but {len(values)} exposure times. "
            "Give one for each frame, in the order of the files' names."
        )
    return Timing.of(values, "given")


def name_order(names: Sequence[str]) -> list[int]:
    return sorted(range(len(names)), key=lambda n: natural(Path(names[n])))


def by_hand_for(times: Any, names: Sequence[str], order: Sequence[int]) -> Timing:
    """For frames whose times are typed in another `order` than their own."""
    timing = by_hand(times, [names[n] for n in order])
    return timing if timing.step is not None else timing.part(np.argsort(order).tolist())


def find_timing(folder: Path | None, names: Sequence[str], shots: Sequence[Shot]) -> Timing:
    """A list beside the images; else their metadata; else their names; else nothing."""
    listed = _beside(folder, names) if folder else Timing()
    if listed.values is not None:
        return listed
    known = [shot.time is not None for shot in shots]
    named = [time_in_name(name) for name in names]
    varied = len(set(named)) > 1 and None not in named
    if all(known):
        light = _relative([shot.f_number for shot in shots]) ** -2
        exposures = Exposures(gains=_relative([shot.iso for shot in shots]), light=light)
        gains = exposures.gains * light
        times = np.array([shot.time for shot in shots])
        folded = ", with aperture and ISO folded in" if np.ptp(gains) else ""
        if np.ptp(times * gains) or not varied:
            return Timing(times, shots[0].source + folded, exposures, notes=listed.notes)
    if varied:
        return Timing(np.array(named), "file names", notes=listed.notes)
    if listed.notes:
        raise HdrError(f"{listed.notes[0]} Add it to the list, or leave the file out.")
    for where, has in ("metadata", known), ("name", [time is not None for time in named]):
        if 2 * sum(has) > len(has) and not all(has):
            raise HdrError(
                f"{names[has.index(False)]} has no exposure time in its {where}, though the others "
                "do. Give the times, or leave that file out."
            )
    return Timing()


def _relative(values: list[float | None]) -> Array:
    """To the first, if every frame has one."""
    return np.ones(len(values)) if None in values else np.array(values, float) / values[0]


def _beside(folder: Path, names: Sequence[str]) -> Timing:
    found: dict[str, Timing] = {}
    for path in files_in(folder, lists.SUFFIXES):
        telling = any(word in path.stem.lower() for word in ("time", "expos", "shutter"))
        if path.is_file() and (telling or path.stat().st_size <= limits.TEXT):
            timing = _from_list(path, read_text(path), names, telling)
            found |= {path.name: timing} if timing else {}
    files = tuple(folder / name for name in found)
    found = {name: replace(timing, files=files) for name, timing in found.items()}
    whole = {name: t for name, t in found.items() if t.values is not None}
    # A list that says what its numbers mean comes first.
    ranked = sorted(whole, key=lambda name: whole[name].either_way)
    for name in ranked[1:]:
        first, other = whole[ranked[0]].values, whole[name].values
        assert first is not None and other is not None
        if not any(np.allclose(first, v, rtol=0.1, atol=0) for v in (other, 1 / other)):
            raise HdrError(f"{ranked[0]} and {name} give different times. Name one, with times.")
    return whole[ranked[0]] if ranked else next(iter(found.values()), Timing())


def _from_list(path: Path, text: str, names: Sequence[str], maybe_bare: bool) -> Timing | None:
    if text.lstrip().startswith("{"):
        from .manager import listed_times

        times = listed_times(text)
        whole = all(name in times for name in names)
        return (
            Timing(np.array([times[n] for n in names]), "Micro-Manager metadata") if whole else None
        )
    listed = lists.parse_list(text, names, path.name)
    if listed is None:
        bare = lists.bare_times(text, len(names)) if maybe_bare else None
        return Timing(parse_times(bare), f"{path.name}, in the frames' order") if bare else None
    if absent := [name for name in names if name not in listed.values]:
        return Timing(notes=(fact("list", f"{path.name} has no time for {absent[0]}."),))
    values = np.array([listed.values[name] for name in names])
    values = 1 / values if listed.inverse else values
    source = path.name + (", which lists 1/t" if listed.inverse else "")
    exposures, notes = read_columns(listed.columns, path.name)
    for name in listed.missing[:3]:
        notes.append(fact("list", f"{path.name} lists {name}, which is not loaded."))
    return Timing(values, source, exposures, listed.inverse is None, notes=tuple(notes))
