"""Grey scenes from a lab, over a background of 1. Every size and level is chosen by eye."""

import numpy as np

from ..core.types import Array
from .textures import grain

SIDE = 256  # pixels
_CELLS_ACROSS = 5
_CELL_LEVELS = (3, 20_000)  # of the faintest and the brightest
_CELL_RADII = (9, 17)  # pixels
_CELL_DRIFT = 0.8  # pixels an instant, as a standard deviation
_CELL_SLANT = 0.3
_CELL_KEEPS = 0.96  # of its light, from one instant to the next
_BEAD_PEAKS = (100, 100_000)
_BEAD_MARGIN = 12  # pixels


def cells(instants: int = 8, side: int = SIDE) -> Array:
    """(time, row, column): drifting, fading cells whose brightness spans four orders."""
    chance = np.random.default_rng(2)
    squares = np.mgrid[:_CELLS_ACROSS, :_CELLS_ACROSS].reshape(2, -1).T
    places = (squares + chance.uniform(0.3, 0.7, squares.shape)) * side / _CELLS_ACROSS
    levels = chance.permutation(np.geomspace(*_CELL_LEVELS, len(places)))
    speckle = 1 + 0.2 * grain((side, side), 1.2, seed=1).clip(-3, 3)
    y, x = np.mgrid[:side, :side].astype(np.float32)
    movie = np.ones((instants, side, side), np.float32)
    for place, level in zip(places, levels):
        drift = chance.normal(0, _CELL_DRIFT, 2)
        tall, wide = chance.uniform(*_CELL_RADII, 2).tolist()
        for instant, frame in enumerate(movie):
            row, column = (place + instant * drift).tolist()
            faded = float(level * _CELL_KEEPS**instant)
            frame += faded * _cell(y - row, x - column, tall, wide) * speckle
    return movie


def _cell(down: Array, across: Array, tall: float, wide: float) -> Array:
    """A slanted ellipse with a bright nucleus, at those distances from its centre."""
    radius_squared = ((down + _CELL_SLANT * across) / tall) ** 2 + (across / wide) ** 2
    body = np.exp(-(radius_squared.clip(0, 4) ** 3))
    nucleus = 1.5 * np.exp(-9 * radius_squared)
    return body + nucleus


def beads(side: int = SIDE, count: int = 12) -> Array:
    """A few fluorescent beads over three orders of brightness. Almost every pixel is background."""
    places = np.random.default_rng(3).uniform(_BEAD_MARGIN, side - _BEAD_MARGIN, (count, 2))
    peaks = np.geomspace(*_BEAD_PEAKS, count)
    each = [_gaussian(side, place, waist=4.0, peak=peak) for place, peak in zip(places, peaks)]
    return 1 + np.sum(each, 0)


def spot(side: int = SIDE) -> Array:
    """A laser spot with a waist of 8 pixels, on a faint background."""
    centre = np.array([0.47, 0.52]) * side
    return 1 + _gaussian(side, centre, waist=8.0, peak=30_000)


def _gaussian(side: int, centre: Array, waist: float, peak: float) -> Array:
    """A beam's profile, which falls to 1/e² at its waist."""
    y, x = np.ogrid[:side, :side]
    squared = (y - centre[0]) ** 2 + (x - centre[1]) ** 2
    return (peak * np.exp(-2 * squared / waist**2)).astype(np.float32)
