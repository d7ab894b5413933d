"""Our default: trust each frame as far as it agrees with a reference, given its errors."""

import numpy as np
from scipy import ndimage

from ..core.types import Array
from ..merging.model import Readings
from ..merging.movement import Claim, claim_of, coherent, disagreement, moving

_LAST_RESORT = 1e-8  # beside a ghost, a frame counts only where the reference has clipped
_USELESS = 0.25  # what a clipped pixel costs, beside a noisy one's share of noise in its power
_WEAKLY = 0.5  # of the disagreement that marks movement


def choose_reference(readings: Readings) -> int:
    """The frame that shows whatever moves with least clipping and noise."""
    moved = moving(readings)
    where = ndimage.binary_dilation(moved, iterations=2) if moved.any() else ~moved
    radiance, variance = readings.radiance[:, where], readings.variance[:, where]
    noise = variance / (radiance**2 + variance)
    useless = readings.clipped[:, where] | ~readings.covered[:, where]
    return int(np.where(useless, _USELESS, noise).mean((1, 2)).argmin())


class RunningMerge:
    """The merge of the frames that have been trusted so far."""

    def __init__(self, shape: tuple[int, ...], typical_sigma: float) -> None:
        self.unit = np.float32(typical_sigma)  # keeps the weights within a float's range
        self.weights, self.total, self.sigmas, self.at_least = np.zeros((4, *shape), np.float32)

    @property
    def claim(self) -> Claim:
        """Errors go together from frame to frame, so their mean is taken, and not reduced."""
        known = self.weights > 0
        weights = np.where(known, self.weights, 1)
        return Claim(
            np.where(known, self.total / weights, self.at_least), self.sigmas / weights, ~known
        )

    def add(self, claim: Claim, trust: Array) -> None:
        """Where nothing is known yet, a frame that is trusted at all becomes the judge."""
        share = np.where(self.weights > 0, trust, trust > 0)
        weight = share * ~claim.bounded * (self.unit / claim.sigma) ** 2
        self.weights += weight
        self.total += weight * claim.radiance
        self.sigmas += weight * claim.sigma
        np.maximum(
            self.at_least, claim.radiance, out=self.at_least, where=claim.bounded & (share > 0)
        )


def outwards_from(reference: int, order: list[int]) -> list[int]:
    at = order.index(reference)
    return [*order[:at][::-1], *order[at + 1 :]]


def agreement(readings: Readings, order: list[int], reference: int, tolerance: float) -> Array:
    """(exposure, row, column). Outwards from the reference, each frame meets the merge so far.

    So where the reference is clipped or black, the next frame takes over as the judge.
    """
    trust = np.ones(readings.radiance.shape[:3], np.float32)
    moved = moving(readings, tolerance)
    first = claim_of(readings, reference)
    so_far = RunningMerge(first.radiance.shape, float(np.median(first.sigma[::4, ::4])))
    so_far.add(first, readings.covered[reference].astype(np.float32))
    for frame in outwards_from(reference, order):
        claim, covered = claim_of(readings, frame), readings.covered[frame]
        trust[frame] = feathered(disagreement(claim, so_far.claim, covered, tolerance), moved)
        so_far.add(claim, trust[frame, ..., None] * covered)
    return trust


def feathered(excess: Array, moved: Array) -> Array:
    """Grow what clearly differs over what weakly does, close its holes, and feather its edge."""
    reach = max(2, round(max(excess.shape) / 250))
    # What disagrees where nothing was seen to move is the camera's doing, and is left alone.
    labels, _ = ndimage.label(coherent(excess))
    core = np.isin(labels, labels[moved & (labels > 0)])
    if not core.any():
        return np.ones(excess.shape, np.float32)
    weak = ndimage.binary_dilation(core, iterations=3 * reach, mask=excess > _WEAKLY)
    closed = ndimage.minimum_filter(ndimage.maximum_filter(weak, 6 * reach + 1), 4 * reach + 1)
    soft = 1 - ndimage.uniform_filter(closed.astype(np.float32), 2 * reach + 1).clip(0, 1)
    return np.where(core, 0, np.maximum(soft**4, _LAST_RESORT))
