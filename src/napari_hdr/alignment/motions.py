"""The kinds of motion that a camera may make, as 3 × 3 matrices on (row, column, 1)."""

from typing import Literal, NamedTuple

import numpy as np

from ..core.types import Array

Motion = Literal["shift", "rigid", "similarity", "affine", "homography"]

# Small changes to a matrix. Each motion uses the first so many, which is its `FREEDOM`.
_GENERATORS = np.array(
    [
        [[0, 0, 1], [0, 0, 0], [0, 0, 0]],  # a shift down
        [[0, 0, 0], [0, 0, 1], [0, 0, 0]],  # a shift across
        [[0, -1, 0], [1, 0, 0], [0, 0, 0]],  # a turn
        [[1, 0, 0], [0, 1, 0], [0, 0, 0]],  # a zoom
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],  # a stretch
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],  # a shear
        [[0, 0, 0], [0, 0, 0], [1, 0, 0]],  # a tilt down
        [[0, 0, 0], [0, 0, 0], [0, 1, 0]],  # a tilt across
    ],
    float,
)
FREEDOM = {"shift": 2, "rigid": 3, "similarity": 4, "affine": 6, "homography": 8}
_LARGEST_STEP = 0.2  # of each parameter, in radians or half-frames; chosen by trial


class Link(NamedTuple):
    """The motion between two frames."""

    matrix: Array
    confidence: float  # from 0 to 1
    error: float = 0.0  # pixels


def jacobian_at(points: Array, freedom: int) -> Array:
    """(point, 2, parameter): how each parameter moves each point.

    The points are in half-frames from the frame's centre.
    """
    homogeneous = np.c_[points, np.ones(len(points))]
    changes = np.einsum("kij,nj->nik", _GENERATORS[:freedom], homogeneous)
    return changes[:, :2] - points[:, :, None] * changes[:, 2:]  # by the quotient rule


def exponential(step: Array) -> Array:
    """The matrix of a small change C. Cayley's form, (I − C/2)⁻¹ (I + C/2), keeps a turn a turn."""
    step = step.clip(-_LARGEST_STEP, _LARGEST_STEP)
    change = np.tensordot(step, _GENERATORS[: len(step)], 1)
    return np.linalg.solve(np.eye(3) - change / 2, np.eye(3) + change / 2)


def translation(shift: Array) -> Array:
    matrix = np.eye(3)
    matrix[:2, 2] = shift
    return matrix


def enlargement(factor: float) -> Array:
    """From a pixel of a reduced copy to the centre of the block that it is the mean of."""
    centre = (factor - 1) / 2
    return np.array([[factor, 0, centre], [0, factor, centre], [0, 0, 1]])


def on_grid(matrix: Array, to_frame: Array) -> Array:
    """The same motion in another grid's coordinates, which `to_frame` turns into the frame's."""
    return np.linalg.solve(to_frame, matrix @ to_frame)


def from_grid(matrix: Array, to_frame: Array) -> Array:
    """Undo `on_grid`."""
    return to_frame @ matrix @ np.linalg.inv(to_frame)


def unmoved(count: int) -> Array:
    """(frame, 3, 3)"""
    return np.tile(np.eye(3), (count, 1, 1))


def any_move(matrices: Array) -> bool:
    return bool((matrices != np.eye(3)).any())


def is_whole_shift(matrix: Array) -> bool:
    return bool(np.allclose(matrix, translation(np.rint(matrix[:2, 2])), rtol=0, atol=1e-9))


def displacement(matrix: Array, size: tuple[int, ...]) -> float:
    """How far it moves the frame's furthest corner, in pixels."""
    corners = np.array([[0, 0, size[0], size[0]], [0, size[1], 0, size[1]], [1, 1, 1, 1]])
    moved = matrix @ corners
    return float(np.hypot(*(moved[:2] / moved[2] - corners[:2])).max())


def shift_at(matrix: Array, point: Array) -> Array:
    """How far it moves one point."""
    moved = matrix @ np.append(point, 1)
    return moved[:2] / moved[2] - point
