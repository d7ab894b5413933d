"""Naming a stack's axes as OME's formats demand, and giving its pixel size as a density."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import HdrError
from ..core.space import POSITION, Space
from ..core.types import Stack
from ..core.units import unit_of
from .stored import Stored

_MOST_PER_METRE = 2**31 - 1  # what the integers of PNG and TIFF hold


def space_of(stored: Stored) -> Space:
    """With an entry for each axis, even where nothing is known."""
    count, space = stored.data.ndim - stored.rgb, stored.space
    unnamed = "YX".rjust(count, "Q")
    if len(space.scale) != count:
        return Space(unnamed, (1.0,) * count, ("",) * count)
    return space if len(space.axes) == count else replace(space, axes=unnamed)


def lettered(stored: Stored) -> Space:
    """Of one position. Axes that have no name among T, Z and C take the first that is free."""
    space = space_of(stored)
    if POSITION in space.axes:
        space = space.without(space.axes.index(POSITION))
    further, allowed = space.axes[:-2], "TZ" if stored.rgb else "TZC"
    if len(further) > len(allowed):
        raise HdrError(
            f"OME holds the axes {allowed}YX, and this stack has {len(space.axes)}. "
            "Save it in parts."
        )
    free = [axis for axis in allowed if axis not in further]
    named = [
        a if a in allowed and a not in further[:n] else free.pop(0) for n, a in enumerate(further)
    ]
    axes = "".join(named) + "YX"
    units = tuple(_if_it_suits(axis, unit) for axis, unit in zip(axes, space.units))
    shape = positions_of(stored.data, stored)[0].shape
    has_all_names = len(space.channels) == dict(zip(axes, shape)).get("C", 1)
    return replace(space, axes=axes, units=units, channels=space.channels if has_all_names else ())


def _if_it_suits(axis: str, text: str) -> str:
    """The unit's symbol. The schemas allow only a time on T, and only a length on Z, Y and X."""
    unit, kind = unit_of(text), {"T": "time", "C": None}.get(axis, "length")
    return unit.symbol if unit and unit.kind == kind else ""


def positions_of(image: Stack, stored: Stored) -> list[Stack]:
    """OME's formats have no axis of positions: each is an image of its own."""
    at = space_of(stored).axes.find(POSITION)
    return [image] if at < 0 else list(np.moveaxis(image, at, 0))


def as_it_was_written(image: Stack, own: dict[str, Any], rgb: bool) -> Stack:
    """With the positions, which are read first, in the place that our record gives them."""
    axes = own.get("axes", "")
    fits = POSITION in axes and len(axes) == image.ndim - rgb
    return np.moveaxis(image, 0, axes.index(POSITION)) if fits else image


def pixels_per_metre(space: Space) -> tuple[float, float] | None:
    """Across and down."""
    height, width = space.pixel_in_metres or (0, 0)
    held = all(1 / _MOST_PER_METRE < size <= 1 for size in (height, width))
    return (1 / width, 1 / height) if held else None


def resolution_tags(space: Space) -> dict[str, Any]:
    """As tifffile takes them."""
    if (density := pixels_per_metre(space)) is None:
        return {}
    return {"resolution": (density[0] / 100, density[1] / 100), "resolutionunit": "CENTIMETER"}
