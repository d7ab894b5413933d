"""Sub-pixel motion between two exposures: fitted on tiles, down a pyramid."""

from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .evidence import simplest_motion
from .grey import common_scale
from .motions import FREEDOM
from .tiles import SIDE, Tiles

_TILES = 1500
_START_SIDE = 200  # the coarsest level that is used is no longer than this
_ENOUGH_COARSE, _ENOUGH_FINEST = 0.03, 0.004  # pixels
_TO_FINER = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])
_CHILDREN = [(2, 2), (2, 10), (10, 2), (10, 10)]  # of a tile, at the next finer level
_NOISE_ONLY = 0.3  # tiles that correlate less than this show nothing
_STANDS_OUT = 8  # times the energy of those that show nothing


class Link(NamedTuple):
    """The motion between two frames."""

    matrix: Array
    confidence: float  # from 0 to 1
    error: float = 0.0  # pixels


def _coarse_shift(template: Array, other: Array) -> Array:
    """The peak of the cross-correlation of edges, within a quarter of the frame."""
    size = tuple(2 * n for n in template.shape)
    product = np.zeros((size[0], size[1] // 2 + 1), complex)
    for axis in 0, 1:
        a, b = (np.gradient(np.sqrt(image.clip(0) + 1), axis=axis) for image in (template, other))
        product += np.fft.rfft2(b - b.mean(), size) * np.fft.rfft2(a - a.mean(), size).conj()
    dy, dx = (np.fft.fftfreq(n, 1 / n) for n in size)
    near = (np.abs(dy)[:, None] <= size[0] / 8) & (np.abs(dx) <= size[1] / 8)
    y, x = np.unravel_index(np.where(near, np.fft.irfft2(product, size), -np.inf).argmax(), size)
    return np.array([[1, 0, dy[y]], [0, 1, dx[x]], [0, 0, 1]])


def _best_tiles(corners: Array, energy: Array, shape: tuple[int, ...]) -> Array:
    """The most textured, but from all over the frame, so that no one object decides."""
    cells = (corners * 6 // shape) @ (6, 1)
    order = np.lexsort((-energy, cells))
    rank = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    return order[np.argsort(-energy[order] / (rank + 3) ** 2)[:_TILES]]


def _without_background(tiles: Tiles, matrix: Array) -> Tiles:
    """In a sparse scene most tiles are noise, which would drown the few that show something."""
    match = tiles.match(matrix, tiles.jacobian(2))
    correlation = match.covariance / np.sqrt(match.power * tiles.power + 1e-12)
    standing_out = tiles.energy > _STANDS_OUT * np.median(tiles.energy)
    sparse = np.median(correlation) < _NOISE_ONLY and standing_out.any()
    return tiles[standing_out] if sparse else tiles


def find_motion(light: list[Array], dark: list[Array], motion: str) -> Link:
    """From the lighter pyramid's frame to the darker's."""
    if min(light[0].shape) < 2 * SIDE:
        return Link(np.eye(3), 0.0)
    start = next((n for n, g in enumerate(light) if max(g.shape) <= _START_SIDE), len(light) - 1)
    for level in range(start, -1, -1):
        to_dark, to_light = common_scale(dark[level], light[level])
        height, width = light[level].shape
        if level == start:
            matrix = _coarse_shift(to_light[light[level]], to_dark[dark[level]])
            corners = np.mgrid[: height - SIDE + 1 : 8, : width - SIDE + 1 : 8].reshape(2, -1).T
        else:
            matrix = _TO_FINER @ matrix @ np.linalg.inv(_TO_FINER)
            corners = (2 * corners[:, None] + _CHILDREN).reshape(-1, 2)
        tiles = Tiles.cut(light[level], dark[level], (to_dark, to_light), corners)
        tiles = tiles[_best_tiles(corners, tiles.energy, (height, width))]
        corners = tiles.corners
        tiles = _without_background(tiles, matrix)
        freedom = min(FREEDOM[motion], FREEDOM["rigid"]) if level == start > 0 else FREEDOM[motion]
        fit = tiles.descend(matrix, freedom, _ENOUGH_COARSE if level else _ENOUGH_FINEST)
        matrix = fit.matrix
    fit = simplest_motion(tiles, fit, freedom, _ENOUGH_FINEST)
    allowed = max(0.7, max(height, width) / 3000)
    confidence = min(fit.likeness, allowed / (allowed + fit.error))
    return Link(fit.matrix, float(max(confidence, 0)), fit.error)
