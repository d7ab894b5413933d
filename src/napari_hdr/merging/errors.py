"""The uncertainty of a merged pixel: its own errors, and those that it shares with others."""

import numpy as np

from ..camera.colour import develop, develop_variance
from ..core.colour import LUMINANCE, luminance
from ..core.types import Array, Stack
from .linear import linear_sigma
from .merger import Plane
from .readings import Readings, per_frame
from .roughness import ResamplingError
from .tabled import tabled_sigma

_LEAST_SIGNAL = 1e-6  # counts, in a flat field's dead pixel


def uncertainty(plane: Plane) -> Array:
    """One standard deviation from all causes, by a kernel where there is one."""
    sensor = plane.model.camera.sensor
    beyond_kernels = sensor.flat, sensor.dark, sensor.balance, sensor.matrix, sensor.pattern
    has_kernel = plane.tabled or plane.weighed_as_linear
    if not has_kernel or any(part is not None for part in beyond_kernels):
        return plain_uncertainty(plane)
    mean = plane.mean() if _was_moved(plane) else None
    if plane.tabled:
        sigma = tabled_sigma(plane.model, plane.levels, plane.piece, plane.merger.factor, mean)
    else:
        sigma = linear_sigma(plane.model, plane.piece, plane.merger.factor, mean)
    return plane.patched(sigma, plain_uncertainty)


def plain_uncertainty(plane: Plane) -> Array:
    """The same in NumPy. The variance goes through each step that the radiance does."""
    placement = plane.piece.placement
    resampling = None
    if placement is not None and _was_moved(plane):
        resampling = ResamplingError(plane.mean(), placement)

    def formula(readings: Readings, rows: slice) -> Array:
        own = _own_variance(plane, readings, rows)
        if resampling is not None:
            own = own + resampling.variance(readings, rows)
        if (sensitivity := plane.sensitivity(rows)) is not None:
            own = own + readings.mean() ** 2 * _flat_variance(plane, rows)
            own = own / sensitivity**2
        own = develop_variance(own, plane.model.camera.sensor)
        own = own * np.float32(plane.merger.factor**2)
        return np.sqrt(own + _shared_sigma(plane, readings, rows) ** 2, dtype=np.float32)

    return plane.map(formula)


def shared_uncertainty(plane: Plane) -> Array:
    """The part of `uncertainty` that averaging pixels does not reduce."""
    return plane.map(lambda readings, rows: _shared_sigma(plane, readings, rows))


def variance_before_flat(plane: Plane, readings: Readings, rows: slice) -> Array:
    """Of the frames' mean itself, from noise, dark frames, the black level and the times."""
    return _own_variance(plane, readings, rows) + _shared_variance(plane, readings)


def rough_variance(plane: Plane, readings: Readings) -> Array:
    """What needs no neighbour and no place on the sensor, so that a coarse grid will do."""
    return readings.mean_variance() + _shared_variance(plane, readings)


def luminance_sigma(sigma: Stack, rgb: bool) -> Stack:
    """The uncertainty of luminance, the colours' errors being independent."""
    if not rgb:
        return sigma
    variance = luminance(sigma**2 * LUMINANCE, True)  # each colour's, times its weight squared
    return variance**0.5


def _was_moved(plane: Plane) -> bool:
    """In a way that adds an error. A sure shift by whole pixels adds none."""
    placement = plane.piece.placement
    return placement is not None and (plane.resampled or bool(placement.slip.any()))


def _own_variance(plane: Plane, readings: Readings, rows: slice) -> Array:
    """From the noise of the frames and of the dark frames."""
    own = readings.mean_variance() + _common_dark_variance(plane, readings, rows)
    return own * np.float32(plane.model.for_wrong_times)


def _common_dark_variance(plane: Plane, readings: Readings, rows: slice) -> Array | float:
    """One dark frame puts the same noise in every frame, which merging does not average away.

    The readings count it as independent. This is what the square of a sum has beyond that.
    """
    model = plane.model
    dark = model.camera.sensor.dark
    if dark is None or len(dark.excess) > 1:
        return 0.0
    excess = dark.excess[:, *plane.area(rows)]
    parts = readings.weight * model.to_radiance * np.sqrt(model.dark_variance(excess))
    return parts.sum(0) ** 2 - (parts**2).sum(0)


def _flat_variance(plane: Plane, rows: slice) -> Array | float:
    """Of the flat field, over its square."""
    camera = plane.model.camera
    flat = camera.sensor.flat
    if flat is None:
        return 0.0
    in_counts = flat.as_stored or flat.pedestal is None or flat.pedestal.any()
    if not in_counts:  # so its noise is not known
        return 0.0
    black = camera.black.value if flat.pedestal is None else flat.pedestal
    signal = np.fmax(flat.values[plane.area(rows)] - black, _LEAST_SIGNAL)
    of_one_frame = camera.noise.gain * signal + camera.noise.floor()
    # It may be the mean of more frames than is known, which shows in how little it scatters.
    at_the_median = camera.noise.gain * (flat.median - black) + camera.noise.floor()
    share = np.minimum(1 / flat.count, flat.scatter**2 / at_the_median)
    return (share * of_one_frame / signal**2).astype(np.float32)


def _shared_variance(plane: Plane, readings: Readings) -> Array:
    """From the black level, the times, and whatever else the frames were seen to disagree by."""
    model = plane.model
    camera = model.camera
    variance = readings.mean() ** 2 * np.float32(model.scale_variance)
    if camera.frame_errors.any():
        parts = readings.weight * readings.radiance * per_frame(camera.frame_errors)
        variance += (parts**2).sum(0)
    if camera.black.error.any():
        per_count = (readings.weight * model.to_radiance).sum(0)
        variance += (camera.black.error * per_count) ** 2
    return variance


def _shared_sigma(plane: Plane, readings: Readings, rows: slice) -> Array:
    """After the flat field, colour and calibration. The colours err together, as light does."""
    camera = plane.model.camera
    variance = _shared_variance(plane, readings)
    flat = camera.sensor.flat
    sensitivity = plane.sensitivity(rows)
    if flat is not None and sensitivity is not None:
        if flat.pedestal is None:  # an error of black tilts the flat field about its median
            flat_signal = (flat.median - camera.black.value).astype(np.float32)
            tilt = readings.mean() * camera.black.error / flat_signal * (1 - 1 / sensitivity)
            variance += tilt**2
        variance /= sensitivity**2
    sigma = develop(np.sqrt(variance, dtype=np.float32), camera.sensor)
    return np.abs(sigma) * np.float32(plane.merger.factor)
