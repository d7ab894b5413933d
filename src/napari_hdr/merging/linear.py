"""A linear sensor's merge and its uncertainty as kernels. `Model.read` is the same in NumPy.

Its weights depend on a first mean of the pixel, so they cannot be looked up as in `sums.py`.
A row is flat here too. A place in it is one colour of one pixel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.kernels import f32, inline, kernel
from ..core.pieces import Piece
from ..core.threads import over_rows
from ..core.types import Array, floats
from .model import BRIGHT, Model
from .readings import per_frame
from .roughness import as_rows, differences
from .sums import Frames, frames_of


class _Sensor(NamedTuple):
    """The `Model`'s figures. What differs by colour has a value for each place."""

    black: Array
    per_count: Array  # of the range
    faint: Array
    fading: Array  # the two levels between which a frame's weight falls to nothing
    gains: Array  # (exposure, place)
    floors: Array  # (exposure, place): the variance with no light
    ceilings: Array  # (exposure, place)
    to_radiance: Array  # (exposure)
    time_weights: Array  # (exposure)


class _Row(NamedTuple):
    """What `_weigh` finds for one row."""

    radiances: Array  # (exposure, place)
    weights: Array  # (exposure, place)
    total: Array  # of the weights
    first_mean: Array  # with the weights of faint light, from which the true weights follow
    mean: Array


class _Errors(NamedTuple):
    """What the uncertainty has besides noise."""

    for_wrong_times: float  # what multiplies a pixel's own variance
    scale_variance: Array  # (place), over the squared mean
    black_error: Array  # (place), in counts
    frame_errors: Array  # (exposure): a share of its radiance
    resampled: Array  # (exposure)
    slip: Array  # (exposure), in pixels
    factor: float  # of a calibration


def linear_mean(model: Model, piece: Piece) -> Array:
    """`Readings.mean`."""
    return _run(_mean, model, piece)


def linear_sigma(model: Model, piece: Piece, factor: float, mean: Array | None) -> Array:
    """`plain_uncertainty`, times a calibration's `factor`. Moved frames need their `mean`."""
    count, _, width, colours = piece.frames.shape
    placement = piece.placement
    errors = _Errors(
        for_wrong_times=f32(model.for_wrong_times),
        scale_variance=_along_a_row(model.scale_variance, width, colours),
        black_error=_along_a_row(model.camera.black.error, width, colours),
        frame_errors=floats(np.broadcast_to(model.camera.frame_errors, count)),
        resampled=floats(placement.resampled if placement else np.zeros(count)),
        slip=floats(placement.slip if placement else np.zeros(count)),
        factor=f32(factor),
    )
    return _run(_sigma, model, piece, errors, as_rows(mean), colours)


def _run(formula: Callable[..., None], model: Model, piece: Piece, *more: object) -> Array:
    """Run one of the kernels over bands of rows, each with its own room to work in."""
    count, height, width, colours = piece.frames.shape
    size = width * colours
    frames = frames_of(piece, model.order)
    sensor = _sensor(model, width, colours)
    out = np.empty((height, size), np.float32)

    def band(top: int, bottom: int) -> None:
        radiances, weights = np.zeros((2, count, size), np.float32)
        total, first_mean, mean = np.zeros((3, size), np.float32)
        row = _Row(radiances, weights, total, first_mean, mean)
        formula(top, bottom, frames, sensor, row, out, *more)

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
        black=_along_a_row(camera.black.value, width, colours),
        per_count=_along_a_row(1 / camera.span, width, colours),
        faint=_along_a_row(model.faint, width, colours),
        fading=floats(model.fading),
        gains=for_each_frame(model.gains),
        floors=for_each_frame(camera.noise.floor(per_frame(model.amplification))),
        ceilings=for_each_frame(model.ceilings),
        to_radiance=model.to_radiance[:, 0, 0, 0].copy(),
        time_weights=model.time_weights[:, 0, 0, 0].copy(),
    )


@inline
def _weigh(frames: Frames, y: int, sensor: _Sensor, row: _Row) -> None:
    """Weigh twice: as for faint light, and then by the noise that this first mean would have."""
    size = frames.values.shape[2]
    black, per_count, faint = sensor.black, sensor.per_count, sensor.faint
    fades_from, fades_to = sensor.fading[0], sensor.fading[1]
    total, first_mean, mean = row.total, row.first_mean, row.mean
    over = np.empty(size, np.bool_)  # a shorter frame says that this one must have clipped
    # With no trusted frame, take the shortest that is bright, or else the longest.
    lone = np.empty(size, np.int32)
    lone_is_bright = np.empty(size, np.bool_)
    for weighing in range(2):
        for i in range(size):
            first_mean[i] = f32(0) if weighing == 0 else mean[i]
            mean[i] = total[i] = 0
        for i in range(size):
            lone[i] = -1
            over[i] = lone_is_bright[i] = False

        for n in frames.order:
            left, right = frames.spans[n, y]
            values = frames.values[n, y]
            radiance, weights = row.radiances[n], row.weights[n]
            gain, floor, ceiling = sensor.gains[n], sensor.floors[n], sensor.ceilings[n]
            to_radiance = sensor.to_radiance[n]
            time_weight = sensor.time_weights[n]
            for i in range(size):
                signal = f32(values[i]) - black[i]
                inside = (i >= left) & (i < right) & (signal > -np.inf)  # which NaN is not
                signal = signal if signal < np.inf else f32(1) / per_count[i]  # infinity is white
                radiance[i] = signal * to_radiance if inside else f32(0)
                level = signal * per_count[i]
                unclipped = min(max((fades_to - level) / (fades_to - fades_from), f32(0)), f32(1))
                weights[i] = unclipped * time_weight if inside & ~over[i] else f32(0)
                over[i] = inside & (signal > ceiling[i])
                lone[i] = n if inside & ~lone_is_bright[i] else lone[i]
                lone_is_bright[i] |= inside & (level > f32(BRIGHT))
            for i in range(size):
                variance = gain[i] * max(first_mean[i], faint[i]) / to_radiance + floor[i]
                weights[i] /= variance
                total[i] += weights[i]
                mean[i] += weights[i] * radiance[i]

        for i in range(size):
            if total[i] <= 0 and lone[i] >= 0:
                row.weights[lone[i], i] = total[i] = 1
                mean[i] = row.radiances[lone[i], i]
        for i in range(size):
            mean[i] /= total[i]  # NaN, where no frame has the pixel


@kernel
def _mean(top: int, bottom: int, frames: Frames, sensor: _Sensor, row: _Row, out: Array) -> None:
    mean = row.mean
    for y in range(top, bottom):
        _weigh(frames, y, sensor, row)
        result = out[y]
        for i in range(len(result)):
            result[i] = mean[i]


@kernel
def _sigma(
    top: int, bottom: int, frames: Frames, sensor: _Sensor, row: _Row, out: Array,
    errors: _Errors, whole_mean: Array, colours: int,
) -> None:  # fmt: skip
    count, _, size = frames.values.shape
    total, first_mean, mean = row.total, row.first_mean, row.mean
    roughness = np.zeros(size, np.float32)
    slope = np.zeros(size, np.float32)
    # Errors that are alike in all frames add up before they are squared. These are their shares.
    per_count = np.zeros(size, np.float32)
    resampled = np.zeros(size, np.float32)
    slip = np.zeros(size, np.float32)
    for y in range(top, bottom):
        _weigh(frames, y, sensor, row)
        if len(whole_mean):
            differences(whole_mean, y, colours, roughness, slope)
        variance = out[y]  # until its root is taken, in place
        for i in range(size):
            variance[i] = errors.scale_variance[i] * mean[i] ** 2
            per_count[i] = resampled[i] = slip[i] = 0

        for n in range(count):
            radiance, weights = row.radiances[n], row.weights[n]
            gain, floor = sensor.gains[n], sensor.floors[n]
            to_radiance = sensor.to_radiance[n]
            frame_error = errors.frame_errors[n]
            its_resampling, its_slip = errors.resampled[n], errors.slip[n]
            for i in range(size):
                weights[i] /= total[i]
                shot = gain[i] * max(first_mean[i], f32(0))
                noise = (shot + floor[i] * to_radiance) * to_radiance
                of_frame = errors.for_wrong_times * noise + (frame_error * radiance[i]) ** 2
                variance[i] += weights[i] ** 2 * of_frame
            for i in range(size):
                per_count[i] += weights[i] * to_radiance
                resampled[i] += weights[i] * its_resampling
                slip[i] += weights[i] * its_slip

        for i in range(size):
            of_moving = roughness[i] * resampled[i] ** 2 + slope[i] * slip[i] ** 2
            of_black = (errors.black_error[i] * per_count[i]) ** 2
            variance[i] = errors.factor * np.sqrt(variance[i] + of_moving + of_black)
