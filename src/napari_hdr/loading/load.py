"""Loading a bracket from a folder, from files or from a stack."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from ..core import limits
from ..core.bracket import Bracket, Sensor
from ..core.errors import HdrError
from ..core.progress import report
from ..core.settings import About
from ..core.threads import in_parallel
from ..core.types import PathLike
from . import frames, raw
from .assemble import assemble
from .folder import check_alike, files_in, headers_of
from .grouping import SeveralBrackets, group
from .header import Header, Shot
from .quantities import time_in_name
from .stacks import Source, exposures_first, is_zarr, open_zarr
from .timing import Timing, by_hand, find_timing


def load_bracket(
    source: PathLike | Iterable[PathLike],
    *,
    times: Annotated[
        str | None,
        About("Times in the files' order ('1/250 4ms 0.5'), a step ('2 stops'), or a list's name."),
    ] = None,
    pick: Annotated[
        str | None, About("Which of a folder's brackets, counting from 1, or 'all' as one.")
    ] = None,
    axis: Annotated[
        str | None, About("A stack's exposure axis: a letter such as T, Z or C, or a number.")
    ] = None,
    interleaved: Annotated[
        int | None, About("How many exposures repeat along that axis.", 2, 1000, typical=3)
    ] = None,
) -> Bracket:
    """Load a folder, several files, or one TIFF or OME-Zarr stack, darkest frame first.

    `times` may also be a sequence of seconds. Without it they come from a list beside the
    images, their metadata, their names, or at last their pixels; `times_source` says which.
    """
    report("Loading")
    paths = [Path(source)] if isinstance(source, str | os.PathLike) else list(map(Path, source))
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


def _from_files(headers: list[Header], timing: Timing, notes: list[str]) -> Bracket:
    name, first = headers[0].path.parent.name, headers[0].shot
    if len(headers) < 2:
        raise HdrError(
            f"{headers[0].path} is one frame. A bracket needs at least two: give them all."
        )
    limits.check_frames(name, len(headers))
    check_alike(headers)
    if timing.values is not None:  # so that each frame is decoded straight into its place
        order = np.argsort(timing.values * timing.gains, kind="stable").tolist()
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
        notes += [f"Only the first page of {h.path.name} is used." for h in headers if h.pages > 1]
    sensor = raw.shared_sensor(data, headers) if headers[0].sensor.linear else headers[0].sensor
    return assemble(
        data,
        timing,
        [header.shot for header in headers],
        notes=notes,
        rgb=rgb,
        names=[header.path.name for header in headers],
        paths=tuple(header.path for header in headers),
        sensor=replace(sensor, f_number=first.f_number, iso=first.iso),
        **fields,
    )


def _from_tiff(path: Path, times: Any, axis: Any, interleaved: int | None) -> Bracket:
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
) -> Bracket:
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
        shots = [
            Shot(t, source=source.times_source)
            for t in ([None] * len(data) if own is None else own)
        ]
        timing = find_timing(path and path.parent, names, shots)
    return assemble(
        data,
        timing,
        sort=isinstance(place, Path),
        rgb="S" in source.planes_last().axes,
        names=names,
        paths=(path,) if path else (),
        space=space,
        sensor=Sensor(),
    )
