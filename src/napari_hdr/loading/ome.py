"""What OME-XML says about each image (the schema of 2016-06)."""

import math
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from ..core.errors import HdrError
from ..core.types import Array
from ..core.units import symbol_of, unit_of
from .header import Steps
from .source import Source
from .values import number, positive

TIMES_SOURCE = "OME planes"


def parse(text: str | bytes | None) -> Element | None:
    """None if there is no XML, or it is damaged."""
    try:
        return fromstring(text or "")
    except ParseError:
        return None


def metadata_file(root: Element | None, path: Path) -> Path | None:
    """The file that describes this one, if it holds pixels only."""
    pointer = None if root is None else root.find("{*}BinaryOnly")
    if pointer is None:
        return None
    found = path.with_name(Path(pointer.get("MetadataFile") or "?").name)
    if not found.is_file():
        raise HdrError(f"{path.name} is described by {found.name}, which is missing. Copy it too.")
    return found


def files_of(root: Element, path: Path) -> tuple[Path, ...]:
    """The other files that hold its planes. Its own may have been renamed."""
    links = root.findall(".//{*}TiffData/{*}UUID")
    names = [link.get("FileName") for link in links if link.text != root.get("UUID")]
    return tuple(path.parent / name for name in dict.fromkeys(names) if name and name != path.name)


def described(source: Source, image: Element) -> Source:
    """With an Image element's steps, channels and exposure times."""
    pixels = image.find("{*}Pixels")
    if pixels is None:
        return source
    source = replace(source, steps=_steps(pixels), channels=_channel_names(pixels))
    times = _exposure_times(pixels, math.prod(source.further_shape))
    if times is None or not (times > 0).any():
        return source
    times = np.where(times > 0, times, np.nan).reshape(source.further_shape)
    return replace(source, times=times, times_source=TIMES_SOURCE)


def _channel_names(pixels: Element) -> tuple[str, ...]:
    names = [channel.get("Name") for channel in pixels.findall("{*}Channel")]
    if not any(names):
        return ()
    return tuple(name or f"channel {n}" for n, name in enumerate(names))


def _further_sizes(pixels: Element) -> dict[str, int]:
    """By axis, from the slowest. SizeC counts a colour channel's samples, which share a plane."""
    fastest_first = pixels.get("DimensionOrder", "XYZCT")[len("XY") :]
    sizes = {axis: int(pixels.get(f"Size{axis}", 1)) for axis in reversed(fastest_first)}
    if (channel := pixels.find("{*}Channel")) is not None:
        sizes["C"] = max(sizes["C"] // int(channel.get("SamplesPerPixel", 1)), 1)
    return sizes


def _exposure_times(pixels: Element, count: int) -> Array | None:
    """Seconds for each plane, or NaN. None unless there are `count` planes."""
    planes = [plane for plane in pixels.findall("{*}Plane") if "ExposureTime" in plane.attrib]
    sizes = _further_sizes(pixels)
    if not planes or math.prod(sizes.values()) != count:
        return None
    seconds = np.full(tuple(sizes.values()), np.nan)
    for plane in planes:
        symbol = plane.get("ExposureTimeUnit", "s")
        unit = unit_of(symbol)
        if unit is None or unit.kind != "time":
            raise ValueError(f"its ExposureTime is in {symbol!r}, which is no time")
        place = tuple(int(plane.get(f"The{axis}", 0)) for axis in sizes)
        value = number(plane.get("ExposureTime"))
        if value is not None and all(n < size for n, size in zip(place, seconds.shape)):
            seconds[place] = value * unit.size
    return seconds


def _steps(pixels: Element) -> Steps:
    steps = {}
    for axis in "ZYX":
        if step := positive(pixels.get(f"PhysicalSize{axis}")):
            steps[axis] = step, symbol_of(pixels.get(f"PhysicalSize{axis}Unit", "µm"))
    if step := positive(pixels.get("TimeIncrement")):
        steps["T"] = step, symbol_of(pixels.get("TimeIncrementUnit", "s"))
    elif step := _interval(pixels):
        steps["T"] = step, "s"
    return steps


def _interval(pixels: Element) -> float | None:
    """Micro-Manager and Bio-Formats often give each plane's moment, and no increment."""
    moments = {}
    for plane in pixels.findall("{*}Plane"):
        moment = number(plane.get("DeltaT"))
        unit = unit_of(plane.get("DeltaTUnit", "s"))
        begins_a_time_point = plane.get("TheZ", "0") == plane.get("TheC", "0") == "0"
        if begins_a_time_point and moment is not None and unit:
            moments[int(plane.get("TheT", 0))] = moment * unit.size
    if len(moments) < 2:
        return None
    points, seconds = np.array(sorted(moments.items())).T
    return positive(np.median(np.diff(seconds) / np.diff(points)))
