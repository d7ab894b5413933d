"""Sub-pixel motion between two exposures: robust Gauss-Newton on tiles, down a pyramid.

The lighter frame, brought to the darker one's levels, is the template, since it has less noise.
"""

from typing import Literal

import numpy as np

from ..core.kernels import f32, kernel
from ..core.types import Array
from .grey import common_scale

Motion = Literal["shift", "rigid", "similarity", "affine", "homography"]
_SIDE = 12  # of a tile; smoothing and the gradient leave 8 × 8
_TILES = 1500


def _unit(*entries: tuple[int, int, int]) -> Array:
    matrix = np.zeros((3, 3))
    for row, column, value in entries:
        matrix[row, column] = value
    return matrix


# Each motion uses the first so many of these small changes to a matrix.
_GENERATORS = np.array([
    _unit((0, 2, 1)), _unit((1, 2, 1)), _unit((0, 1, -1), (1, 0, 1)), _unit((0, 0, 1), (1, 1, 1)),
    _unit((0, 0, 1), (1, 1, -1)), _unit((0, 1, 1), (1, 0, 1)), _unit((2, 0, 1)), _unit((2, 1, 1)),
])  # fmt: skip
_FREEDOM = {"shift": 2, "rigid": 3, "similarity": 4, "affine": 6, "homography": 8}


@kernel
def _sample(grey: Array, table: Array, corners: Array, matrix: Array) -> Array:
    """Tiles, bilinear through `matrix` and smoothed. One that leaves the frame is NaN."""
    height, width = grey.shape
    tiles = np.empty((len(corners), _SIDE - 2, _SIDE - 2), np.float32)
    raw = np.empty((_SIDE, _SIDE), np.float32)
    for n in range(len(corners)):
        for i in range(_SIDE):
            for j in range(_SIDE):
                y, x = corners[n, 0] + i, corners[n, 1] + j
                w = 1 / (matrix[2, 0] * y + matrix[2, 1] * x + matrix[2, 2])
                v = (matrix[0, 0] * y + matrix[0, 1] * x + matrix[0, 2]) * w
                u = (matrix[1, 0] * y + matrix[1, 1] * x + matrix[1, 2]) * w
                raw[i, j] = np.nan
                if 0 <= v <= height - 1 and 0 <= u <= width - 1:
                    top, left = min(int(v), height - 2), min(int(u), width - 2)
                    down, right = f32(v - top), f32(u - left)
                    a, b = table[grey[top, left]], table[grey[top, left + 1]]
                    c, d = table[grey[top + 1, left]], table[grey[top + 1, left + 1]]
                    a, c = a + right * (b - a), c + right * (d - c)
                    raw[i, j] = a + down * (c - a)
        for i in range(_SIDE):
            for j in range(_SIDE - 2):
                raw[i, j] += f32(2) * raw[i, j + 1] + raw[i, j + 2]
        for i in range(_SIDE - 2):
            for j in range(_SIDE - 2):
                tiles[n, i, j] = (raw[i, j] + f32(2) * raw[i + 1, j] + raw[i + 2, j]) * f32(1 / 16)
    return tiles


def _centred(tiles: Array) -> Array:
    flat = tiles.reshape(len(tiles), -1)
    return flat - flat.mean(1, keepdims=True)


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


def _jacobian(points: Array, freedom: int) -> Array:
    """(point, 2, parameter), for points in units of the frame about its centre."""
    moved = np.einsum("kij,nj->nik", _GENERATORS[:freedom], np.c_[points, np.ones(len(points))])
    return moved[:, :2] - points[:, :, None] * moved[:, 2:]


def find_motion(light: list[Array], dark: list[Array], motion: str) -> tuple[Array, float]:
    """The matrix from the lighter pyramid's frame to the darker's, and a confidence from 0 to 1."""
    if min(light[0].shape) < 2 * _SIDE:
        return np.eye(3), 0.0
    start = next((n for n, g in enumerate(light) if max(g.shape) <= 200), len(light) - 1)
    finer = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])
    for n in range(start, -1, -1):
        to_dark, to_light = common_scale(dark[n], light[n])
        shape = light[n].shape
        if n == start:
            matrix = _coarse_shift(to_light[light[n]], to_dark[dark[n]])
            corners = (
                np.mgrid[: shape[0] - _SIDE + 1 : 8, : shape[1] - _SIDE + 1 : 8].reshape(2, -1).T
            )
        else:  # each tile's four children
            matrix = finer @ matrix @ np.linalg.inv(finer)
            corners = (2 * corners[:, None] + [(2, 2), (2, 10), (10, 2), (10, 10)]).reshape(-1, 2)
        tiles = _sample(light[n], to_light, np.ascontiguousarray(corners), np.eye(3))
        slopes = tiles[:, 2:, 1:-1] - tiles[:, :-2, 1:-1], tiles[:, 1:-1, 2:] - tiles[:, 1:-1, :-2]
        gradient = np.stack([_centred(slope) / 2 for slope in slopes], 1)
        kept = _best_tiles(corners, np.nan_to_num(np.square(gradient).sum((1, 2))), shape)
        corners, template = corners[kept], _centred(tiles[kept, 1:-1, 1:-1])
        freedom = _FREEDOM[motion] if n < start or not n else min(_FREEDOM[motion], 3)
        matrix, error, likeness = _descend(
            dark[n],
            to_dark,
            corners,
            template,
            gradient[kept],
            matrix,
            freedom,
            0.03 if n else 0.004,
        )
    allowed = max(0.7, max(shape) / 3000)
    confidence = min(likeness, allowed / (allowed + error))
    if displacement(matrix, shape) < 2 * error:
        matrix = np.eye(3)
    return matrix, float(max(confidence, 0))


def _descend(
    grey: Array, table: Array, corners: Array, template: Array, gradient: Array, matrix: Array,
    freedom: int, enough: float,
) -> tuple[Array, float, float]:  # fmt: skip
    """The refined matrix, the standard error at the frame's corners, and the tiles' correlation."""
    centre, reach = (np.array(grey.shape) - 1) / 2, max(grey.shape) / 2
    from_unit = np.array([[reach, 0, centre[0]], [0, reach, centre[1]], [0, 0, 1]])
    jacobian = _jacobian((corners + (_SIDE - 1) / 2 - centre) / reach, freedom)
    structure = (gradient @ gradient.swapaxes(1, 2)).astype(np.float64)
    energy = structure[:, 0, 0] + structure[:, 1, 1]
    normals = jacobian.swapaxes(1, 2) @ structure @ jacobian
    for _ in range(20):
        seen = _centred(_sample(grey, table, corners, matrix)[:, 1:-1, 1:-1])
        inside = np.isfinite(seen[:, 0]) & (energy > 0)
        if inside.sum() < 4:
            return matrix, np.inf, 0.0
        residual = np.where(inside[:, None], seen - template, 0)
        misfit = np.square(residual).sum(1)
        # A tile counts by the inverse of its own misfit, which silences whatever has moved.
        weight = inside / (misfit + np.median(misfit[inside]) + 1e-3 * energy + 1e-6)
        pulls = np.einsum("nik,ni->nk", jacobian, (gradient @ residual[..., None])[..., 0])
        lag = np.square(pulls[:, :2]).sum(1) / (energy**2 + 1e-9)
        typical = np.median(lag[inside & (energy >= np.median(energy[inside]))])
        weight /= 1 + lag / (9 * typical + 0.003)
        normal = np.tensordot(weight, normals, 1)
        inverse = np.linalg.inv(normal + (1e-6 * np.trace(normal) + 1e-12) * np.eye(freedom))
        step = -inverse @ (weight @ pulls)
        matrix = matrix @ from_unit @ _exponential(step / reach) @ np.linalg.inv(from_unit)
        if np.abs(step).max() < enough:
            break
    scatter = (weight[:, None] * pulls) @ inverse
    corner = _jacobian(np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * centre / reach, freedom)
    error = np.sqrt(np.square(corner @ scatter.T).sum((1, 2)).max())
    seen = np.nan_to_num(seen)
    a, b, c = (
        weight @ (p * q).sum(1) for p, q in ((seen, template), (seen, seen), (template,) * 2)
    )
    return matrix / matrix[2, 2], float(error), float(a / np.sqrt(b * c + 1e-12))


def _exponential(step: Array) -> Array:
    """Of a small change, so that a rotation stays a rotation."""
    change = np.tensordot(step.clip(-0.2, 0.2), _GENERATORS[: len(step)], 1)
    return np.linalg.solve(np.eye(3) - change / 2, np.eye(3) + change / 2)


def displacement(matrix: Array, size: tuple[int, ...]) -> float:
    """How far it moves the frame's furthest corner, in pixels."""
    corners = np.array([[0, 0, size[0], size[0]], [0, size[1], 0, size[1]], [1, 1, 1, 1]])
    moved = matrix @ corners
    return float(np.hypot(*(moved[:2] / moved[2] - corners[:2])).max())
