"""The synthetic scenes by name, and a ball that can cross any of them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.errors import unknown
from ..core.types import Array
from .night import night
from .room import room
from .specimens import beads, cells, spot

SCENES: dict[str, Callable[[], Array]] = {
    "room": room,
    "night": night,
    "cells": cells,
    "beads": beads,
    "spot": spot,
}

# Chosen by eye.
_RADII_ACROSS = 13  # of the ball, in the shorter side
_RED_STRIPE = (2.2, 0.25, 0.1)
_PALE_STRIPE = (1.8, 1.8, 1.5)


@cache
def scene(name: str) -> Array:
    """Drawn once and shared, so it cannot be written to."""
    if name not in SCENES:
        raise unknown("scene", name, SCENES)
    image = SCENES[name]()
    image.flags.writeable = False
    return image


def with_ball(plane: Array, moment: float, level: float) -> Array:
    """A striped ball flies in an arc from left to right, as `moment` goes from −0.5 to 0.5."""
    height, width, channels = plane.shape
    radius = min(height, width) / _RADII_ACROSS
    centre_row = (0.6 + 0.25 * moment**2) * height
    centre_column = (0.5 + 0.45 * moment) * width
    rows, columns = np.ogrid[:height, :width]
    down = (rows - centre_row) / radius
    across = (columns - centre_column) / radius
    inside = down**2 + across**2 < 1

    diagonal = (across + down)[inside, None]
    stripes = np.where(np.sin(6 * diagonal) > 0, _RED_STRIPE, _PALE_STRIPE)
    shading = 1 - 0.3 * diagonal
    plane = plane.copy()
    plane[inside] = level * stripes[:, :channels] * shading
    return plane
