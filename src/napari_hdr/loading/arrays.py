"""A bracket from images that are already open, with the times of the files that they came from."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.bracket import as_frames
from ..core.errors import HdrError
from ..core.planes import as_stack
from ..core.sensor import Sensor
from ..core.types import Stack
from . import frames
from .folder import files_in
from .header import Shot
from .opening import SUFFIXES as STACK_SUFFIXES
from .opening import open_stack
from .source import Source, unnamed
from .timing import by_hand_for, find_timing, name_order
from .unchecked import Layout, Unchecked, from_stack, untimed, with_colour


def from_arrays(
    arrays: Sequence[Stack],
    names: Sequence[str],
    paths: Sequence[Path | None],
    rgb: bool,
    *,
    times: Any = None,
    axis: Any = None,
    interleaved: int | None = None,
    colour: bool = True,
) -> Unchecked:
    """One frame in each array, or one array that is a stack. The arrays are never changed.

    A stack that was put together from files has a path for each frame.
    """
    arrays, path = [as_stack(array) for array in arrays], paths[0]
    if len(arrays) == 1:
        files = files_in(path, frames.SUFFIXES) if path and path.is_dir() else paths
        if len(files) != len(arrays[0]) or arrays[0].ndim != 3 + rgb:
            source = _as_stored(arrays[0], rgb, path)
            file = path if path and path.is_file() else None
            return from_stack(source, names[0], times, Layout(axis, interleaved, colour), file)
        data, paths = arrays[0], files
        names = [f"frame {n}" for n in range(len(data))]
    else:
        for name, array in zip(names, arrays):
            if array.shape != arrays[0].shape:
                raise HdrError(
                    f"{name} has the shape {array.shape}, but {names[0]} {arrays[0].shape}. Use "
                    "frames of one size."
                )
        data = as_frames(arrays)
    known = [p for p in paths if p and p.is_file() and p.suffix.lower() in frames.SUFFIXES]
    known = known if len(set(known)) == len(data) else []
    names = [p.name for p in known] or names
    headers = [frames.read_header(path) for path in known]
    shots = [header.shot for header in headers] or [Shot()] * len(data)
    timing = (
        find_timing(known[0].parent if known else None, names, shots)
        if times is None
        else by_hand_for(times, names, name_order(names))
    )
    stated, steps = (headers[0].sensor, headers[0].steps) if headers else (Sensor(), {})
    stated = Sensor() if stated.linear else stated  # the arrays are not the RAW file's counts
    sensor = replace(stated, f_number=shots[0].f_number, iso=shots[0].iso)
    source = with_colour(replace(unnamed(data, rgb), steps=steps, sensor=sensor), names[0], colour)
    bracket = untimed(source, names=names, paths=tuple(known))
    return Unchecked(bracket, timing, shots, sort=len(arrays) > 1)


def _as_stored(stack: Stack, rgb: bool, path: Path | None) -> Source:
    """With the axes and times that its file gives, if it came from one."""
    if path and path.is_file() and path.suffix.lower() in STACK_SUFFIXES:
        stored = open_stack(path, lazy=True)
        if stored.data.shape == stack.shape:
            return replace(stored, data=stack)
    return unnamed(stack, rgb)
