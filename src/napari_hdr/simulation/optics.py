"""How the simulated camera is held, and what its lens does. A plane is (row, column, colour)."""

import numpy as np
from scipy import ndimage

from ..core.filters import enlarge, factor_for, shrink
from ..core.fisheye import PROJECTIONS
from ..core.types import Array
from ..flare.spread import PointSpread, scatter

_ORDINARY_LENS = PointSpread((0.002, 0.0005, 0.0006, 0.0))  # chosen by eye
_FLARE_SIDE = 128  # pixels; flare is smooth, so it is worked out small
_CIRCLE = 0.95  # a fisheye's, over the frame's shorter side
_ANGLES = 1000  # at which its projection is tabulated
_OFF_THE_AXIS = 1e-9  # pixels; keeps the very middle from 0/0


def poses(
    count: int, size: tuple[int, ...], shake: float, drift: float, chance: np.random.Generator
) -> Array:
    """For each frame, the matrix from the scene's (row, column, 1) to its own.

    The middle frame is the scene as it stands.
    """
    middle = count // 2
    matrices = np.stack([_shaken(size, 0 if n == middle else shake, chance) for n in range(count)])
    heading = chance.uniform(0, 2 * np.pi)
    creep = drift * np.array([np.sin(heading), np.cos(heading)])
    matrices[:, :2, 2] += np.outer(np.arange(count) - middle, creep)
    return matrices


def _shaken(size: tuple[int, ...], shake: float, chance: np.random.Generator) -> Array:
    """A turn about the centre, which moves the far ends by up to half the shake, and a shift."""
    angle = chance.uniform(-1, 1) * shake / max(size)
    shift = chance.uniform(-shake, shake, 2)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    centre = (np.array(size) - 1) / 2
    matrix = np.eye(3)
    matrix[:2, :2] = turn
    matrix[:2, 2] = centre - turn @ centre + shift
    return matrix


def moved(plane: Array, pose: Array) -> Array:
    if np.allclose(pose, np.eye(3)):
        return plane
    back = np.linalg.inv(pose)
    channels = [
        ndimage.affine_transform(channel, back, order=1, mode="nearest")
        for channel in np.moveaxis(plane, 2, 0)
    ]
    return np.stack(channels, -1)


def with_flare(plane: Array, strength: float) -> Array:
    if not strength:
        return plane
    factor = factor_for(plane.shape, _FLARE_SIDE)
    scattered = scatter(shrink(plane, factor), _ORDINARY_LENS).clip(0)
    return plane + enlarge(strength * scattered, factor, plane.shape)


def fisheye_radius(size: tuple[int, ...]) -> float:
    return _CIRCLE * min(size) / 2


def through_a_fisheye(plane: Array, kind: str) -> Array:
    """The plane's middle, taken as an equidistant picture of a hemisphere, by another lens."""
    size = plane.shape[:2]
    middle = (np.array(size) - 1)[:, None, None] / 2
    offsets = np.indices(size) - middle
    radii = np.maximum(np.hypot(*offsets), _OFF_THE_AXIS) / fisheye_radius(size)
    angles = np.linspace(0, np.pi / 2, _ANGLES)
    drawn_at = PROJECTIONS[kind](angles) / PROJECTIONS[kind](angles[-1])
    radii_in_scene = np.interp(radii, drawn_at, angles / angles[-1])
    places = middle + offsets * radii_in_scene / radii
    channels = [
        ndimage.map_coordinates(channel, places, order=1) for channel in np.moveaxis(plane, 2, 0)
    ]
    picture = np.stack(channels, -1)
    picture[radii > 1] = 0
    return picture


def vignetting_of(size: tuple[int, ...], lost: float, edge: float) -> Array:
    """(row, column, 1): 1 − `lost` × r², where r is 1 from `edge` pixels off the centre."""
    down, across = (np.arange(length) - (length - 1) / 2 for length in size)
    radii = np.minimum(np.hypot(down[:, None], across) / edge, 1)
    return (1 - lost * radii[..., None] ** 2).astype(np.float32)
