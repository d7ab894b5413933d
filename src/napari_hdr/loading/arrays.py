"""A bracket from images that are already open, with the times of the files that they came from."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.bracket import as_frames
from ..core.planes import as_stack
from ..core.sensor import Sensor
from ..core.types import Stack
from . import frames, opening
from .folder import files_in
from .header import Header, Shot
from .source import Source, unnamed
from .stacks import Axis
from .timing import GivenTimes, by_hand_for, find_timing, name_order
from .unchecked import Layout, Unchecked, check_shapes, from_stack, names_of, untimed, with_colour


def from_arrays(
    arrays: Sequence[Stack],
    names: Sequence[str],
    paths: Sequence[Path | None],
    rgb: bool,
    *,
    times: GivenTimes | None = None,
    axis: Axis = None,
    interleaved: int | None = None,
    colour: bool = True,
) -> Unchecked:
    """One frame in each array, or one array that is a stack. The arrays are never changed.

    A stack that was put together from files has a path for each frame, or that of their folder.
    """
    arrays = [as_stack(array) for array in arrays]
    if len(arrays) > 1:
        check_shapes(names, [array.shape for array in arrays])
        return _from_frames(unnamed(as_frames(arrays), rgb), names, paths, times, colour)

    source = unnamed(arrays[0], rgb)
    path = paths[0]
    files = files_in(path, frames.SUFFIXES) if path and path.is_dir() else paths
    if len(source.further) == 1 and len(files) == len(source.data):
        numbers = [f"frame {n}" for n in range(len(files))]
        read = _from_frames(source, numbers, files, times, colour)
    else:
        file = path if path and path.is_file() else None
        layout = Layout(axis, interleaved, colour)
        read = from_stack(_as_stored(source, file), names[0], file, times, layout)
    return replace(read, sort=False)  # which would reorder the caller's own array


def _from_frames(
    source: Source,
    names: Sequence[str],
    paths: Sequence[Path | None],
    times: GivenTimes | None,
    colour: bool,
) -> Unchecked:
    """Their files' names and metadata count only if each frame has a file of its own."""
    shots = [Shot()] * len(source.data)
    folder = None
    headers = _headers(paths, len(source.data))
    if headers:
        names = names_of(headers)
        shots = [header.shot for header in headers]
        folder = headers[0].path.parent
        source = _as_shot(source, headers[0])
    if times is None:
        timing = find_timing(folder, names, shots)
    else:
        timing = by_hand_for(times, names, name_order(names))
    source = with_colour(source, names[0], colour)
    return Unchecked(untimed(source, names, [header.path for header in headers]), timing, shots)


def _headers(paths: Sequence[Path | None], count: int) -> list[Header]:
    files = [p for p in paths if p and p.is_file() and p.suffix.lower() in frames.SUFFIXES]
    return [frames.read_header(file) for file in files] if len(set(files)) == count else []


def _as_shot(source: Source, header: Header) -> Source:
    """With the camera and pixel size of a frame's file. An open RAW file is no longer counts."""
    stated = Sensor() if header.is_raw else header.sensor
    sensor = replace(stated, f_number=header.shot.f_number, iso=header.shot.iso)
    return replace(source, steps=header.steps, sensor=sensor)


def _as_stored(source: Source, file: Path | None) -> Source:
    """With the axes and times that its file gives, if it came from one."""
    if file and file.suffix.lower() in opening.SUFFIXES:
        stored = opening.open_stack(file, lazy=True)
        if stored.data.shape == source.data.shape:
            return replace(stored, data=source.data)
    return source
