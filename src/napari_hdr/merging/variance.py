"""The chapter's sign of a ghost: the frames' variance (Reinhard et al. 2005, section 4.7)."""

import numpy as np

from ..core.types import Array
from .model import Readings

GHOST_THRESHOLD = 0.18
_TINY = np.float32(1e-30)


def _equal_footing(readings: Readings) -> Array:
    """Weights that count every well-exposed frame alike, so that none can hide a mover."""
    signal = np.maximum(readings.radiance, 0) ** 2
    quality = signal / (signal + 100 * readings.variance + _TINY)
    return quality * readings.lit * (readings.covered & ~readings.clipped) + 0.05 * readings.weight


def ghost_variance(readings: Readings) -> Array:
    """Weighted mean of squares over the squared weighted mean, less 1, in the worst colour.

    The noise's variance is added to the denominator, or every deep shadow would be a ghost.
    """
    weight = _equal_footing(readings)
    weight /= weight.sum(0) + _TINY
    mean = (weight * readings.radiance).sum(0)
    spread = (weight * (readings.radiance - mean) ** 2).sum(0)
    noise = (weight * readings.variance).sum(0)
    return (spread / (mean**2 + 10 * noise + _TINY)).max(-1, keepdims=True)
