"""Our default: trust each frame as far as it agrees with a reference, given its errors."""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..core.threads import by_bands, with_margins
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
        self._sums = np.zeros((4, *shape), np.float32)

    def claim(self, rows: slice) -> Claim:
        """Errors go together from frame to frame, so their mean is taken, and not reduced."""
        weights, total, sigmas, at_least = self._sums[:, rows]
        known = weights > 0
        weights = weights + ~known
        return Claim(np.where(known, total / weights, at_least), sigmas / weights, ~known)

    def add(self, rows: slice, claim: Claim, trust: Array) -> None:
        """Where nothing is known yet, a frame that is trusted at all becomes the judge."""
        weights, total, sigmas, at_least = self._sums[:, rows]
        share = np.where(weights > 0, trust, trust > 0)
        weight = share * ~claim.bounded * (self.unit / claim.sigma) ** 2
        weights += weight
        total += weight * claim.radiance
        sigmas += weight * claim.sigma
        np.maximum(at_least, claim.radiance * (claim.bounded & (share > 0)), out=at_least)


def outwards_from(reference: int, order: list[int]) -> list[int]:
    at = order.index(reference)
    return [*order[:at][::-1], *order[at + 1 :]]


def agreement(readings: Readings, order: list[int], reference: int, tolerance: float) -> Array:
    """(exposure, row, column). Outwards from the reference, each frame meets the merge so far.

    So where the reference is clipped or black, the next frame takes over as the judge.
    """
    trust = np.ones(readings.radiance.shape[:3], np.float32)
    moved = moving(readings, tolerance)
    if not moved.any():
        return trust
    _, height, width, colours = readings.radiance.shape
    typical_sigma = float(np.median(np.sqrt(readings.variance[reference, ::16, ::16])))
    so_far = RunningMerge((height, width, colours), typical_sigma)

    def add(frame: int, rows: slice) -> Array:
        band = readings.band(rows)
        so_far.add(rows, claim_of(band, frame), trust[frame, rows, :, None] * band.covered[frame])
        return trust[frame, rows, :0]

    def excess(frame: int, rows: slice) -> Array:
        band = readings.band(rows)
        claim = claim_of(band, frame)
        return disagreement(claim, so_far.claim(rows), band.covered[frame], tolerance)

    for last, frame in pairwise([reference, *outwards_from(reference, order)]):
        by_bands(partial(add, last), height, width * colours)
        found = with_margins(partial(excess, frame), height, width * colours, 1)
        trust[frame] = feathered(found, moved)
    return trust


def feathered(excess: Array, moved: Array) -> Array:
    """Grow what clearly differs over what weakly does, close its holes, and feather its edge."""
    reach = max(2, round(max(excess.shape) / 250))
    # What disagrees where nothing was seen to move is the camera's doing, and is left alone.
    labels, count = ndimage.label(coherent(excess))
    has_moved = np.zeros(count + 1, bool)
    has_moved[labels[moved]] = True
    has_moved[0] = False
    core, trust = has_moved[labels], np.ones(excess.shape, np.float32)
    for box in ndimage.find_objects(core.view(np.uint8)):
        around = tuple(
            slice(max(part.start - 10 * reach, 0), part.stop + 10 * reach) for part in box
        )
        trust[around] = _grown(core[around], excess[around], reach)
    return trust


def _grown(core: Array, excess: Array, reach: int) -> Array:
    weak = ndimage.binary_dilation(core, iterations=3 * reach, mask=excess > _WEAKLY)
    closed = ndimage.minimum_filter(ndimage.maximum_filter(weak, 6 * reach + 1), 4 * reach + 1)
    soft = 1 - ndimage.uniform_filter(closed.astype(np.float32), 2 * reach + 1).clip(0, 1)
    return np.where(core, 0, np.maximum(soft**4, _LAST_RESORT))
