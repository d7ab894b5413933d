"""Cosmic rays and blooming. Both only add charge, so the darker frame is the one to believe."""

import numpy as np
from scipy import ndimage

from ..core.types import Array
from .model import Model, Readings

SIGMAS = 5.0
REACH = 2  # pixels; the test looks this far around, as interpolation does
_TOLERANCE_LINEAR, _TOLERANCE_CURVED = 0.01, 0.15  # shares of the radiance, beyond the noise
_INTERPOLATED = 0.5  # of the local range, by which a resampled frame may be off
_BESIDE = ndimage.generate_binary_structure(2, 1)[None, ..., None]


def too_bright(readings: Readings, model: Model, resampled: bool, sigmas: float = SIGMAS) -> Array:
    """Where a frame lies above what another, the witness, allows."""
    radiance, variance = readings.radiance, readings.variance
    upper_bounds = radiance + sigmas * np.sqrt(variance)
    usable = readings.covered & ~readings.clipped & (model.linear | (readings.lit > 0))
    witness = np.where(usable, upper_bounds, np.inf).argmin(0)[None]

    def witnessed(values: Array) -> Array:
        return np.take_along_axis(np.broadcast_to(values, radiance.shape), witness, 0)

    # Both frames' shot noise is taken as if the brighter were right. At a few photons, a frame
    # that caught none would otherwise seem sure of it.
    mean = np.nan_to_num(readings.mean())
    shot = model.gains * model.to_radiance
    both = variance + witnessed(variance) + (shot + witnessed(shot)) * (radiance - mean).clip(0)
    allowed = sigmas * np.sqrt(both) + _slack(model, np.abs(radiance), witnessed(model.to_radiance))
    allowed += sigmas / 2 * shot  # a few photons have a far longer tail than normal noise
    if resampled:  # which also spreads what clipped
        allowed[readings.clipped] = np.inf
        allowed += _INTERPOLATED * np.maximum(_local_range(radiance), _local_range(mean[None]))
    return (radiance - witnessed(radiance) > allowed) & readings.covered & usable.any(0)


def _local_range(frames: Array) -> Array:
    around = 1, 2 * REACH + 1, 2 * REACH + 1, 1
    return ndimage.maximum_filter(frames, around) - ndimage.minimum_filter(frames, around)


def _slack(model: Model, radiance: Array, witness_to_radiance: Array) -> Array:
    """What the errors of the black level and of the times can explain."""
    camera = model.camera
    share = _TOLERANCE_LINEAR if model.linear else _TOLERANCE_CURVED
    share = share + 2 * camera.time_error + SIGMAS * camera.noise.misfit
    black = 2 * camera.black.error * np.abs(model.to_radiance - witness_to_radiance)
    return (share * radiance + black).astype(np.float32)


def keep_mask(readings: Readings, model: Model, resampled: bool) -> Array:
    """False for outliers, and beside a clipped pixel, which may have spilt too little to see."""
    outlying = too_bright(readings, model, resampled)
    full = readings.clipped & readings.covered
    beside = ndimage.binary_dilation(full, _BESIDE) & ~full
    clean = readings.covered & ~(outlying | beside | full)
    return ~(outlying | (beside & clean.any(0)))
