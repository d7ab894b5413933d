"""Reading a bracket from a folder, from files or from a stack."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import HdrError
from . import frames, opening
from .folder import files_in, headers_of
from .grouping import SeveralBrackets, group
from .header import Header
from .lazy import in_memory_if_small
from .source import Source
from .timing import Timing, by_hand, find_timing
from .unchecked import Layout, Unchecked, from_files, from_stack
from .zarr_images import is_zarr, open_bracket

_NO_FRAMES = (".txt", ".csv", ".tsv", ".hdrgen", ".index", ".ome")


def read_bracket(paths: list[Path], times: Any, pick: Any, layout: Layout) -> Unchecked:
    if not paths:
        raise HdrError("No files were given. Name a folder, or at least two frames.")
    if len(paths) == 1 and is_zarr(paths[0]):
        return from_stack(open_bracket(paths[0], layout.axis, pick), paths[0], times, layout)
    place, whole_folder = paths[0].parent, len(paths) == 1 and paths[0].is_dir()
    if whole_folder:
        place, paths = paths[0], files_in(paths[0], frames.SUFFIXES)
    elif len(paths) > 1:  # a wildcard may bring a list along
        paths = [p for p in paths if p.suffix.lower() not in _NO_FRAMES] or paths
    if len(paths) == 1 and paths[0].suffix.lower() in opening.SUFFIXES:
        return _from_one_file(paths[0], times, pick, layout)
    if data_set := _data_set(place if whole_folder else None, paths):
        return from_stack(in_memory_if_small(data_set), data_set.files[0], times, layout)
    if not paths:
        raise HdrError(f"{place} holds no images. Name the folder with the frames in it.")

    headers, notes = headers_of(paths, whole_folder)
    names, shots = [h.path.name for h in headers], [h.shot for h in headers]
    if len(headers) == 1 and headers[0].pages > 1:
        return _from_one_file(headers[0].path, times, pick, layout)
    if times is None or pick not in (None, "all"):
        timing = find_timing(place, names, shots)
        groups = _groups(headers, timing)
    else:
        timing, groups = Timing(), [list(range(len(names)))]
    chosen = sorted(_choose(place, groups, names, pick))
    if len(chosen) == 1 and headers[chosen[0]].pages > 1:
        return _from_one_file(headers[chosen[0]].path, times, None, layout)
    headers = [headers[n] for n in chosen]
    if times is not None:
        timing = by_hand(times, [header.path.name for header in headers])
    elif len(chosen) < len(names):
        timing = _as_if_alone(timing.part(chosen), place, headers)
    return from_files(headers, timing, notes, layout.colour)


def _data_set(folder: Path | None, paths: list[Path]) -> Source | None:
    """Micro-Manager's files, if that is what they are."""
    if paths and paths[0].suffix.lower() not in opening.TIFF_SUFFIXES:
        return None
    from . import manager

    if index := manager.ndtiff_index(folder or paths[0]):
        return manager.open_ndtiff(index)
    return manager.open_files(paths) if paths else None


def _as_if_alone(timing: Timing, folder: Path, headers: list[Header]) -> Timing:
    """Aperture, ISO and gain then refer to the picked bracket's frames, and not to the folder's."""
    with suppress(HdrError):
        alone = find_timing(folder, [h.path.name for h in headers], [h.shot for h in headers])
        if np.array_equal(alone.values, timing.values):  # type: ignore[arg-type]
            return replace(alone, notes=timing.notes)
    return timing


def _groups(headers: list[Header], timing: Timing) -> list[list[int]]:
    """A stack is a whole bracket, unless a list, its name or its planes make it one exposure."""
    own = timing.values is None or timing.source.startswith(headers[0].shot.source)
    exposures = all(h.one_exposure for h in headers) and len({h.shot.time for h in headers}) > 1
    if own and not exposures and all(header.pages > 1 for header in headers):
        return [[n] for n in range(len(headers))]
    return group(timing.values, timing.brightening, [header.shot for header in headers])


def brackets_in(folder: Path) -> list[list[Path]]:
    """The files of each bracket in a folder, in the order that `pick` counts them."""
    paths = files_in(folder, frames.SUFFIXES)
    if len(paths) > 1 and _data_set(folder, paths):
        return [paths]
    headers = headers_of(paths, True)[0]
    if len(headers) < 2:
        return [[header.path] for header in headers if header.pages > 1]
    timing = find_timing(folder, [h.path.name for h in headers], [h.shot for h in headers])
    return [[headers[n].path for n in each] for each in _groups(headers, timing)]


def _choose(place: Path, groups: list[list[int]], names: list[str], pick: Any) -> list[int]:
    if pick == "all" or (len(groups) == 1 and pick is None):
        return [n for each in groups for n in each]
    if str(pick) in map(str, range(1, len(groups) + 1)):
        return list(groups[int(pick) - 1])
    found = [
        f"{len(g)} frames, {names[g[0]]} to {names[g[-1]]}" if len(g) > 1 else names[g[0]]
        for g in groups
    ]
    raise SeveralBrackets(place.name or str(place), found)


def _from_one_file(path: Path, times: Any, pick: Any, layout: Layout) -> Unchecked:
    source = opening.open_stack(path, bool(layout.interleaved), pick)
    is_photograph = source.sensor.matrix is not None
    if source.axes == "SYX" and not is_photograph:  # how some programs save three grey frames
        source = source.not_colour()
    return from_stack(source, path, times, layout)
