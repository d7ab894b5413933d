"""Between images and OpenEXR's channels, which are named like "R", "Y" and "diffuse.G"."""

from typing import NamedTuple

import numpy as np
import OpenEXR

from ..core.colour import CIE_XYZ, REC709, from_xyz, rgb_to_xyz, to_rec709
from ..core.types import Array

_SAME_PRIMARIES = 1e-3  # in x and y


class Window(NamedTuple):
    """The pixels that a part holds: its data window."""

    top: int
    left: int
    height: int
    width: int

    @classmethod
    def of(cls, part: OpenEXR.Part) -> "Window":
        first, last = part.header["dataWindow"]
        left, top = first.tolist()
        right, bottom = last.tolist()
        return cls(top, left, bottom - top + 1, right - left + 1)


def as_channels(name: str, image: Array) -> dict[str, Array]:
    """The file's own colour or luminance has the name ""."""
    if image.ndim == 2:
        return {name or "Y": image}
    if not name:
        return {"RGB": image}  # which the library splits
    return {
        f"{name}.{letter}": np.ascontiguousarray(image[..., channel])
        for channel, letter in enumerate("RGB")
    }


def images_in(part: OpenEXR.Part) -> dict[str, Array]:
    """Channels gathered into images. The part's own colour or luminance has the name ""."""
    window = Window.of(part)
    primaries = tuple(part.header.get("chromaticities", REC709))
    planes = {name: _full_size(channel, window) for name, channel in part.channels.items()}
    if {"Y", "RY", "BY"} <= planes.keys():
        planes |= _from_chroma(planes.pop("Y"), planes.pop("RY"), planes.pop("BY"), primaries)

    images = {}
    for prefix in _colour_prefixes(planes):
        absent = np.zeros((window.height, window.width), np.float32)
        colour = np.stack([planes.pop(prefix + letter, absent) for letter in "RGB"], -1)
        images[prefix.removesuffix(".")] = _in_rec709(colour, primaries)
    if "" not in images and "Y" in planes:
        images[""] = planes.pop("Y")
    for name, plane in planes.items():
        images["alpha" if name == "A" else name] = plane
    return images


def _colour_prefixes(planes: dict[str, Array]) -> list[str]:
    """Those, such as "" and "diffuse.", that have at least two of R, G and B."""
    prefixes = {name[:-1] for name in planes if len(name) == 1 or name[:-1].endswith(".")}
    return [
        prefix
        for prefix in sorted(prefixes)
        if sum(prefix + letter in planes for letter in "RGB") >= 2
    ]


def _from_chroma(y: Array, ry: Array, by: Array, primaries: tuple[float, ...]) -> dict[str, Array]:
    """RY is (R − Y) / Y, and BY is (B − Y) / Y. Green is the rest of the luminance."""
    of_red, of_green, of_blue = rgb_to_xyz(primaries)[1].astype(np.float32)
    red = (ry + 1) * y
    blue = (by + 1) * y
    return {"R": red, "G": (y - of_red * red - of_blue * blue) / of_green, "B": blue}


def _in_rec709(colour: Array, primaries: tuple[float, ...]) -> Array:
    """XYZ is stored under the name RGB. Its white is a convention, and no light's colour."""
    if np.allclose(primaries, CIE_XYZ, atol=_SAME_PRIMARIES):
        return from_xyz(colour)
    return to_rec709(colour, primaries)


def _full_size(channel: OpenEXR.Channel, window: Window) -> Array:
    """A channel, such as chroma, may have a sample for only every so many pixels."""
    plane = channel.pixels.astype(np.float32, copy=False)
    plane = _stretched(plane, channel.ySampling, window.height, axis=0)
    return _stretched(plane, channel.xSampling, window.width, axis=1)


def _stretched(plane: Array, step: int, length: int, axis: int) -> Array:
    """Straight from each sample to the next, and level after the last."""
    if step <= 1:
        return plane
    places = np.minimum(np.arange(length) / step, plane.shape[axis] - 1)
    before = plane.take(np.floor(places).astype(int), axis)
    after = plane.take(np.ceil(places).astype(int), axis)
    share = np.expand_dims(places % 1, 1 - axis).astype(np.float32)
    return before + (after - before) * share
