"""What OME-XML says about each image (the schema of 2016-06)."""

import math
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from ..core.errors import HdrError
from ..core.types import Array
from ..core.units import symbol_of, unit_of
from .header import number, positive
from .source import Source, Steps

TIMES_SOURCE = "OME planes"


def parse(text: str | bytes | None) -> Element | None:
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


def files_of(root: Element | None, path: Path) -> tuple[Path, ...]:
    """The other files that hold its planes. Its own may have been renamed."""
    links = [] if root is None else root.findall(".//{*}TiffData/{*}UUID")
    own = None if root is None else root.get("UUID")
    names = [link.get("FileName") for link in links if link.text != own]
    return tuple(path.parent / name for name in dict.fromkeys(names) if name and name != path.name)


def described(source: Source, image: Element) -> Source:
    """With an Image element's steps, channels and exposure times."""
    pixels = image.find("{*}Pixels")
    if pixels is None:
        return source
    names = [channel.get("Name") for channel in pixels.findall("{*}Channel")]
    channels = tuple(name or f"channel {n}" for n, name in enumerate(names)) if any(names) else ()
    source = replace(source, steps=_steps(pixels), channels=channels)
    times = _by_plane(pixels, "ExposureTime", math.prod(source.further_shape))
    if times is None or not (times > 0).any():
        return source
    times = np.where(times > 0, times, np.nan).reshape(source.further_shape)
    return replace(source, times=times, times_source=TIMES_SOURCE)


def _order(pixels: Element) -> str:
    """The further axes, from the slowest."""
    return pixels.get("DimensionOrder", "XYZCT")[:1:-1]


def _by_plane(pixels: Element, key: str, count: int) -> Array | None:
    """A time in seconds for each plane, or NaN. None unless there are `count` planes."""
    planes = [plane for plane in pixels.findall("{*}Plane") if key in plane.attrib]
    sizes = {axis: int(pixels.get(f"Size{axis}", 1)) for axis in _order(pixels)}
    if (channel := pixels.find("{*}Channel")) is not None:
        sizes["C"] = max(sizes["C"] // int(channel.get("SamplesPerPixel", 1)), 1)
    if not planes or math.prod(sizes.values()) != count:
        return None
    seconds = np.full(tuple(sizes.values()), np.nan)
    for plane in planes:
        unit = unit_of(plane.get(f"{key}Unit", "s"))
        if unit is None or unit.kind != "time":
            raise ValueError(f"its {key} is in {plane.get(f'{key}Unit')!r}, which is no time")
        index = tuple(int(plane.get(f"The{axis}", 0)) for axis in sizes)
        value = number(plane.get(key))
        if value is not None and all(n < size for n, size in zip(index, seconds.shape)):
            seconds[index] = value * unit.size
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
        moment, unit = number(plane.get("DeltaT")), unit_of(plane.get("DeltaTUnit", "s"))
        if moment is not None and unit and plane.get("TheZ", "0") == plane.get("TheC", "0") == "0":
            moments[int(plane.get("TheT", 0))] = moment * unit.size
    if len(moments) < 2:
        return None
    points, seconds = np.array(sorted(moments.items())).T
    return positive(np.median(np.diff(seconds) / np.diff(points)))
