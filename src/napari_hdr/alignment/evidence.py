"""A frame is moved only on evidence: the simplest motion that the tiles do not contradict."""

import numpy as np

from ..core.types import Array
from .motions import FREEDOM, shift_at, translation
from .tiles import SIDE, Fit, Match, Tiles

_FAR_WORSE = 3  # times the misfit; interpolation alone smooths away less than a third of it
_SIGMAS = 5


def simplest_motion(tiles: Tiles, full: Fit, freedom: int, enough: float) -> Fit:
    """None, else a shift by whole pixels, else a shift, else the `full` motion.

    A round spot fits any rotation equally well, and so is given none.
    """
    if not np.isfinite(full.error):
        return full
    middle = np.average(tiles.corners + (SIDE - 1) / 2, 0, tiles.energy + 1e-12)
    shift = full
    if freedom > FREEDOM["shift"]:
        shift = tiles.descend(translation(shift_at(full.matrix, middle)), FREEDOM["shift"], enough)
    if not np.isfinite(shift.error):
        return full
    jacobian = tiles.jacobian(freedom)
    better = [tiles.match(fit.matrix, jacobian) for fit in (full, shift)]
    for matrix in np.eye(3), np.rint(shift.matrix), shift.matrix:
        match = tiles.match(matrix, jacobian)
        if not any(_contradicted(tiles, match, other) for other in better):
            return shift._replace(matrix=matrix)
    return full


def _contradicted(tiles: Tiles, simple: Match, rich: Match) -> bool:
    """Many tiles speak by agreeing with each other, and a few by how much better they fit."""
    both = simple.inside & rich.inside
    if not both.any():
        return bool(rich.inside.any())
    weight = both / (rich.misfit + np.median(rich.misfit[both]) + 1e-3 * tiles.energy + 1e-6)
    # So that a few tiles of a mover cannot decide, none counts for more than a far worse fit.
    worse = np.minimum(weight * simple.misfit, 2 * _FAR_WORSE).sum() / (
        weight @ rich.misfit + 1e-12
    )
    gain = weight * (rich.covariance - simple.covariance)
    return bool(
        worse > _FAR_WORSE
        or gain.sum() > _SIGMAS * np.linalg.norm(gain)
        or _agreement(tiles.weights(simple)[:, None] * simple.pulls) > _SIGMAS
    )


def _agreement(pulls: Array) -> float:
    """By how many standard deviations the tiles pull the same way (Rao's score test)."""
    total = pulls.sum(0)
    return float(np.sqrt(np.abs(total @ np.linalg.pinv(pulls.T @ pulls) @ total)))
