"""Putting a bracket's frames together, from a file each or from one stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core import limits
from ..core.alpha import alpha_note
from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.notes import Note, fact
from ..core.threads import in_parallel
from . import frames, opening, raw
from .agreeing import check_alike, disagreements, turned_alike
from .header import Header, Shot
from .quantities import time_in_name
from .source import Source, joined
from .stacks import Axis, exposures_first
from .timing import GivenTimes, Timing, by_hand, find_timing, of_first_plane

_MOST_SAMPLES = 4  # of a pixel in a single frame


@dataclass(frozen=True)
class Layout:
    """What the user says about how the frames are stored. See `load_bracket`."""

    axis: Axis = None
    interleaved: int | None = None
    colour: bool = True


@dataclass(frozen=True, eq=False)
class Unchecked:
    """Frames as they were read, and what is known of their times. The bracket's own are all 1."""

    bracket: Bracket
    timing: Timing
    shots: Sequence[Shot] = ()
    sort: bool = True  # which reorders NumPy frames in place, so they must be nobody else's


def untimed(source: Source, names: Sequence[str], paths: Sequence[Path]) -> Bracket:
    """Of a source whose first axis is the exposure, and whose planes come last."""
    rgb = "S" in source.axes
    return Bracket(
        source.data,
        np.ones(len(source.data)),
        rgb=rgb,
        names=names,
        notes=source.notes,
        paths=tuple(paths),
        sidecars=source.files,
        sensor=source.sensor if rgb else replace(source.sensor, matrix=None),
        space=source.space(1),
    )


def with_colour(source: Source, name: str, colour: bool) -> Source:
    """With its planes last: as colour without alpha, or as channels."""
    if not colour:
        return source.not_colour()
    if (alpha := source.alpha) is not None:
        source = source.noting(alpha_note(name, alpha))
    return source.planes_last()


def check_shapes(names: Sequence[str], shapes: Sequence[tuple[int, ...]]) -> None:
    for name, shape in zip(names, shapes):
        if shape != shapes[0]:
            raise HdrError(
                f"{name} has the shape {shape}, but {names[0]} {shapes[0]}. Use frames of one size."
            )


def names_of(headers: Sequence[Header]) -> list[str]:
    return [header.path.name for header in headers]


def from_files(headers: list[Header], timing: Timing, notes: list[Note], colour: bool) -> Unchecked:
    """Each file is one exposure: a frame, or a stack of them."""
    folder = headers[0].path.parent.name
    first_shot = headers[0].shot  # to whose aperture and ISO the times refer
    _refuse_one_frame(headers)
    limits.check_frames(folder, len(headers))
    headers, turned = turned_alike(headers)
    check_alike(headers)
    if timing.values is not None:  # so that each frame is decoded straight into its place
        order = timing.darkest_first()
        headers = [headers[n] for n in order]
        timing = timing.part(order)

    if all(header.is_stack for header in headers):
        source = _of_stacks(headers, colour)
    elif colour:
        source = _of_frames(headers, folder)
    else:
        source = _of_channels(headers, folder)
    source = replace(
        source,
        sensor=replace(source.sensor, f_number=first_shot.f_number, iso=first_shot.iso),
        notes=(*notes, *turned, *source.notes, *disagreements(headers)),
    )
    bracket = untimed(source, names_of(headers), [header.path for header in headers])
    return Unchecked(bracket, timing, [header.shot for header in headers])


def _refuse_one_frame(headers: list[Header]) -> None:
    if len(headers) > 1:
        return
    text = f"{headers[0].path} is one frame. A bracket needs at least two: give them all."
    if headers[0].is_raw:
        text += " To open one RAW file, use read, tonemap or convert."
    raise HdrError(text)


def _of_frames(headers: list[Header], folder: str) -> Source:
    """In colour if any of them is."""
    first = headers[0]
    rgb = any(header.rgb for header in headers)
    shape = (len(headers), *first.size, 3) if rgb else (len(headers), *first.size)
    limits.check_memory(folder, shape, first.dtype.itemsize)
    data = np.empty(shape, first.dtype)
    in_parallel(lambda n: frames.read_pixels(headers[n], data[n]), range(len(data)))
    sensor = raw.shared_sensor(data, headers) if first.is_raw else first.sensor
    source = Source(data, "QYXS" if rgb else "QYX", first.steps, sensor=sensor)
    return source.noting(*_what_is_left_out(headers))


def _what_is_left_out(headers: list[Header]) -> list[Note]:
    """Further pages, and alpha. If that is a channel, the last frame is likeliest to show it."""
    stacks = [header for header in headers if header.is_stack]
    notes = [fact("pages", f"Only the first page of {name} is used.") for name in names_of(stacks)]
    if with_alpha := [header for header in headers if header.samples not in (0, 1, 3)]:
        last = with_alpha[-1]
        notes.append(alpha_note(last.path.name, frames.read_samples(last)[..., -1]))
    return notes


def _of_channels(headers: list[Header], folder: str) -> Source:
    """With each sample of a pixel as a channel."""
    first = headers[0]
    if first.is_raw:
        raise HdrError(f"{first.path.name} is camera RAW. Leave the setting colour on.")
    limits.check_memory(folder, (len(headers), *first.size, _MOST_SAMPLES), first.dtype.itemsize)
    images = in_parallel(frames.read_samples, headers)
    check_shapes(names_of(headers), [image.shape for image in images])
    return Source(np.stack(images), "QYXS", first.steps).not_colour().squeezed()


def _of_stacks(headers: list[Header], colour: bool) -> Source:
    stacks = [
        with_colour(opening.open_stack(header.path, lazy=True), header.path.name, colour)
        for header in headers
    ]
    check_shapes(names_of(headers), [stack.data.shape for stack in stacks])
    whole = replace(joined(stacks, "Q"), times=None)
    joined_at = len(stacks[0].further)
    return exposures_first(whole, headers[0].path.parent.name, joined_at, interleaved=None)


def from_stack(
    source: Source, name: str, path: Path | None, times: GivenTimes | None, layout: Layout
) -> Unchecked:
    """`name` is that of its file or its layer. A list of times is looked for beside `path`."""
    source = with_colour(source, name, layout.colour)
    source = exposures_first(source, name, layout.axis, layout.interleaved)
    limits.check_frames(name, len(source.data))
    names = _frame_names(source)
    timing = _timing_of_stack(source, path, names) if times is None else by_hand(times, names)
    return Unchecked(untimed(source, names, [path] if path else []), timing)


def _frame_names(source: Source) -> Sequence[str]:
    """The slices' labels or the channels' names, if each holds a time. Else numbers."""
    count = len(source.data)
    titles = source.labels
    if not titles and source.axes[0] == "C":
        titles = source.channels
    if len(titles) == count and all(map(time_in_name, titles)):
        return titles
    return [f"frame {n}" for n in range(count)]


def _timing_of_stack(source: Source, path: Path | None, names: Sequence[str]) -> Timing:
    """The first plane's times stand for its metadata. If they win, each plane keeps its own."""
    folder = path.parent if path else None
    if source.times is None:
        return find_timing(folder, names, [Shot()] * len(names))
    shots = [Shot(time, source=source.times_source) for time in of_first_plane(source.times)]
    timing = find_timing(folder, names, shots)
    if timing.source == source.times_source and source.times.ndim > 1:
        return replace(timing, sets=source.times)
    return timing
