"""Putting a bracket's frames together, from a file each or from one stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import limits
from ..core.alpha import alpha_note
from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.notes import Note, fact
from ..core.threads import in_parallel
from . import frames, opening, raw
from .agreeing import disagreements, turned_alike
from .folder import check_alike
from .header import Header, Shot
from .quantities import time_in_name
from .source import Source, joined
from .stacks import exposures_first
from .timing import Timing, by_hand, find_timing


@dataclass(frozen=True)
class Layout:
    """What the user says about how the frames are stored. See `load_bracket`."""

    axis: Any = None
    interleaved: int | None = None
    colour: bool = True


@dataclass(frozen=True, eq=False)
class Unchecked:
    """Frames as they were read, and what is known of their times. The bracket's own are all 1."""

    bracket: Bracket
    timing: Timing
    shots: Sequence[Shot] = ()
    sort: bool = True  # which reorders NumPy frames in place, so they must be nobody else's


def untimed(source: Source, **fields: Any) -> Bracket:
    """Of a source whose first axis is the exposure, and whose planes come last."""
    return Bracket(
        source.data,
        np.ones(len(source.data)),
        rgb="S" in source.axes,
        space=source.space(1),
        sensor=source.sensor if "S" in source.axes else replace(source.sensor, matrix=None),
        notes=source.notes,
        sidecars=source.files,
        **fields,
    )


def from_files(headers: list[Header], timing: Timing, notes: list[Note], colour: bool) -> Unchecked:
    name, first = headers[0].path.parent.name, headers[0].shot
    if len(headers) < 2:
        raw_hint = " To open one RAW file, use read, tonemap or convert."
        raise HdrError(
            f"{headers[0].path} is one frame. A bracket needs at least two: give them all."
            + (raw_hint if headers[0].sensor.linear else "")
        )
    limits.check_frames(name, len(headers))
    headers, turned = turned_alike(headers)
    check_alike(headers)
    if timing.values is not None:  # so that each frame is decoded straight into its place
        order = np.argsort(timing.values * timing.brightening, kind="stable").tolist()
        headers, timing = [headers[n] for n in order], timing.part(order)
    if all(header.pages > 1 for header in headers):
        source = _of_stacks(headers, colour)
    else:
        source = _of_frames(headers, name) if colour else _of_channels(headers, name)
    source = replace(
        source,
        sensor=replace(source.sensor, f_number=first.f_number, iso=first.iso),
        notes=(*notes, *turned, *source.notes, *disagreements(headers)),
    )
    paths = tuple(header.path for header in headers)
    bracket = untimed(source, names=[path.name for path in paths], paths=paths)
    return Unchecked(bracket, timing, [header.shot for header in headers])


def _of_frames(headers: list[Header], name: str) -> Source:
    rgb = any(len(header.shape) == 3 for header in headers)
    shape = (len(headers), *headers[0].size, 3) if rgb else (len(headers), *headers[0].size)
    limits.check_memory(name, shape, headers[0].dtype.itemsize)
    data = np.empty(shape, headers[0].dtype)
    in_parallel(lambda n: frames.read_pixels(headers[n], data[n]), range(len(data)))
    paged = [header.path.name for header in headers if header.pages > 1]
    notes = [fact("pages", f"Only the first page of {name} is used.") for name in paged]
    if with_alpha := [header for header in headers if header.samples not in (0, 1, 3)]:
        last = with_alpha[-1]
        notes.append(alpha_note(last.path.name, frames.read_samples(last)[..., -1]))
    sensor = raw.shared_sensor(data, headers) if headers[0].sensor.linear else headers[0].sensor
    return Source(data, "QYXS"[: data.ndim], headers[0].steps, sensor=sensor, notes=tuple(notes))


def _of_channels(headers: list[Header], name: str) -> Source:
    """With each sample of a pixel as a channel."""
    if headers[0].sensor.linear:
        raise HdrError(f"{headers[0].path.name} is camera RAW. Leave the setting colour on.")
    limits.check_memory(name, (len(headers), *headers[0].size, 4), headers[0].dtype.itemsize)
    images = in_parallel(frames.read_samples, headers)
    _check_shapes(headers, [image.shape for image in images])
    return Source(np.stack(images), "QYXS", headers[0].steps).not_colour().squeezed()


def _of_stacks(headers: list[Header], colour: bool) -> Source:
    stacks = [opening.open_stack(header.path, lazy=True) for header in headers]
    stacks = [with_colour(s, header.path.name, colour) for s, header in zip(stacks, headers)]
    _check_shapes(headers, [stack.data.shape for stack in stacks])
    whole = replace(joined(stacks, "Q"), times=None)
    return exposures_first(whole, headers[0].path.parent.name, len(stacks[0].further), None)


def _check_shapes(headers: list[Header], shapes: list[tuple[int, ...]]) -> None:
    for header, shape in zip(headers, shapes):
        if shape != shapes[0]:
            raise HdrError(
                f"{header.path.name} has the shape {shape}, but {headers[0].path.name} "
                f"{shapes[0]}. Use frames of one size."
            )


def with_colour(source: Source, name: str, colour: bool) -> Source:
    """With its planes last: as colour without alpha, or as channels."""
    if not colour:
        return source.not_colour()
    if (alpha := source.alpha) is not None:
        source = replace(source, notes=(*source.notes, alpha_note(name, alpha)))
    return source.planes_last()


def from_stack(
    source: Source, place: Path | str, times: Any, layout: Layout, path: Path | None = None
) -> Unchecked:
    """`place` is the file; or the name of a layer, whose frames are then kept in their order."""
    path, name = (place, place.name) if isinstance(place, Path) else (path, place)
    source = with_colour(source, name, layout.colour)
    source = exposures_first(source, name, layout.axis, layout.interleaved)
    count, own = len(source.data), source.times
    limits.check_frames(name, count)
    names: Sequence[str] = [f"frame {n}" for n in range(count)]
    titles = source.labels or (source.channels if source.axes[0] == "C" else ())
    if len(titles) == count and all(map(time_in_name, titles)):
        names = titles
    if times is not None:
        timing = by_hand(times, names)
    else:
        first = [None] * count if own is None else own.reshape(count, -1)[:, 0]
        shots = [Shot(time, source=source.times_source) for time in first]
        timing = find_timing(path and path.parent, names, shots)
        if own is not None and timing.source == source.times_source:
            timing = replace(timing, sets=own if own.ndim > 1 else None)
    bracket = untimed(source, names=names, paths=(path,) if path else ())
    return Unchecked(bracket, timing, sort=isinstance(place, Path))
