"""Our default: trust each frame as far as it agrees with a reference, given the noise."""

import numpy as np
from scipy import ndimage

from ..core.types import Array
from ..merging.model import Readings
from ..merging.variance import GHOST_THRESHOLD, ghost_variance

_SIGMAS = 2.5  # of one pixel, for the mean of nine: compressed noise does not average out
_LAST_RESORT = 1e-8  # beside a ghost, a frame counts only where the reference has clipped


def choose_reference(readings: Readings) -> int:
    """The frame that shows whatever moves with least clipping and noise."""
    moving = ndimage.binary_opening(ghost_variance(readings)[..., 0] > GHOST_THRESHOLD)
    where = ndimage.binary_dilation(moving, iterations=2) if moving.any() else ~moving
    radiance, variance = readings.radiance[:, where], readings.variance[:, where]
    noise = variance / (radiance**2 + variance)
    useless = readings.clipped[:, where] | ~readings.covered[:, where]
    return int(np.where(useless, 0.25, noise).mean((1, 2)).argmin())


def agreement(readings: Readings, order: list[int], reference: int, tolerance: float) -> Array:
    """(exposure, row, column). Outwards from the reference, each frame meets the merge so far.

    So where the reference is clipped or black, the next frame takes over as the judge.
    """
    radiance, clipped, covered = readings.radiance, readings.clipped, readings.covered
    variance = readings.variance + (0.15 * (1 - readings.lit) * radiance) ** 2
    own = np.where(clipped | ~covered, 0, variance[reference].mean() / variance)
    trust = np.ones(radiance.shape[:3], np.float32)
    total, weights, bound = own[reference] * radiance[reference], own[reference].copy(), 0 * own[0]
    spread = own[reference] ** 2 * variance[reference]
    bound = np.where(clipped[reference] & covered[reference], radiance[reference], 0)
    at = order.index(reference)
    for n in [*order[:at][::-1], *order[at + 1 :]]:
        known = weights > 0
        divisor = np.where(known, weights, 1)
        estimate = np.where(known, total / divisor, bound)
        difference = radiance[n] - estimate
        # A clipped value is a lower bound, which only a darker value contradicts.
        difference = np.where(known, difference, difference.clip(None, 0))
        difference = np.where(clipped[n], difference.clip(0), difference) * covered[n]
        allowed = _SIGMAS * np.sqrt(variance[n] + spread / divisor / divisor)
        allowed += tolerance * np.minimum(np.abs(estimate), np.abs(radiance[n]))
        excess = ndimage.uniform_filter((difference / allowed).clip(-4, 4), (3, 3, 1))
        trust[n] = _mask(np.abs(excess).max(-1))
        weight = own[n] * (trust[n] > 0)[..., None] * np.where(known, trust[n][..., None], 1)
        total, weights = total + weight * radiance[n], weights + weight
        spread = spread + weight**2 * variance[n]
        bound = np.where(
            clipped[n] & (trust[n] > 0)[..., None], np.maximum(bound, radiance[n]), bound
        )
    return trust


def _mask(excess: Array) -> Array:
    """Grow what clearly differs over what weakly does, close its holes, and feather its edge."""
    reach = max(2, round(max(excess.shape) / 250))
    core = ndimage.binary_opening(excess > 1, np.ones((2, 2)))
    weak = ndimage.binary_dilation(core, iterations=3 * reach, mask=excess > 0.5)
    closed = ndimage.minimum_filter(ndimage.maximum_filter(weak, 6 * reach + 1), 4 * reach + 1)
    soft = 1 - ndimage.uniform_filter(closed.astype(np.float32), 2 * reach + 1).clip(0, 1)
    return np.where(core, 0, np.maximum(soft**4, _LAST_RESORT))
