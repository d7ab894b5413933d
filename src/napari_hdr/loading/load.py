"""Reading a bracket from a folder, from files or from a stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.notes import Note, fact
from ..core.threads import in_parallel
from . import frames, raw
from .folder import check_alike, files_in, headers_of
from .grouping import SeveralBrackets, group
from .header import Header, Shot
from .quantities import time_in_name
from .stacks import Source, exposures_first, is_zarr, open_zarr
from .timing import Timing, by_hand, find_timing


@dataclass(frozen=True, eq=False)
class Unchecked:
    """Frames as they were read, and what is known of their times. The bracket's own are all 1."""

    bracket: Bracket
    timing: Timing
    shots: Sequence[Shot] = ()
    sort: bool = True  # which reorders NumPy frames in place, so they must be nobody else's


def untimed(frames: Any, **fields: Any) -> Bracket:
    return Bracket(frames, np.ones(len(frames)), **fields)


def read_bracket(
    paths: list[Path], times: Any, pick: Any, axis: Any, interleaved: int | None
) -> Unchecked:
    if not paths:
        raise HdrError("No files were given. Name a folder, or at least two frames.")
    if len(paths) == 1 and is_zarr(paths[0]):
        return from_stack(open_zarr(paths[0]), paths[0], times, axis, interleaved)
    place, whole_folder = paths[0].parent, len(paths) == 1 and paths[0].is_dir()
    if whole_folder:
        place, paths = paths[0], files_in(paths[0], frames.SUFFIXES)
        if not paths:
            raise HdrError(f"{place} holds no images. Name the folder with the frames in it.")
    elif len(paths) > 1:  # a wildcard may bring a list along
        paths = [p for p in paths if p.suffix.lower() not in (".txt", ".csv", ".hdrgen")] or paths
    if len(paths) == 1 and paths[0].suffix.lower() in (".tif", ".tiff", ".btf", ".tf8"):
        return _from_tiff(paths[0], times, axis, interleaved)

    headers, notes = headers_of(paths, whole_folder)
    names, shots = [h.path.name for h in headers], [h.shot for h in headers]
    if times is None or pick not in (None, "all"):
        timing = find_timing(place, names, shots)
        groups = _groups(headers, timing)
    else:
        timing, groups = Timing(), [list(range(len(names)))]
    chosen = sorted(_choose(place, groups, names, pick))
    if len(chosen) == 1 and headers[chosen[0]].pages > 1:
        return _from_tiff(headers[chosen[0]].path, times, axis, interleaved)
    timing = timing.part(chosen) if times is None else by_hand(times, [names[n] for n in chosen])
    return _from_files([headers[n] for n in chosen], timing, notes)


def _groups(headers: list[Header], timing: Timing) -> list[list[int]]:
    """A stack is a bracket of its own, unless a list or its name makes it one exposure."""
    own = timing.values is None or timing.source.startswith(headers[0].shot.source)
    if own and all(header.pages > 1 for header in headers):
        return [[n] for n in range(len(headers))]
    return group(timing.values, [header.shot for header in headers])


def brackets_in(folder: Path) -> list[list[Path]]:
    """The files of each bracket in a folder, in the order that `pick` counts them."""
    headers = headers_of(files_in(folder, frames.SUFFIXES), True)[0]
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


def _from_files(headers: list[Header], timing: Timing, notes: list[Note]) -> Unchecked:
    name, first = headers[0].path.parent.name, headers[0].shot
    if len(headers) < 2:
        raise HdrError(
            f"{headers[0].path} is one frame. A bracket needs at least two: give them all."
            + (
                " To open one RAW file, use read, tonemap or convert."
                if headers[0].sensor.linear
                else ""
            )
        )
    limits.check_frames(name, len(headers))
    check_alike(headers)
    if timing.values is not None:  # so that each frame is decoded straight into its place
        order = np.argsort(timing.values * timing.brightening, kind="stable").tolist()
        headers, timing = [headers[n] for n in order], timing.part(order)
    rgb = any(len(header.shape) == 3 for header in headers)
    fields: dict[str, Any] = {}
    if all(header.pages > 1 for header in headers):
        from .tiff import open_stack

        sources = [open_stack(header.path, lazy=True).planes_last() for header in headers]
        data: Any = [source.data for source in sources]
        fields["space"] = sources[0].space(sources[0].axes)
    else:
        shape = (len(headers), *headers[0].size, *(3,) * rgb)
        limits.check_memory(name, shape, headers[0].dtype.itemsize)
        data = np.empty(shape, headers[0].dtype)
        in_parallel(lambda n: frames.read_pixels(headers[n], data[n]), range(len(data)))
        paged = [header.path.name for header in headers if header.pages > 1]
        notes += [fact("pages", f"Only the first page of {name} is used.") for name in paged]
    sensor = raw.shared_sensor(data, headers) if headers[0].sensor.linear else headers[0].sensor
    bracket = untimed(
        data,
        notes=tuple(notes),
        rgb=rgb,
        names=[header.path.name for header in headers],
        paths=tuple(header.path for header in headers),
        sensor=replace(sensor, f_number=first.f_number, iso=first.iso),
        **fields,
    )
    return Unchecked(bracket, timing, [header.shot for header in headers])


def _from_tiff(path: Path, times: Any, axis: Any, interleaved: int | None) -> Unchecked:
    from .tiff import open_stack

    source = open_stack(path, lazy=bool(interleaved))
    if source.axes == "SYX" and not source.steps:  # how some programs save three grey frames
        source = replace(source, axes="IYX")
    return from_stack(source, path, times, axis, interleaved)


def from_stack(
    source: Source,
    place: Path | str,
    times: Any,
    axis: Any,
    interleaved: int | None,
    path: Path | None = None,
) -> Unchecked:
    """`place` is the file; or the name of a layer, whose frames are then kept in their order."""
    path, name = (place, place.name) if isinstance(place, Path) else (path, place)
    data, space, own = exposures_first(source, name, axis, interleaved)
    limits.check_frames(name, len(data))
    names: Sequence[str] = [f"frame {n}" for n in range(len(data))]
    if len(source.labels) == len(data) and all(map(time_in_name, source.labels)):
        names = source.labels
    if times is not None:
        timing = by_hand(times, names)
    else:
        first = [None] * len(data) if own is None else own.reshape(len(data), -1)[:, 0]
        shots = [Shot(time, source=source.times_source) for time in first]
        timing = find_timing(path and path.parent, names, shots)
        if own is not None and timing.source == source.times_source:
            timing = replace(timing, sets=own if own.ndim > 1 else None)
    rgb = "S" in source.planes_last().axes
    bracket = untimed(data, rgb=rgb, names=names, paths=(path,) if path else (), space=space)
    return Unchecked(bracket, timing, sort=isinstance(place, Path))
