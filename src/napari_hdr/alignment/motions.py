"""The kinds of motion that a camera may make, as 3 × 3 matrices on (row, column, 1)."""

from typing import Literal

import numpy as np

from ..core.types import Array

Motion = Literal["shift", "rigid", "similarity", "affine", "homography"]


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
FREEDOM = {"shift": 2, "rigid": 3, "similarity": 4, "affine": 6, "homography": 8}


def jacobian_at(points: Array, freedom: int) -> Array:
    """(point, 2, parameter), for points in units of the frame about its centre."""
    moved = np.einsum("kij,nj->nik", _GENERATORS[:freedom], np.c_[points, np.ones(len(points))])
    return moved[:, :2] - points[:, :, None] * moved[:, 2:]


def exponential(step: Array) -> Array:
    """Of a small change, so that a rotation stays a rotation."""
    change = np.tensordot(step.clip(-0.2, 0.2), _GENERATORS[: len(step)], 1)
    return np.linalg.solve(np.eye(3) - change / 2, np.eye(3) + change / 2)


def displacement(matrix: Array, size: tuple[int, ...]) -> float:
    """How far it moves the frame's furthest corner, in pixels."""
    corners = np.array([[0, 0, size[0], size[0]], [0, size[1], 0, size[1]], [1, 1, 1, 1]])
    moved = matrix @ corners
    return float(np.hypot(*(moved[:2] / moved[2] - corners[:2])).max())


def translation(shift: Array) -> Array:
    matrix = np.eye(3)
    matrix[:2, 2] = shift
    return matrix


def shift_at(matrix: Array, point: Array) -> Array:
    """How far it moves one point."""
    moved = matrix @ np.append(point, 1)
    return moved[:2] / moved[2] - point
