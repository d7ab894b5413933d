"""A linear sensor's merge and its uncertainty as kernels. `Model.read` is the same in NumPy.

Its weights depend on a first mean of the pixel, so they cannot be looked up as in `sums.py`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.kernels import f32, inline, kernel
from ..core.pieces import Piece
from ..core.threads import over_rows
from ..core.types import Array, floats
from .model import Model, each
from .roughness import as_rows, differences

_BRIGHT = 0.5  # of the range


class _Sensor(NamedTuple):
    """What differs by colour has a value for each place in a row."""

    order: Array  # the frames, from the shortest exposure on
    black: Array
    per_count: Array  # of the range
    faint: Array
    fading: Array  # the levels between which a frame's weight falls to nothing
    gains: Array  # (exposure, place)
    floors: Array  # (exposure, place)
    ceilings: Array  # (exposure, place)
    to_radiance: Array  # (exposure)
    time_weights: Array  # (exposure)


class _Row(NamedTuple):
    """What `_weigh` finds for one row."""

    radiances: Array  # (exposure, place)
    weights: Array  # (exposure, place)
    total: Array  # of the weights
    first: Array  # the mean with the weights of faint light, from which the true weights follow
    mean: Array


class _Errors(NamedTuple):
    own: float  # what multiplies a pixel's own variance
    of_mean: Array  # (place): a variance, over the squared mean
    of_black: Array  # (place), in counts
    of_frame: Array  # (exposure): a share of its radiance
    resampled: Array  # (exposure)
    slip: Array  # (exposure), in pixels
    factor: float  # of a calibration


def linear_mean(model: Model, piece: Piece) -> Array:
    return _run(_mean, model, piece)


def linear_sigma(
    model: Model, piece: Piece, own: float, factor: float, mean: Array | None
) -> Array:
    """`own` multiplies a pixel's own variance. With the `mean`, resampling's error is added."""
    camera = model.camera
    count, _, width, colours = piece.frames.shape
    placement = piece.placement
    errors = _Errors(
        own=f32(own),
        of_mean=_along_a_row(camera.time_error**2 + camera.noise.misfit**2, width, colours),
        of_black=_along_a_row(camera.black.error, width, colours),
        of_frame=floats(np.broadcast_to(camera.frame_errors, count)),
        resampled=floats(placement.resampled if placement else np.zeros(count)),
        slip=floats(placement.slip if placement else np.zeros(count)),
        factor=f32(factor),
    )
    return _run(_sigma, model, piece, errors, as_rows(mean), colours)


def _run(formula: Callable[..., None], model: Model, piece: Piece, *more: object) -> Array:
    count, height, width, colours = piece.frames.shape
    size = width * colours
    frames = np.ascontiguousarray(piece.frames).reshape(count, height, size)
    spans = piece.spans * colours
    sensor = _sensor(model, width, colours)
    out = np.empty((height, size), np.float32)

    def band(top: int, bottom: int) -> None:
        shapes = (count, size), (count, size), size, size, size
        row = _Row(*(np.zeros(shape, np.float32) for shape in shapes))
        formula(top, bottom, frames, spans, sensor, row, out, *more)

    over_rows(band, height)
    return out.reshape(height, width, colours)


def _along_a_row(by_colour: Array | float, width: int, colours: int) -> Array:
    return np.tile(floats(np.broadcast_to(by_colour, colours)), width)


def _sensor(model: Model, width: int, colours: int) -> _Sensor:
    camera = model.camera

    def for_each_frame(values: Array) -> Array:
        by_colour = np.broadcast_to(values, (len(model.times), 1, 1, colours))[:, 0, 0]
        return np.tile(floats(by_colour), width)

    return _Sensor(
        order=model.order,
        black=_along_a_row(camera.black.value, width, colours),
        per_count=_along_a_row(1 / camera.span, width, colours),
        faint=_along_a_row(model.faint, width, colours),
        fading=floats(model.fading),
        gains=for_each_frame(model.gains),
        floors=for_each_frame(camera.noise.floor(each(model.amplification))),
        ceilings=for_each_frame(model.ceilings),
        to_radiance=model.to_radiance[:, 0, 0, 0].copy(),
        time_weights=model.time_weights[:, 0, 0, 0].copy(),
    )


@inline
def _weigh(frames: Array, spans: Array, y: int, sensor: _Sensor, row: _Row) -> None:
    """Weigh twice: as for faint light, and then by the noise that this first mean would have."""
    size = frames.shape[2]
    black, per_count, faint = sensor.black, sensor.per_count, sensor.faint
    fades_from, fades_to = sensor.fading[0], sensor.fading[1]
    total, first, mean = row.total, row.first, row.mean
    over = np.empty(size, np.bool_)  # a shorter frame says that this one must have clipped
    # With no trusted frame, take the shortest that is bright, or else the longest.
    lone, settled = np.empty(size, np.int32), np.empty(size, np.bool_)
    for second in range(2):
        for i in range(size):
            first[i] = mean[i] if second else f32(0)
            mean[i] = total[i] = 0
        for i in range(size):
            lone[i] = -1
            over[i] = settled[i] = False
        for n in sensor.order:
            left, right = spans[n, y]
            values, radiance, weights = frames[n, y], row.radiances[n], row.weights[n]
            gain, floor, ceiling = sensor.gains[n], sensor.floors[n], sensor.ceilings[n]
            unit, time_weight = sensor.to_radiance[n], sensor.time_weights[n]
            for i in range(size):
                signal = f32(values[i]) - black[i]
                inside = (i >= left) & (i < right) & (signal > -np.inf)
                signal = signal if signal < np.inf else f32(1) / per_count[i]
                radiance[i] = signal * unit if inside else f32(0)
                level = signal * per_count[i]
                trust = min(max((fades_to - level) / (fades_to - fades_from), f32(0)), f32(1))
                weights[i] = trust * time_weight if inside & ~over[i] else f32(0)
                over[i] = inside & (signal > ceiling[i])
                lone[i] = n if inside & ~settled[i] else lone[i]
                settled[i] |= inside & (level > f32(_BRIGHT))
            for i in range(size):
                weights[i] /= gain[i] * max(first[i], faint[i]) / unit + floor[i]
                total[i] += weights[i]
                mean[i] += weights[i] * radiance[i]
        for i in range(size):
            if total[i] <= 0 and lone[i] >= 0:
                row.weights[lone[i], i] = total[i] = 1
                mean[i] = row.radiances[lone[i], i]
        for i in range(size):
            mean[i] /= total[i]  # NaN, where no frame has the pixel


@kernel
def _mean(
    top: int, bottom: int, frames: Array, spans: Array, sensor: _Sensor, row: _Row, out: Array
) -> None:
    for y in range(top, bottom):
        _weigh(frames, spans, y, sensor, row)
        result, mean = out[y], row.mean
        for i in range(len(result)):
            result[i] = mean[i]


@kernel
def _sigma(
    top: int, bottom: int, frames: Array, spans: Array, sensor: _Sensor, row: _Row, out: Array,
    errors: _Errors, around: Array, colours: int,
) -> None:  # fmt: skip
    size = frames.shape[2]
    total, first, mean = row.total, row.first, row.mean
    roughness, slope = np.zeros(size, np.float32), np.zeros(size, np.float32)
    of_black, resampled, slip = np.zeros_like(slope), np.zeros_like(slope), np.zeros_like(slope)
    for y in range(top, bottom):
        _weigh(frames, spans, y, sensor, row)
        if len(around):
            differences(around, y, colours, roughness, slope)
        variance = out[y]
        for i in range(size):
            variance[i] = errors.of_mean[i] * mean[i] ** 2
            of_black[i] = resampled[i] = slip[i] = 0
        for n in range(len(frames)):
            weights, radiance, unit = row.weights[n], row.radiances[n], sensor.to_radiance[n]
            gain, floor, of_frame = sensor.gains[n], sensor.floors[n], errors.of_frame[n]
            its_resampling, its_slip = errors.resampled[n], errors.slip[n]
            for i in range(size):
                weights[i] /= total[i]
                noise = (gain[i] * max(first[i], f32(0)) + floor[i] * unit) * unit
                variance[i] += weights[i] ** 2 * (
                    errors.own * noise + (of_frame * radiance[i]) ** 2
                )
            for i in range(size):
                of_black[i] += weights[i] * unit
                resampled[i] += weights[i] * its_resampling
                slip[i] += weights[i] * its_slip
        for i in range(size):
            moved = roughness[i] * resampled[i] ** 2 + slope[i] * slip[i] ** 2
            whole = variance[i] + moved + (errors.of_black[i] * of_black[i]) ** 2
            variance[i] = errors.factor * np.sqrt(whole)
