"""Synthetic scenes, and the sample brackets that are shot of them."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import ndimage

from ..core.errors import unknown
from ..core.types import Array, floats
from .room import grain, room


def night(height: int = 480, width: int = 720) -> Array:
    """A street of houses under three lamps, in cd/m²."""
    chance = np.random.default_rng(4)
    y, x = np.mgrid[:height, :width].astype(np.float32) / width
    ground, rough = 0.52, 1 + 0.1 * grain((height, width), 1, 0)[..., None]
    lamps = [(0.17, 0.31), (0.52, 0.33), (0.86, 0.3)]
    light = np.sum([0.004 / (0.002 + (x - a) ** 2 + (y - b) ** 2) ** 1.3 for a, b in lamps], 0)
    light = light[..., None] * floats([1, 0.72, 0.4]) + floats([0.015, 0.02, 0.035])
    image = floats([0.012, 0.022, 0.06]) * (1 + 5 * y[..., None])
    image[chance.random((height, width)) < 0.0005] = 1.5
    left = 0.0
    while left < 1:
        wide, top = chance.uniform(0.08, 0.16), chance.uniform(0.1, 0.3)
        house = (x >= left) & (x < left + wide - 0.006) & (y > top)
        image[house] = (light * rough)[house] * chance.uniform(0.16, 0.3, 3)
        across, down = (x - left) / wide * 4, (y - top) / 0.05
        panes = house & (np.abs(across % 1 - 0.47) < 0.22) & (np.abs(down % 1 - 0.6) < 0.26)
        rooms = np.where(chance.random((4, 16)) < 0.35, chance.uniform(1, 14, (4, 16)), 0.006)
        image[panes] = rooms[across[panes].astype(int), down[panes].astype(int), None] * (
            1,
            0.8,
            0.5,
        )
        left += wide
    pools = sum(np.exp(-(((x - a) / 0.11) ** 2) - ((y - 0.57) / 0.05) ** 2) for a, _ in lamps)
    street = (0.2 * light + np.multiply.outer(pools, (2.2, 1.6, 0.9))) * rough**2
    street[(np.abs(y - 0.61) < 0.003) & (x * 12 % 1 < 0.5)] *= 4
    image[y > ground] = street[y > ground]
    for a, b in lamps:
        image[(np.abs(x - a) < 0.003) & (y > b) & (y < 0.56)] = 0.006
        image[np.hypot(x - a, y - b) < 0.009] = (9000, 7000, 4200)
    return ndimage.gaussian_filter(image.astype(np.float32), (0.55, 0.55, 0))


def cells(instants: int = 8, side: int = 256) -> Array:
    """(time, row, column): drifting, fading cells whose brightness spans four orders."""
    chance = np.random.default_rng(2)
    y, x = np.mgrid[:side, :side].astype(np.float32)
    places = (np.mgrid[:5, :5].reshape(2, -1).T + chance.uniform(0.3, 0.7, (25, 2))) * side / 5
    speckle = 1 + 0.2 * grain((side, side), 1.2, 1).clip(-3, 3)
    movie = np.ones((instants, side, side), np.float32)
    for place, level in zip(places, chance.permutation(np.geomspace(3, 20_000, 25))):
        drift, (tall, wide) = chance.normal(0, 0.8, 2), chance.uniform(9, 17, 2)
        for t, frame in enumerate(movie):
            dy, dx = y - float(place[0] + t * drift[0]), x - float(place[1] + t * drift[1])
            r2 = ((dy + 0.3 * dx) / float(tall)) ** 2 + (dx / float(wide)) ** 2
            frame += (
                float(level * 0.96**t)
                * (np.exp(-(r2.clip(0, 4) ** 3)) + 1.5 * np.exp(-9 * r2))
                * speckle
            )
    return movie


def beads(side: int = 256, count: int = 12) -> Array:
    """A few fluorescent beads over three orders of brightness. Almost every pixel is background."""
    places = np.random.default_rng(3).uniform(12, side - 12, (count, 2))
    peaks = np.geomspace(100, 100_000, count)
    return 1 + np.sum([_gaussian(side, at, 4.0, peak) for at, peak in zip(places, peaks)], 0)


def spot(side: int = 256) -> Array:
    """A laser spot with a waist of 8 pixels, on a faint background."""
    return 1 + _gaussian(side, np.array([0.47, 0.52]) * side, 8.0, 30_000)


def _gaussian(side: int, centre: Array, waist: float, peak: float) -> Array:
    y, x = np.ogrid[:side, :side]
    squared = (y - centre[0]) ** 2 + (x - centre[1]) ** 2
    return (peak * np.exp(-2 * squared / waist**2)).astype(np.float32)


SCENES: dict[str, Callable[[], Array]] = {
    "room": room,
    "night": night,
    "cells": cells,
    "beads": beads,
    "spot": spot,
}
SAMPLES: dict[str, tuple[str, dict[str, Any]]] = {
    "room": ("room", {"exposures": 7}),
    "hand-held": ("room", {"exposures": 7, "shake": 8.0, "mover": True}),
    "night": ("night", {"exposures": 7, "stops": 3.0, "flare": 1.0}),
    "cells": ("cells", {"exposures": 4, "stops": 3.0, "curve": "linear", "bits": 12}),
}


@cache
def scene(name: str) -> Array:
    if name not in SCENES:
        raise unknown("scene", name, SCENES)
    image = SCENES[name]()
    image.flags.writeable = False
    return image
