"""Sub-pixel motion between two exposures: fitted on tiles, down a pyramid."""

import numpy as np

from ..core.types import Array
from .evidence import simplest_motion
from .grey import common_scale, first_level_within
from .motions import FREEDOM, Link, Motion, enlargement, from_grid, translation
from .tiles import CORE, SIDE, Fit, Tiles

# At the next finer level, these four tiles' cores cover their parent's.
_CHILDREN = [(2, 2), (2, 10), (10, 2), (10, 10)]
# The rest were chosen by trial.
_MOST_TILES = 1500
_CELLS_A_SIDE = 6  # of the grid over which tiles are spread
_EVEN_RANKS = 3  # the more, the less a cell's best tile is favoured over its next
_START_SIDE = 200  # the coarsest level that is used is no longer than this
_ENOUGH_COARSE = 0.03  # pixels; a smaller step ends the fit
_ENOUGH_FINEST = 0.004
_NOISE_ONLY = 0.3  # tiles that correlate less than this show nothing
_STANDS_OUT = 8  # times the energy of those that show nothing
_ALLOWED_ERROR = 0.7  # pixels, at which the confidence is a half
_LARGE_FRAME = 3000  # pixels on a side, for each pixel of error that is allowed, if that is more


def find_motion(light: list[Array], dark: list[Array], motion: Motion) -> Link:
    """From the lighter pyramid's frame to the darker's."""
    if min(light[0].shape) < 2 * SIDE:
        return Link(np.eye(3), 0.0)
    start = first_level_within(light, _START_SIDE)
    for level in range(start, -1, -1):
        tables = common_scale(dark[level], light[level])
        freedom = FREEDOM[motion]
        if level == start:
            matrix = _coarse_shift(tables.light[light[level]], tables.dark[dark[level]])
            corners = _all_corners(light[level].shape)
            if level > 0:  # the rest can wait until the frames are nearly in place
                freedom = min(freedom, FREEDOM["rigid"])
        else:
            matrix = from_grid(matrix, enlargement(2))
            corners = (2 * corners[:, None] + _CHILDREN).reshape(-1, 2)
        tiles = Tiles.cut(light[level], dark[level], tables, corners)
        tiles = tiles[_best_tiles(corners, tiles.energy, light[level].shape)]
        corners = tiles.corners
        tiles = _without_background(tiles, matrix)
        fit = tiles.descend(matrix, freedom, _ENOUGH_COARSE if level else _ENOUGH_FINEST)
        matrix = fit.matrix
    fit = simplest_motion(tiles, fit, freedom, _ENOUGH_FINEST)
    return Link(fit.matrix, _confidence(fit, max(light[0].shape)), fit.error)


def _coarse_shift(template: Array, other: Array) -> Array:
    """The peak of the cross-correlation of edges, within a quarter of the frame."""
    height, width = template.shape
    padded = (2 * height, 2 * width)  # so that nothing wraps round

    def spectrum_of_edges(image: Array, axis: int) -> Array:
        edges = np.gradient(np.sqrt(image.clip(0) + 1), axis=axis)
        return np.fft.rfft2(edges - edges.mean(), padded)

    product = np.zeros((2 * height, width + 1), complex)
    for axis in 0, 1:
        product += spectrum_of_edges(other, axis) * spectrum_of_edges(template, axis).conj()
    correlation = np.fft.irfft2(product, padded)
    down, across = (np.fft.fftfreq(n, 1 / n) for n in padded)  # the shift at each row and column
    near = (np.abs(down)[:, None] <= height / 4) & (np.abs(across) <= width / 4)
    row, column = np.unravel_index(np.where(near, correlation, -np.inf).argmax(), padded)
    return translation(np.array([down[row], across[column]]))


def _all_corners(shape: tuple[int, ...]) -> Array:
    """(tile, 2): of tiles whose cores lie side by side."""
    height, width = shape
    return np.mgrid[: height - SIDE + 1 : CORE, : width - SIDE + 1 : CORE].reshape(2, -1).T


def _best_tiles(corners: Array, energy: Array, shape: tuple[int, ...]) -> Array:
    """The most textured, but from all over the frame, so that no one object decides."""
    cell_row, cell_column = (corners * _CELLS_A_SIDE // shape).T
    cells = cell_row * _CELLS_A_SIDE + cell_column
    order = np.lexsort((-energy, cells))  # by cell, and within each from the most textured down
    rank_in_cell = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    merit = energy[order] / (rank_in_cell + _EVEN_RANKS) ** 2
    return order[np.argsort(-merit)[:_MOST_TILES]]


def _without_background(tiles: Tiles, matrix: Array) -> Tiles:
    """In a sparse scene most tiles are noise, which would drown the few that show something."""
    match = tiles.match(matrix, tiles.jacobian(FREEDOM["shift"]))
    mostly_noise = np.median(tiles.correlations(match)) < _NOISE_ONLY
    standing_out = tiles.energy > _STANDS_OUT * np.median(tiles.energy)
    return tiles[standing_out] if mostly_noise and standing_out.any() else tiles


def _confidence(fit: Fit, longer_side: int) -> float:
    """From 0 to 1. The frames must look alike, and also pin the motion down."""
    allowed = max(_ALLOWED_ERROR, longer_side / _LARGE_FRAME)
    precision = allowed / (allowed + fit.error)
    return float(max(min(fit.likeness, precision), 0))
