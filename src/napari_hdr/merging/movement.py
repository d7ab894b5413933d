"""Movement is what the model of a reading cannot explain, and is coherent in space."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.types import Array
from ..response.errors import highest_colour
from .model import Readings

TOLERANCE = 0.15
_SIGMAS = 2.5  # of one pixel, for the mean of nine: compressed noise does not average out
_MOST = 4  # times what is allowed; so that no one pixel decides for its neighbours
_NEAR_BLACK = 0.15  # the share by which a frame may be off there, where a curve is least sure
_BLEED = 0.03  # of a pixel's strongest colour, by which a colour matrix can move its weakest
_SURELY = 0.7  # of a clipped value: cameras bend so much below white that no more is certain
_BENT = 0.15  # of a clipped colour, by which the pixel's other colours may be off
_GROSS = 1.0  # beyond the tolerance
_VISIBLE = 0.05  # of the radiance; a ghost that changes it by less is not worth a note


class Claim(NamedTuple):
    """What is said of each pixel. Where it is `bounded`, the truth is that or brighter."""

    radiance: Array
    sigma: Array
    bounded: Array


def claim_of(readings: Readings, frame: int) -> Claim:
    radiance, clipped = readings.radiance[frame], readings.clipped[frame]
    near_black = _NEAR_BLACK * (1 - readings.lit[frame]) * radiance
    sigma = np.sqrt(readings.variance[frame] + near_black**2)
    if radiance.shape[-1] > 1:
        bound = highest_colour(radiance * clipped)
        sigma = np.maximum(sigma, _BENT * bound * ~clipped)
        clipped = clipped | ((bound > 0) & (radiance > _SURELY * bound))  # which ringing dips
    return Claim(np.where(clipped, np.float32(_SURELY) * radiance, radiance), sigma, clipped)


def disagreement(own: Claim, other: Claim, covered: Array, tolerance: float) -> Array:
    """(row, column), in the worst colour. Above 1 is more than errors and `tolerance` allow."""
    difference = own.radiance - other.radiance
    # A lower bound is contradicted only by a darker value.
    difference = np.where(other.bounded, np.minimum(difference, 0), difference)
    difference = np.where(own.bounded, np.maximum(difference, 0), difference)
    dimmer = np.minimum(np.abs(own.radiance), np.abs(other.radiance))
    allowed = _SIGMAS * np.hypot(own.sigma, other.sigma) + tolerance * dimmer
    if dimmer.shape[-1] > 1:
        allowed += _BLEED * highest_colour(dimmer)
    excess = (difference * covered / allowed).clip(-_MOST, _MOST)
    return highest_colour(np.abs(ndimage.uniform_filter(excess, (3, 3, 1))))[..., 0]


def coherent(excess: Array) -> Array:
    """What disagrees over an area. A line or a speck is an edge, or noise."""
    return ndimage.binary_opening(excess > 1, np.ones((3, 3)))


def moving(readings: Readings, tolerance: float = TOLERANCE) -> Array:
    """(row, column): where frames that disagree with the merge leave a visible ghost in it.

    Or where one shows something else altogether, as when a lamp blinks.
    """
    mean = np.nan_to_num(readings.mean())
    # A picture's errors go together from frame to frame, so the merge is no surer than they are.
    sigma = (readings.weight * np.sqrt(readings.variance)).sum(0)
    merged = Claim(mean, sigma, readings.blown)
    ghost = np.zeros_like(mean)
    gross = np.zeros(mean.shape[:2], bool)
    for frame, weight in enumerate(readings.weight):
        claim, covered = claim_of(readings, frame), readings.covered[frame]
        differs = coherent(disagreement(claim, merged, covered, tolerance))
        if differs.any():
            ghost += differs[..., None] * weight * np.abs(readings.radiance[frame] - mean)
            # Near black, a little stray light would be gross too.
            telling = covered & ((readings.lit[frame] > 0.5) | (claim.radiance < mean))
            gross |= coherent(disagreement(claim, merged, telling, tolerance + _GROSS))
    return gross | (ghost.sum(-1) > _VISIBLE * np.abs(mean).sum(-1))
