"""One exposure for each moving region (Reinhard et al. 2005, section 4.7)."""

import numpy as np
from scipy import ndimage

from ..core.filters import enlarge_labels, shrink
from ..core.types import Array
from ..merging.readings import Readings
from ..merging.variance import ghost_variance

# The chapter's.
_REDUCTION = 10
_SMEAR = np.hypot(*np.mgrid[-3:4, -3:4]) <= 3  # a disc with a radius of 3 reduced pixels
_SMALLEST = 0.001  # of the image
_HELD = 98  # percent of a segment; the brightest of the rest are taken for outliers
# Ours, chosen by eye: the sides of the squares that close gaps in the variance, and smooth it.
_WIDENING = 5
_SMOOTHING = 3


def find_segments(variance: Array, threshold: float) -> Array:
    """A label for each region that moved, and 0 for the background."""
    ghosts = shrink(variance, _REDUCTION) > threshold
    ghosts = ndimage.binary_dilation(ghosts, _SMEAR)
    ghosts = ~_without_small_regions(~ghosts)  # small islands of background become ghost
    ghosts = _without_small_regions(ghosts)
    labels, _ = ndimage.label(ghosts)
    return enlarge_labels(labels, _REDUCTION, variance.shape)


def _without_small_regions(mask: Array) -> Array:
    labels, _ = ndimage.label(mask)
    is_small = np.bincount(labels.ravel()) < _SMALLEST * labels.size
    return mask & ~is_small[labels]


def choose_exposures(readings: Readings, limits: Array, threshold: float) -> Array:
    """(exposure, row, column): the share of each pixel that its segment's one exposure gets.

    That is the longest whose range, `limits`, holds the segment but for its brightest 2%. The
    share is the variance over the threshold: the variance itself would leave ghosts half there.
    """
    variance = ghost_variance(readings)[..., 0]
    labels = find_segments(variance, threshold)
    brightest_colour = np.nan_to_num(readings.mean()).max(-1)
    share = ndimage.maximum_filter(variance / threshold, _WIDENING).clip(0, 1)
    share = ndimage.uniform_filter(share, _SMOOTHING)

    forced = np.zeros(readings.radiance.shape[:3], np.float32)
    for label in range(1, labels.max() + 1):
        inside = labels == label
        frame = _longest_that_holds(np.percentile(brightest_colour[inside], _HELD), limits)
        forced[frame, inside] = share[inside].clip(0, 1)
    return forced


def _longest_that_holds(radiance: float, limits: Array) -> int:
    """Or the shortest exposure, if none does. The longer an exposure, the lower its limit."""
    holds = limits >= radiance
    if not holds.any():
        return int(limits.argmax())
    return int(np.where(holds, limits, np.inf).argmin())
