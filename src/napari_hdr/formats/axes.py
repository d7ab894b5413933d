"""Naming a stack's axes as OME's formats demand, and giving its pixel size as a density."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.errors import HdrError
from ..core.space import POSITION, Space
from ..core.types import Stack
from ..core.units import unit_of
from .stored import OwnRecord, Stored

CENTIMETRES = 100  # in a metre
_MOST_PER_METRE = 2**31 - 1  # what the integers of PNG and TIFF hold
_KINDS_OF_UNIT = {"T": "time", "Z": "length", "Y": "length", "X": "length"}  # by OME's schemas


class Density(NamedTuple):
    """Pixels in a metre."""

    across: float
    down: float


def space_of(stored: Stored) -> Space:
    """With an entry for each axis, even where nothing is known."""
    space = stored.space
    count = stored.data.ndim - 1 if stored.rgb else stored.data.ndim
    unnamed = "YX".rjust(count, "Q")
    if len(space.scale) != count:
        return Space(unnamed, (1.0,) * count, ("",) * count)
    return space if len(space.axes) == count else replace(space, axes=unnamed)


def lettered(stored: Stored) -> Space:
    """The space of one position, with only the letters, units and names that OME allows."""
    space = space_of(stored)
    if POSITION in space.axes:
        space = space.without(space.axes.index(POSITION))
    allowed = "TZ" if stored.rgb else "TZC"  # colour takes up C
    further = space.axes[:-2]
    if len(further) > len(allowed):
        raise HdrError(
            f"OME holds the axes {allowed}YX, and this stack has {len(space.axes)}. "
            "Save it in parts."
        )
    axes = _renamed(further, allowed) + "YX"
    units = tuple(_if_it_suits(axis, unit) for axis, unit in zip(axes, space.units))
    lengths = dict(zip(axes, positions_of(stored.data, stored)[0].shape))
    has_all_names = len(space.channels) == lengths.get("C", 1)
    return replace(space, axes=axes, units=units, channels=space.channels if has_all_names else ())


def _renamed(axes: str, allowed: str) -> str:
    """An axis whose letter is not allowed, or is taken, gets the first that is free."""
    free = [letter for letter in allowed if letter not in axes]
    named = ""
    for letter in axes:
        named += letter if letter in allowed and letter not in named else free.pop(0)
    return named


def _if_it_suits(axis: str, text: str) -> str:
    """The unit's symbol, if it is of the kind that the axis may have."""
    unit = unit_of(text)
    return unit.symbol if unit and unit.kind == _KINDS_OF_UNIT.get(axis) else ""


def positions_of(image: Stack, stored: Stored) -> list[Stack]:
    """OME's formats have no axis of positions: each is an image of its own."""
    axes = space_of(stored).axes
    if POSITION not in axes:
        return [image]
    return list(np.moveaxis(image, axes.index(POSITION), 0))


def as_it_was_written(image: Stack, own: OwnRecord, rgb: bool) -> Stack:
    """With the positions, which are read first, in the place that our record gives them."""
    axes = own.get("axes", "")
    count = image.ndim - 1 if rgb else image.ndim
    if POSITION not in axes or len(axes) != count:
        return image
    return np.moveaxis(image, 0, axes.index(POSITION))


def pixels_per_metre(space: Space) -> Density | None:
    """None if the pixel's size is unknown, or beyond what a file's tags hold."""
    if space.pixel_in_metres is None:
        return None
    height, width = space.pixel_in_metres
    if not all(1 / _MOST_PER_METRE < size <= 1 for size in (height, width)):
        return None
    return Density(across=1 / width, down=1 / height)


def resolution_tags(space: Space) -> dict[str, object]:
    """As tifffile takes them."""
    density = pixels_per_metre(space)
    if density is None:
        return {}
    resolution = density.across / CENTIMETRES, density.down / CENTIMETRES
    return {"resolution": resolution, "resolutionunit": "CENTIMETER"}
