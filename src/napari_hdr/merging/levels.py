"""What each value of an integer frame says, as tables for the kernels."""

from typing import NamedTuple

import numpy as np

from ..core.types import Array, floats
from .model import BRIGHT, STILL_BRIGHT, Model

_TINY = 1e-30


class Levels(NamedTuple):
    # These have the axes (exposure, colour, value).
    radiance: Array
    variance: Array
    weight: Array  # the top value has none
    edge: Array  # the variance for a contrast of 1
    # These have an entry for each value.
    lit: Array
    clipped: Array
    trust: Array  # what multiplies the weights of a pixel whose highest colour has that value
    bending: Array  # and its variances
    # These are stored values.
    limits: Array  # (exposure, colour): above this, the next longer frame must have clipped
    stays_over: int  # and above this, if this frame must have
    middle: float  # a value above this is bright


def is_tabled(model: Model, dtype: np.dtype) -> bool:
    """A linear sensor has levels for each colour, and weights that depend on a first mean."""
    return dtype.kind == "u" and not model.linear


def levels_of(model: Model, dtype: np.dtype) -> Levels:
    camera = model.camera
    errors = model.errors
    signal, variance, weight = model.tables(dtype)  # each (exposure, value, colour)
    _, values, colours = signal.shape
    to_radiance = model.to_radiance[:, 0]
    z = camera.levels(np.arange(values)[:, None])
    level = z[:, 0]

    weight = weight * model.time_weights[:, 0]
    weight = weight / weight.max(initial=_TINY)  # so that its square is within a float's range
    weight[:, -1] = 0

    edge = camera.slope(z) * (errors.edge if errors else 0) * to_radiance
    trust = bending = np.ones_like(level)
    if errors is not None and colours > 1:
        trust = model.pixel_trust(level)
        bending = errors.bending(level)

    values_under_ceiling = (signal <= model.ceilings[:, 0]).sum(1)
    still_bright = np.inf if model.linear else STILL_BRIGHT
    return Levels(
        radiance=_values_last(signal * to_radiance),
        variance=_values_last(variance * to_radiance**2),
        weight=_values_last(weight),
        edge=_values_last(edge**2),
        lit=floats(model.lit(level)),
        clipped=level >= model.fading.end,
        trust=floats(trust),
        bending=floats(bending),
        limits=(values_under_ceiling - 1).clip(0).astype(dtype),
        stays_over=int(np.sum(level <= still_bright)) - 1,
        middle=float(np.mean(camera.black.value + BRIGHT * camera.span)),
    )


def _values_last(table: Array) -> Array:
    return np.ascontiguousarray(table.swapaxes(1, 2), np.float32)
