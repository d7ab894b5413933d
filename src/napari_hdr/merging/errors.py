"""The uncertainty of a merged pixel: its own errors, and those that it shares with others."""

import numpy as np

from ..camera.colour import develop, develop_variance
from ..camera.patterns import SPAN_IN_SIGMAS
from ..core.colour import LUMINANCE, luminance
from ..core.types import Array, Stack
from .linear import linear_sigma
from .merger import Plane
from .model import Readings, each
from .roughness import ResamplingError
from .tabled import tabled_sigma


def uncertainty(plane: Plane) -> Array:
    """One standard deviation from all causes."""
    sensor = plane.model.camera.sensor
    further = sensor.flat, sensor.dark, sensor.balance, sensor.matrix, sensor.pattern
    has_kernel = plane.tabled or plane.weighed_as_linear
    if not has_kernel or any(part is not None for part in further):
        return plain_uncertainty(plane)
    mean = plane.mean() if _was_moved(plane) else None
    own, factor = _for_wrong_times(plane), plane.merger.factor
    if plane.tabled:
        sigma = tabled_sigma(plane.model, plane.levels, plane.piece, own, factor, mean)
    else:
        sigma = linear_sigma(plane.model, plane.piece, own, factor, mean)
    return plane.patched(sigma, plain_uncertainty)


def _was_moved(plane: Plane) -> bool:
    placement = plane.piece.placement
    return placement is not None and (plane.resampled or bool(placement.slip.any()))


def plain_uncertainty(plane: Plane) -> Array:
    placement = plane.piece.placement
    moved = ResamplingError(plane.mean(), placement) if placement and _was_moved(plane) else None

    def formula(readings: Readings, rows: slice) -> Array:
        own = _own_variance(plane, readings, rows)
        if moved is not None:
            own = own + moved.variance(readings, rows)
        if (sensitivity := plane.sensitivity(rows)) is not None:
            own = (own + readings.mean() ** 2 * _flat_variance(plane, rows)) / sensitivity**2
        own = develop_variance(own, plane.model.camera.sensor) * np.float32(plane.merger.factor**2)
        return np.sqrt(own + _shared(plane, readings, rows) ** 2, dtype=np.float32)

    return plane.map(formula)


def variance_before_flat(plane: Plane, readings: Readings, rows: slice) -> Array:
    """Of the frames' mean itself, from noise, dark frames, the black level and the times."""
    return _own_variance(plane, readings, rows) + _shared_variance(plane, readings)


def rough_variance(plane: Plane, readings: Readings) -> Array:
    """What needs no neighbour and no place on the sensor, so that a coarse grid will do."""
    return readings.mean_variance() + _shared_variance(plane, readings)


def _own_variance(plane: Plane, readings: Readings, rows: slice) -> Array:
    own = readings.mean_variance() + _common_dark_variance(plane, readings, rows)
    return own * np.float32(_for_wrong_times(plane))


def _for_wrong_times(plane: Plane) -> float:
    """A frame that got less light than its time says is that much noisier than it seems."""
    return float((1 + SPAN_IN_SIGMAS * plane.model.camera.time_error) ** 2)


def shared_uncertainty(plane: Plane) -> Array:
    return plane.map(lambda readings, rows: _shared(plane, readings, rows))


def _shared_variance(plane: Plane, readings: Readings) -> Array:
    """From the black level, the times, and whatever else the frames were seen to disagree by."""
    model, camera = plane.model, plane.model.camera
    variance = readings.mean() ** 2 * np.float32(camera.time_error**2 + camera.noise.misfit**2)
    if camera.frame_errors.any():
        parts = readings.weight * readings.radiance * each(camera.frame_errors)
        variance += (parts**2).sum(0)
    if camera.black.error.any():
        per_count = (readings.weight * model.to_radiance).sum(0)
        variance += (camera.black.error * per_count) ** 2
    return variance


def _shared(plane: Plane, readings: Readings, rows: slice) -> Array:
    camera = plane.model.camera
    variance = _shared_variance(plane, readings)
    flat = camera.sensor.flat
    if flat is not None and (sensitivity := plane.sensitivity(rows)) is not None:
        if flat.pedestal is None:  # an error of black tilts the flat field about its median
            signal = (flat.median - camera.black.value).astype(np.float32)
            variance += (readings.mean() * camera.black.error / signal * (1 - 1 / sensitivity)) ** 2
        variance /= sensitivity**2
    return np.abs(develop(np.sqrt(variance, dtype=np.float32), camera.sensor)) * np.float32(
        plane.merger.factor
    )


def _common_dark_variance(plane: Plane, readings: Readings, rows: slice) -> Array | float:
    """One dark frame puts the same noise in every frame, which merging does not average away.

    The readings count it as independent. This is what the square of a sum has beyond that.
    """
    dark = plane.model.camera.sensor.dark
    if dark is None or len(dark.excess) > 1:
        return 0.0
    excess = dark.excess[(slice(None), *plane.area(rows))]
    parts = readings.weight * plane.model.to_radiance * np.sqrt(plane.model.dark_variance(excess))
    return parts.sum(0) ** 2 - (parts**2).sum(0)


def _flat_variance(plane: Plane, rows: slice) -> Array | float:
    """Of the flat field, as a share of it. One that is no longer in counts has no known noise."""
    camera = plane.model.camera
    flat = camera.sensor.flat
    if flat is None or not (flat.as_stored or flat.pedestal is None or flat.pedestal.any()):
        return 0.0
    black = camera.black.value if flat.pedestal is None else flat.pedestal
    signal = np.fmax(flat.values[plane.area(rows)] - black, 1e-6)
    one_frame = camera.noise.gain * signal + camera.noise.floor()
    typical = camera.noise.gain * (flat.median - black) + camera.noise.floor()
    share = np.minimum(1 / flat.count, flat.scatter**2 / typical)
    return (share * one_frame / signal**2).astype(np.float32)


def luminance_sigma(sigma: Stack, rgb: bool) -> Stack:
    """The uncertainty of luminance, the colours' errors being independent."""
    return luminance(sigma**2 * LUMINANCE, True) ** 0.5 if rgb else sigma
