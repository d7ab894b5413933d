"""The chapter's sign of a ghost: the frames' variance (Reinhard et al. 2005, section 4.7)."""

import numpy as np

from ..core.types import Array
from .readings import Readings

GHOST_THRESHOLD = 0.18  # the chapter's
# Ours, chosen by trial.
FALLBACK = 0.05  # of the merge's own weights, which count where no frame is well exposed
NOISE_WEIGHT = 10  # times the noise's variance, which is added to the squared mean
_HALF_AT = 10  # the signal-to-noise ratio at which a frame counts half
_TINY = np.float32(1e-30)


def well_exposed(radiance: Array, variance: Array, lit: Array) -> Array:
    """From 0 for a reading that is black or all noise, to 1."""
    power = np.maximum(radiance, 0) ** 2
    return lit * power / (power + _HALF_AT**2 * variance + _TINY)


def _equal_footing(readings: Readings) -> Array:
    """Weights that count every well-exposed frame alike, so that none can hide a mover."""
    quality = well_exposed(readings.radiance, readings.level_variance, readings.lit)
    return quality * (readings.covered & ~readings.clipped) + FALLBACK * readings.weight


def ghost_variance(readings: Readings) -> Array:
    """Weighted mean of squares over the squared weighted mean, less 1, in the worst colour.

    The noise's variance is added to the denominator, or every deep shadow would be a ghost.
    """
    weight = _equal_footing(readings)
    weight /= weight.sum(0) + _TINY
    mean = (weight * readings.radiance).sum(0)
    spread = (weight * (readings.radiance - mean) ** 2).sum(0)
    noise = (weight * readings.variance).sum(0)
    by_colour = spread / (mean**2 + NOISE_WEIGHT * noise + _TINY)
    return by_colour.max(-1, keepdims=True)
