"""Cosmic rays and blooming. Both only add charge, so the darker frame is the one to believe."""

import numpy as np
from scipy import ndimage

from ..core.types import Array
from .model import Model
from .readings import Readings

REACH = 2  # pixels; the test looks this far around, as interpolation does
_SIGMAS = 5.0  # which normal noise passes in one reading of 3.5 million
# What else a frame may be off by. Chosen by trial.
_TOLERANCE_LINEAR = 0.01  # of the radiance
_TOLERANCE_CURVED = 0.15
_SYSTEMATIC = 2  # standard deviations of the black level and of the times
_INTERPOLATED = 0.5  # of the local range, if it was resampled

_BESIDE = ndimage.generate_binary_structure(2, 1)[None, ..., None]  # within one frame and colour


def keep_mask(readings: Readings, model: Model, resampled: bool) -> Array:
    """False for outliers, and beside a clipped pixel, which may have spilt too little to see."""
    outlying = too_bright(readings, model, resampled)
    full = readings.clipped & readings.covered
    beside = ndimage.binary_dilation(full, _BESIDE) & ~full
    clean = readings.covered & ~(outlying | beside | full)
    can_be_spared = beside & clean.any(0)
    return ~(outlying | can_be_spared)


def too_bright(readings: Readings, model: Model, resampled: bool, sigmas: float = _SIGMAS) -> Array:
    """Where a frame lies above what the witness allows: the frame with the lowest upper bound."""
    radiance, variance = readings.radiance, readings.variance
    usable = readings.covered & ~readings.clipped
    if not model.linear:  # near black, a curve is not to be relied on
        usable &= readings.lit > 0
    upper_bounds = radiance + sigmas * np.sqrt(variance)
    witness = np.where(usable, upper_bounds, np.inf).argmin(0)[None]

    def of_witness(values: Array) -> Array:
        return np.take_along_axis(np.broadcast_to(values, radiance.shape), witness, 0)

    # Both frames' shot noise is taken as if the brighter were right. At a few photons, a frame
    # that caught none would otherwise seem sure of it.
    mean = np.nan_to_num(readings.mean())
    photon = model.gains * model.to_radiance  # the radiance that one stands for
    further_shot_noise = (photon + of_witness(photon)) * (radiance - mean).clip(0)
    noise = np.sqrt(variance + of_witness(variance) + further_shot_noise)

    allowed = sigmas * noise + _slack(model, np.abs(radiance), of_witness(model.to_radiance))
    allowed += sigmas / 2 * photon  # a few photons have a far longer tail than normal noise
    if resampled:
        allowed[readings.clipped] = np.inf  # interpolation spreads what clipped
        allowed += _INTERPOLATED * np.maximum(_local_range(radiance), _local_range(mean[None]))
    return (radiance - of_witness(radiance) > allowed) & readings.covered & usable.any(0)


def _slack(model: Model, radiance: Array, witness_to_radiance: Array) -> Array:
    """What the errors of the black level and of the times can explain."""
    camera = model.camera
    share = _TOLERANCE_LINEAR if model.linear else _TOLERANCE_CURVED
    share = share + _SYSTEMATIC * camera.time_error + _SIGMAS * camera.noise.misfit
    black = _SYSTEMATIC * camera.black.error * np.abs(model.to_radiance - witness_to_radiance)
    return (share * radiance + black).astype(np.float32)


def _local_range(frames: Array) -> Array:
    side = 2 * REACH + 1
    around = 1, side, side, 1
    return ndimage.maximum_filter(frames, around) - ndimage.minimum_filter(frames, around)
