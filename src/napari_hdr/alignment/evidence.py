"""A frame is moved only on evidence: the simplest motion that the tiles do not contradict."""

import numpy as np

from ..core.types import Array
from .motions import FREEDOM, displacement, shift_at, translation
from .tiles import Fit, Match, Tiles

# All were chosen by trial.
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
    shift = full if freedom == FREEDOM["shift"] else _best_shift(tiles, full, enough)
    if not np.isfinite(shift.error):
        return full
    jacobian = tiles.jacobian(freedom)
    richer = [tiles.match(fit.matrix, jacobian) for fit in (full, shift)]
    for matrix in np.eye(3), np.rint(shift.matrix), shift.matrix:
        simple = tiles.match(matrix, jacobian)
        if not any(_contradicted(tiles, simple, rich) for rich in richer):
            return shift._replace(matrix=matrix)
    return full


def _best_shift(tiles: Tiles, full: Fit, enough: float) -> Fit:
    """Sought from how the `full` motion moves the middle of the texture."""
    middle = np.average(tiles.centres, axis=0, weights=tiles.energy + 1e-12)
    return tiles.descend(translation(shift_at(full.matrix, middle)), FREEDOM["shift"], enough)


def _nearest_of_its_kind(tiles: Tiles, far: Fit, freedom: int, enough: float) -> Fit:
    """Fringes and grids fit as well a period further on. Then the smaller move is the true one."""
    jacobian = tiles.jacobian(FREEDOM["shift"])
    alike = np.median(tiles.correlations(tiles.match(np.eye(3), jacobian)))
    if displacement(far.matrix, tiles.dark.shape) < _A_PERIOD or alike < _ALIKE:
        return far
    near = tiles.descend(np.eye(3), freedom, enough)
    at_near = tiles.match(near.matrix, jacobian)
    at_far = tiles.match(far.matrix, jacobian)
    both = at_near.inside & at_far.inside
    if not (both.any() and np.isfinite(near.error)):
        return far
    fits_as_well = np.median(at_near.misfit[both]) < _AS_WELL * np.median(at_far.misfit[both])
    return near if fits_as_well else far


def _contradicted(tiles: Tiles, simple: Match, rich: Match) -> bool:
    """Many tiles speak by agreeing with each other, and a few by how much better they fit."""
    both = simple.inside & rich.inside
    if not both.any():
        return bool(rich.inside.any())
    weight = tiles.inverse_misfit(rich, both)
    worse = _times_worse(tiles, simple, rich, weight)
    if worse > _FAR_WORSE:
        return True
    if not worse > _WORSE:
        return False
    # Along a smooth gradient a move changes only a tile's slope, as a level's error does too.
    gain = np.where(tiles.textured, weight * (rich.covariance - simple.covariance), 0)
    more_alike = gain.sum() > _SIGMAS * np.linalg.norm(gain)
    return bool(more_alike or _agreement(tiles.weights(simple)[:, None] * simple.pulls) > _SIGMAS)


def _times_worse(tiles: Tiles, simple: Match, rich: Match, weight: Array) -> float:
    """The simple motion's weighted misfit, over the rich one's."""
    floor = _UNMATCHED * tiles.power
    # So that a few tiles of a mover cannot decide, none counts for more than a far worse fit.
    of_simple = np.minimum(weight * (simple.misfit + floor), 2 * _FAR_WORSE)
    of_rich = weight * (rich.misfit + floor)
    return of_simple.sum() / (of_rich.sum() + 1e-12)


def _agreement(pulls: Array) -> float:
    """By how many standard deviations the tiles pull the same way.

    Rao's score test: √(sᵀ (Σ pᵢ pᵢᵀ)⁻¹ s), where s = Σ pᵢ is the sum of their pulls.
    """
    total = pulls.sum(0)
    return float(np.sqrt(np.abs(total @ np.linalg.pinv(pulls.T @ pulls) @ total)))
