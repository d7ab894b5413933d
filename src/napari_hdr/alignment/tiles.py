"""Small squares of a lighter frame, and fitting a darker frame's motion to them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.kernels import f32, kernel
from ..core.types import Array
from .motions import exponential, jacobian_at

SIDE = 12  # of a tile; smoothing and the gradient leave 8 × 8
_STEPS = 20
_EVEN = 0.95  # of a tile's power, which an even slope explains in a tile with no texture


@kernel
def _sample(grey: Array, table: Array, corners: Array, matrix: Array) -> Array:
    """Tiles, bilinear through `matrix` and smoothed. One that leaves the frame is NaN."""
    height, width = grey.shape
    tiles = np.empty((len(corners), SIDE - 2, SIDE - 2), np.float32)
    raw = np.empty((SIDE, SIDE), np.float32)
    for n in range(len(corners)):
        for i in range(SIDE):
            for j in range(SIDE):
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
        for i in range(SIDE):
            for j in range(SIDE - 2):
                raw[i, j] += f32(2) * raw[i, j + 1] + raw[i, j + 2]
        for i in range(SIDE - 2):
            for j in range(SIDE - 2):
                tiles[n, i, j] = (raw[i, j] + f32(2) * raw[i + 1, j] + raw[i + 2, j]) * f32(1 / 16)
    return tiles


def _centred(tiles: Array) -> Array:
    flat = tiles.reshape(len(tiles), -1)
    return flat - flat.mean(1, keepdims=True)


class Fit(NamedTuple):
    matrix: Array
    error: float  # the standard error at the frame's corners, in pixels
    likeness: float  # the correlation of the two frames' tiles


class Match(NamedTuple):
    """How the darker frame fits each tile under one motion. Zero for a tile that leaves it."""

    inside: Array
    misfit: Array  # the sum of squared differences
    covariance: Array
    power: Array  # the darker frame's own sum of squares
    pulls: Array  # (tile, parameter): which way the tile would move each parameter


@dataclass(frozen=True, eq=False)
class Tiles:
    """The lighter frame, brought to the darker one's levels, is the template: it has less noise."""

    dark: Array
    to_dark: Array  # the table that brings the darker frame to the common levels
    corners: Array  # (tile, 2)
    template: Array  # (tile, pixel), less its mean
    gradient: Array  # (tile, 2, pixel)

    @classmethod
    def cut(cls, light: Array, dark: Array, tables: tuple[Array, Array], corners: Array) -> "Tiles":
        to_dark, to_light = tables
        tiles = _sample(light, to_light, np.ascontiguousarray(corners), np.eye(3))
        down = tiles[:, 2:, 1:-1] - tiles[:, :-2, 1:-1]
        across = tiles[:, 1:-1, 2:] - tiles[:, 1:-1, :-2]
        gradient = np.stack([_centred(down), _centred(across)], 1) / 2
        return cls(dark, to_dark, corners, _centred(tiles[:, 1:-1, 1:-1]), gradient)

    def __getitem__(self, kept: Array) -> "Tiles":
        parts = {name: getattr(self, name)[kept] for name in ("corners", "template", "gradient")}
        return replace(self, **parts)

    @cached_property
    def energy(self) -> Array:
        """Of the template's gradient."""
        return np.nan_to_num(np.square(self.gradient).sum((1, 2), dtype=float))

    @cached_property
    def power(self) -> Array:
        return np.nan_to_num(np.square(self.template).sum(1))

    @cached_property
    def textured(self) -> Array:
        """Which tiles hold more than an even slope."""
        side = SIDE - 4
        slopes = (np.indices((side, side)) - (side - 1) / 2).reshape(2, -1)
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
        return np.nan_to_num(np.square(self.template @ slopes.T).sum(1)) < _EVEN * self.power

    @property
    def _centre(self) -> Array:
        return (np.array(self.dark.shape) - 1) / 2

    @property
    def _reach(self) -> float:
        return max(self.dark.shape) / 2

    def jacobian(self, freedom: int) -> Array:
        return jacobian_at((self.corners + (SIDE - 1) / 2 - self._centre) / self._reach, freedom)

    def match(self, matrix: Array, jacobian: Array) -> Match:
        seen = _centred(_sample(self.dark, self.to_dark, self.corners, matrix)[:, 1:-1, 1:-1])
        inside = np.isfinite(seen[:, 0]) & (self.energy > 0)
        seen, template = (np.where(inside[:, None], part, 0) for part in (seen, self.template))
        residual = seen - template
        lag = np.nan_to_num(self.gradient @ residual[..., None])[..., 0]
        misfit, covariance, power = (
            np.einsum("np,np->n", a, b) for a, b in ((residual,) * 2, (seen, template), (seen,) * 2)
        )
        return Match(inside, misfit, covariance, power, np.einsum("nik,ni->nk", jacobian, lag))

    def weights(self, match: Match) -> Array:
        """A tile counts by the inverse of its own misfit, which silences whatever has moved."""
        inside, energy = match.inside, self.energy
        weight = inside / (match.misfit + np.median(match.misfit[inside]) + 1e-3 * energy + 1e-6)
        lag = np.square(match.pulls[:, :2]).sum(1) / (energy**2 + 1e-9)
        typical = np.median(lag[inside & (energy >= np.median(energy[inside]))])
        return weight / (1 + lag / (9 * typical + 0.003))

    def descend(self, matrix: Array, freedom: int, enough: float) -> Fit:
        """Robust Gauss-Newton from `matrix`, until a step is under `enough` pixels."""
        centre, reach = self._centre, self._reach
        from_unit = np.array([[reach, 0, centre[0]], [0, reach, centre[1]], [0, 0, 1]])
        jacobian = self.jacobian(freedom)
        structure = np.nan_to_num(self.gradient @ self.gradient.swapaxes(1, 2)).astype(np.float64)
        normals = jacobian.swapaxes(1, 2) @ structure @ jacobian
        for _ in range(_STEPS):
            match = self.match(matrix, jacobian)
            if 2 * match.inside.sum() < freedom:
                return Fit(matrix, np.inf, 0.0)
            weight = self.weights(match)
            normal = np.tensordot(weight, normals, 1)
            inverse = np.linalg.inv(normal + (1e-6 * np.trace(normal) + 1e-12) * np.eye(freedom))
            step = -inverse @ (weight @ match.pulls)
            matrix = matrix @ from_unit @ exponential(step / reach) @ np.linalg.inv(from_unit)
            if np.abs(step).max() < enough:
                break
        scatter = (weight[:, None] * match.pulls) @ inverse
        corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * centre / reach
        error = np.sqrt(np.square(jacobian_at(corners, freedom) @ scatter.T).sum((1, 2)).max())
        powers = (weight @ match.power) * (weight @ self.power)
        likeness = weight @ match.covariance / np.sqrt(powers + 1e-12)
        return Fit(matrix / matrix[2, 2], float(error), float(likeness))
