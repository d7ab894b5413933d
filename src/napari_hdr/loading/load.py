"""Reading a bracket from a folder, from files or from a stack."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import HdrError
from ..core.notes import Note
from . import frames, opening
from .folder import files_in, headers_of, without_our_outputs
from .grouping import Pick, Run, SeveralBrackets, group, picked_index
from .header import Header
from .lazy import in_memory_if_small
from .source import Source
from .timing import GivenTimes, Timing, by_hand, find_timing
from .unchecked import Layout, Unchecked, from_files, from_stack, names_of
from .zarr_images import is_zarr, open_bracket

_NO_FRAMES = (".txt", ".csv", ".tsv", ".hdrgen", ".index", ".ome")  # that a wildcard brings along


def read_bracket(
    paths: list[Path], times: GivenTimes | None, pick: Pick, layout: Layout
) -> Unchecked:
    """From one folder or Zarr store, from one stack, or from several files."""
    if not paths:
        raise HdrError("No files were given. Name a folder, or at least two frames.")
    first = paths[0]
    if len(paths) == 1 and is_zarr(first):
        return from_stack(open_bracket(first, layout.axis, pick), first.name, first, times, layout)

    folder = first if len(paths) == 1 and first.is_dir() else None
    if folder:
        files = files_in(folder, frames.SUFFIXES)
    else:
        files = [path for path in paths if path.suffix.lower() not in _NO_FRAMES] or paths
    if len(files) == 1 and files[0].suffix.lower() in opening.SUFFIXES:
        return _from_one_file(files[0], times, pick, layout)
    if data_set := _data_set(folder, files):
        path = data_set.files[0]
        return from_stack(in_memory_if_small(data_set), path.name, path, times, layout)
    if not files:
        raise HdrError(f"{folder} holds no images. Name the folder with the frames in it.")

    headers, notes = headers_of(files)
    if folder:
        headers = without_our_outputs(headers)
    return _from_headers(folder or first.parent, headers, notes, times, pick, layout)


def brackets_in(folder: Path) -> list[list[Path]]:
    """The files of each bracket in a folder, in the order that `pick` counts them."""
    paths = files_in(folder, frames.SUFFIXES)
    if len(paths) > 1 and _data_set(folder, paths):
        return [paths]
    headers, _ = headers_of(paths)
    headers = without_our_outputs(headers)
    if len(headers) < 2:
        return [[header.path] for header in headers if header.is_stack]
    brackets = _brackets(headers, _timing_of(headers, folder))
    return [[headers[n].path for n in bracket] for bracket in brackets]


def _from_one_file(path: Path, times: GivenTimes | None, pick: Pick, layout: Layout) -> Unchecked:
    source = opening.open_stack(path, lazy=bool(layout.interleaved), pick=pick)
    is_photograph = source.sensor.matrix is not None
    # tifffile, and so scikit-image, saves three grey frames as the planes of one colour image.
    if source.axes == "SYX" and not is_photograph:
        source = source.not_colour()
    return from_stack(source, path.name, path, times, layout)


def _data_set(folder: Path | None, paths: list[Path]) -> Source | None:
    """Micro-Manager's files, if that is what they are."""
    if paths and paths[0].suffix.lower() not in opening.TIFF_SUFFIXES:
        return None
    from . import manager  # late, since tifffile is slow to import

    if index := manager.ndtiff_index(folder or paths[0]):
        return manager.open_ndtiff(index)
    return manager.open_files(paths) if paths else None


def _from_headers(
    folder: Path,
    headers: list[Header],
    notes: list[Note],
    times: GivenTimes | None,
    pick: Pick,
    layout: Layout,
) -> Unchecked:
    """The one bracket that the files are, or the one of several that is picked."""
    if len(headers) == 1 and headers[0].is_stack:
        return _from_one_file(headers[0].path, times, pick, layout)
    if times is not None and pick in (None, "all"):  # then all the files are meant
        return from_files(headers, by_hand(times, names_of(headers)), notes, layout.colour)

    timing = _timing_of(headers, folder)
    numbers = sorted(_chosen(_brackets(headers, timing), pick, folder, names_of(headers)))
    chosen = [headers[n] for n in numbers]
    if len(chosen) == 1 and chosen[0].is_stack:
        return _from_one_file(chosen[0].path, times, None, layout)
    if times is not None:
        timing = by_hand(times, names_of(chosen))
    elif len(chosen) < len(headers):
        timing = _as_if_alone(timing.part(numbers), folder, chosen)
    return from_files(chosen, timing, notes, layout.colour)


def _timing_of(headers: list[Header], folder: Path) -> Timing:
    return find_timing(folder, names_of(headers), [header.shot for header in headers])


def _as_if_alone(timing: Timing, folder: Path, headers: list[Header]) -> Timing:
    """Aperture, ISO and gain then refer to the picked bracket's frames, and not to the folder's."""
    try:
        alone = _timing_of(headers, folder)
    except HdrError:
        return timing
    if alone.values is not None and np.array_equal(alone.values, timing.seconds):
        return replace(alone, notes=timing.notes)
    return timing


def _brackets(headers: list[Header], timing: Timing) -> list[Run]:
    if _each_is_a_bracket(headers, timing):
        return [[n] for n in range(len(headers))]
    return group(timing.values, timing.brightening, [header.shot for header in headers])


def _each_is_a_bracket(headers: list[Header], timing: Timing) -> bool:
    """A stack is a whole bracket, unless a list, its name or its planes make it one exposure."""
    if not all(header.is_stack for header in headers):
        return False
    if timing.values is not None and not timing.source.startswith(headers[0].shot.source):
        return False  # the times are from a list or from the names
    different_times = len({header.shot.time for header in headers}) > 1
    return not (different_times and all(header.one_exposure for header in headers))


def _chosen(brackets: list[Run], pick: Pick, folder: Path, names: list[str]) -> Run:
    if pick == "all" or (pick is None and len(brackets) == 1):
        return [n for bracket in brackets for n in bracket]
    if (picked := picked_index(pick, len(brackets))) is not None:
        return brackets[picked]

    def described(bracket: Run) -> str:
        if len(bracket) == 1:
            return names[bracket[0]]
        return f"{len(bracket)} frames, {names[bracket[0]]} to {names[bracket[-1]]}"

    raise SeveralBrackets(folder.name or str(folder), [described(each) for each in brackets])
