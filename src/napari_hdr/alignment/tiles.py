"""Small squares of a lighter frame, and fitting a darker frame's motion to them.

The fit is Lucas and Kanade's (1981). With the template T, the moved frame I and each tile's
Jacobian J and weight w, a step is −(Σ w Jᵀ ∇T ∇Tᵀ J)⁻¹ Σ w Jᵀ ∇T (I − T). It takes the template's
gradient, which stays the same from step to step.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.kernels import f32, kernel
from ..core.types import Array
from .grey import Tables
from .motions import exponential, jacobian_at

SIDE = 12  # of a tile
CORE = SIDE - 4  # what is left of that by smoothing and by the gradient
# The rest were chosen by trial.
_STEPS = 20
_EVEN = 0.95  # of a tile's power, which an even slope explains in a tile with no texture
_LEAST_MISFIT = 1e-3  # of a tile's energy, so that no perfect fit outweighs all others
_STRAYING = 3  # times as far as the typical tile: one that pulls so far has half its weight
_LEAST_STRAYING = 0.003  # pixels², likewise, where the typical tile does not pull at all
_DAMPING = 1e-6  # of the normal matrix's trace, for a motion that the tiles leave open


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
    pulls: Array  # (tile, parameter): Jᵀ ∇T (I − T), the misfit's slope along each parameter


@dataclass(frozen=True, eq=False)
class Tiles:
    """The lighter frame, brought to the darker one's levels, is the template: it has less noise."""

    dark: Array
    to_dark: Array  # the table that brings the darker frame to the common levels
    corners: Array  # (tile, 2)
    template: Array  # (tile, pixel), less its mean
    gradient: Array  # (tile, 2, pixel)

    @classmethod
    def cut(cls, light: Array, dark: Array, tables: Tables, corners: Array) -> "Tiles":
        tiles = _sample(light, tables.light, np.ascontiguousarray(corners), np.eye(3))
        down = tiles[:, 2:, 1:-1] - tiles[:, :-2, 1:-1]
        across = tiles[:, 1:-1, 2:] - tiles[:, 1:-1, :-2]
        gradient = np.stack([_centred(down), _centred(across)], 1) / 2
        return cls(dark, tables.dark, corners, _centred(tiles[:, 1:-1, 1:-1]), gradient)

    def __getitem__(self, kept: Array) -> "Tiles":
        return replace(
            self,
            corners=self.corners[kept],
            template=self.template[kept],
            gradient=self.gradient[kept],
        )

    @property
    def centres(self) -> Array:
        return self.corners + (SIDE - 1) / 2

    @cached_property
    def energy(self) -> Array:
        """Each tile's sum of squared gradients."""
        return np.nan_to_num(np.square(self.gradient).sum((1, 2), dtype=float))

    @cached_property
    def power(self) -> Array:
        """Each tile's sum of squares about its mean."""
        return np.nan_to_num(np.square(self.template).sum(1))

    @cached_property
    def textured(self) -> Array:
        """Which tiles hold more than an even slope."""
        slopes = (np.indices((CORE, CORE)) - (CORE - 1) / 2).reshape(2, -1)
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
        explained = np.nan_to_num(np.square(self.template @ slopes.T).sum(1))
        return explained < _EVEN * self.power

    # Parameters refer to the frame's centre and are in half-frames, so all are of a like size.

    @property
    def _frame_centre(self) -> Array:
        return (np.array(self.dark.shape) - 1) / 2

    @property
    def _half_frame(self) -> float:
        return max(self.dark.shape) / 2

    def jacobian(self, freedom: int) -> Array:
        """(tile, 2, parameter)"""
        return jacobian_at((self.centres - self._frame_centre) / self._half_frame, freedom)

    def match(self, matrix: Array, jacobian: Array) -> Match:
        seen = _centred(_sample(self.dark, self.to_dark, self.corners, matrix)[:, 1:-1, 1:-1])
        inside = np.isfinite(seen[:, 0]) & (self.energy > 0)
        seen = np.where(inside[:, None], seen, 0)
        template = np.where(inside[:, None], self.template, 0)
        residual = seen - template
        along_the_axes = np.nan_to_num(self.gradient @ residual[..., None])[..., 0]
        return Match(
            inside=inside,
            misfit=_dot(residual, residual),
            covariance=_dot(seen, template),
            power=_dot(seen, seen),
            pulls=np.einsum("nik,ni->nk", jacobian, along_the_axes),
        )

    def correlations(self, match: Match) -> Array:
        return match.covariance / np.sqrt(match.power * self.power + 1e-12)

    def inverse_misfit(self, match: Match, counted: Array) -> Array:
        """Of each tile that is `counted`, and else 0. The typical misfit is added to each."""
        typical = np.median(match.misfit[counted])
        return counted / (match.misfit + typical + _LEAST_MISFIT * self.energy + 1e-6)

    def weights(self, match: Match) -> Array:
        """What has moved is silenced twice: for fitting badly, and for pulling far."""
        squared_pull = np.square(match.pulls[:, :2]).sum(1) / (self.energy**2 + 1e-9)  # pixels²
        strong = match.inside & (self.energy >= np.median(self.energy[match.inside]))
        straying = _STRAYING**2 * np.median(squared_pull[strong]) + _LEAST_STRAYING
        return self.inverse_misfit(match, match.inside) / (1 + squared_pull / straying)

    def descend(self, matrix: Array, freedom: int, enough: float) -> Fit:
        """Robust Gauss-Newton from `matrix`, until a step is under `enough` pixels."""
        jacobian = self.jacobian(freedom)
        structure = np.nan_to_num(self.gradient @ self.gradient.swapaxes(1, 2)).astype(np.float64)
        normals = jacobian.swapaxes(1, 2) @ structure @ jacobian
        for _ in range(_STEPS):
            match = self.match(matrix, jacobian)
            if 2 * match.inside.sum() < freedom:  # each tile gives two equations
                return Fit(matrix, np.inf, 0.0)
            weight = self.weights(match)
            inverse = _damped_inverse(np.tensordot(weight, normals, 1))
            step = -inverse @ (weight @ match.pulls)
            matrix = self._stepped(matrix, step)
            if np.abs(step).max() < enough:
                break
        shares_of_the_step = (weight[:, None] * match.pulls) @ inverse
        error = self._error_at_the_corners(shares_of_the_step)
        return Fit(matrix / matrix[2, 2], error, self._likeness(match, weight))

    def _stepped(self, matrix: Array, step: Array) -> Array:
        """The `step` is in pixels, at half a frame from the centre."""
        half = self._half_frame
        row, column = self._frame_centre
        to_pixels = np.array([[half, 0, row], [0, half, column], [0, 0, 1]])
        return matrix @ to_pixels @ exponential(step / half) @ np.linalg.inv(to_pixels)

    def _error_at_the_corners(self, shares: Array) -> float:
        """At the best fit the tiles' `shares` of a step cancel. Their scatter is its error."""
        signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        corners = signs * self._frame_centre / self._half_frame
        moves = jacobian_at(corners, shares.shape[1]) @ shares.T  # (corner, 2, tile)
        return float(np.sqrt(np.square(moves).sum((1, 2)).max()))

    def _likeness(self, match: Match, weight: Array) -> float:
        powers = (weight @ match.power) * (weight @ self.power)
        return float(weight @ match.covariance / np.sqrt(powers + 1e-12))


def _centred(tiles: Array) -> Array:
    """(tile, pixel), each less its mean."""
    flat = tiles.reshape(len(tiles), -1)
    return flat - flat.mean(1, keepdims=True)


def _dot(one: Array, other: Array) -> Array:
    """Of each tile with its fellow."""
    return np.einsum("np,np->n", one, other)


def _damped_inverse(normal: Array) -> Array:
    damping = _DAMPING * np.trace(normal) + 1e-12
    return np.linalg.inv(normal + damping * np.eye(len(normal)))


@kernel
def _sample(grey: Array, table: Array, corners: Array, matrix: Array) -> Array:
    """Tiles, bilinear through `matrix` and smoothed by 1 2 1. What leaves the frame is NaN."""
    height, width = grey.shape
    tiles = np.empty((len(corners), SIDE - 2, SIDE - 2), np.float32)
    raw = np.empty((SIDE, SIDE), np.float32)
    for n in range(len(corners)):
        for i in range(SIDE):
            for j in range(SIDE):
                y, x = corners[n, 0] + i, corners[n, 1] + j
                scale = 1 / (matrix[2, 0] * y + matrix[2, 1] * x + matrix[2, 2])
                row = (matrix[0, 0] * y + matrix[0, 1] * x + matrix[0, 2]) * scale
                column = (matrix[1, 0] * y + matrix[1, 1] * x + matrix[1, 2]) * scale
                raw[i, j] = np.nan
                if 0 <= row <= height - 1 and 0 <= column <= width - 1:
                    top, left = min(int(row), height - 2), min(int(column), width - 2)
                    down, right = f32(row - top), f32(column - left)
                    upper = table[grey[top, left]]
                    upper += right * (table[grey[top, left + 1]] - upper)
                    lower = table[grey[top + 1, left]]
                    lower += right * (table[grey[top + 1, left + 1]] - lower)
                    raw[i, j] = upper + down * (lower - upper)
        for i in range(SIDE):  # smooth across, in place
            for j in range(SIDE - 2):
                raw[i, j] += f32(2) * raw[i, j + 1] + raw[i, j + 2]
        for i in range(SIDE - 2):  # and down
            for j in range(SIDE - 2):
                tiles[n, i, j] = (raw[i, j] + f32(2) * raw[i + 1, j] + raw[i + 2, j]) * f32(1 / 16)
    return tiles
