"""A frame is moved only on evidence: the simplest motion that the tiles do not contradict."""

import numpy as np

from ..core.types import Array
from .motions import FREEDOM, displacement, shift_at, translation
from .tiles import SIDE, Fit, Match, Tiles

_FAR_WORSE = 3  # times the misfit; interpolation alone smooths away less than a third of it
_UNMATCHED = 3e-4  # of a tile's power: what matching two exposures' levels leaves at best
_WORSE = 1.15  # and however well tiles agree, a move that mends less is some other error
_SIGMAS = 5
_A_PERIOD = 2  # pixels, at the least
_ALIKE = 0.5  # the correlation of unmoved tiles, from which a nearer fit is looked for
_AS_WELL = 1.3  # times the misfit


def simplest_motion(tiles: Tiles, full: Fit, freedom: int, enough: float) -> Fit:
    """None, else a shift by whole pixels, else a shift, else the `full` motion.

    A round spot fits any rotation equally well, and so is given none.
    """
    if not np.isfinite(full.error):
        return full
    full = _nearest_of_its_kind(tiles, full, freedom, enough)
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


def _nearest_of_its_kind(tiles: Tiles, far: Fit, freedom: int, enough: float) -> Fit:
    """Fringes and grids fit as well a period further on. Then the smaller move is the true one."""
    jacobian = tiles.jacobian(FREEDOM["shift"])
    unmoved = tiles.match(np.eye(3), jacobian)
    alike = np.median(unmoved.covariance / np.sqrt(unmoved.power * tiles.power + 1e-12))
    if displacement(far.matrix, tiles.dark.shape) < _A_PERIOD or alike < _ALIKE:
        return far
    near = tiles.descend(np.eye(3), freedom, enough)
    matches = [tiles.match(fit.matrix, jacobian) for fit in (near, far)]
    both = matches[0].inside & matches[1].inside
    if not (both.any() and np.isfinite(near.error)):
        return far
    misfits = [np.median(match.misfit[both]) for match in matches]
    return near if misfits[0] < _AS_WELL * misfits[1] else far


def _contradicted(tiles: Tiles, simple: Match, rich: Match) -> bool:
    """Many tiles speak by agreeing with each other, and a few by how much better they fit."""
    both = simple.inside & rich.inside
    if not both.any():
        return bool(rich.inside.any())
    weight = both / (rich.misfit + np.median(rich.misfit[both]) + 1e-3 * tiles.energy + 1e-6)
    # So that a few tiles of a mover cannot decide, none counts for more than a far worse fit.
    floor = _UNMATCHED * tiles.power
    misfits = weight * (simple.misfit + floor), weight * (rich.misfit + floor)
    worse = np.minimum(misfits[0], 2 * _FAR_WORSE).sum() / (misfits[1].sum() + 1e-12)
    if not _WORSE < worse <= _FAR_WORSE:
        return bool(worse > _FAR_WORSE)
    # Along a smooth gradient a move changes only a tile's slope, as a level's error does too.
    gain = weight * (rich.covariance - simple.covariance) * tiles.textured
    pulls = tiles.weights(simple)[:, None] * simple.pulls
    return bool(gain.sum() > _SIGMAS * np.linalg.norm(gain) or _agreement(pulls) > _SIGMAS)


def _agreement(pulls: Array) -> float:
    """By how many standard deviations the tiles pull the same way (Rao's score test)."""
    total = pulls.sum(0)
    return float(np.sqrt(np.abs(total @ np.linalg.pinv(pulls.T @ pulls) @ total)))
