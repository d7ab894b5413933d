"""One exposure for each moving region (Reinhard et al. 2005, section 4.7)."""

import numpy as np
from scipy import ndimage

from ..core.filters import shrink
from ..core.types import Array
from ..merging.model import Readings
from ..merging.variance import ghost_variance

_REDUCTION = 10
_SMEAR = np.hypot(*np.mgrid[-3:4, -3:4]) <= 3
_SMALLEST = 0.001  # of the image


def find_segments(variance: Array, threshold: float) -> Array:
    """Reduce, threshold, smear, absorb small regions of either kind, and label."""
    ghosts = ndimage.binary_dilation(shrink(variance, _REDUCTION) > threshold, _SMEAR)
    for kind in False, True:
        labels = ndimage.label(ghosts == kind)[0]
        small = np.bincount(labels.ravel()) < _SMALLEST * labels.size
        ghosts[small[labels] & (labels > 0)] = not kind
    labels = ndimage.label(ghosts)[0].repeat(_REDUCTION, 0).repeat(_REDUCTION, 1)
    return labels[: variance.shape[0], : variance.shape[1]]


def choose_exposures(readings: Readings, limits: Array, threshold: float) -> Array:
    """(exposure, row, column): the share of each pixel that its segment's one exposure gets.

    That is the longest whose range, `limits`, holds the segment but for its brightest 2%. The
    share is the variance over the threshold: the variance itself would leave ghosts half there.
    """
    variance, brightest = ghost_variance(readings)[..., 0], np.nan_to_num(readings.mean()).max(-1)
    labels = find_segments(variance, threshold)
    share = ndimage.uniform_filter(ndimage.maximum_filter(variance / threshold, 5).clip(0, 1), 3)
    forced = np.zeros(readings.radiance.shape[:3], np.float32)
    for label in range(1, labels.max() + 1):
        inside = labels == label
        holds = limits >= np.percentile(brightest[inside], 98)
        chosen = np.where(holds, limits, np.inf).argmin() if holds.any() else limits.argmax()
        forced[chosen, inside] = share[inside].clip(0, 1)
    return forced
