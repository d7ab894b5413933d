"""What each value of an integer frame says, as tables for the kernels."""

from typing import NamedTuple

import numpy as np

from ..core.types import Array, floats
from .model import STILL_BRIGHT, Model


class Levels(NamedTuple):
    """The first four have the axes (exposure, colour, value), and the next four (value)."""

    radiance: Array
    variance: Array
    weight: Array
    edge: Array  # the variance for a contrast of 1
    lit: Array
    clipped: Array
    trust: Array  # what multiplies the weights of a pixel whose highest colour has that value
    bending: Array  # and its variances
    limits: Array  # (exposure, colour): above this value, the next longer frame must have clipped
    stays_over: int  # and above this one, if this frame must have
    middle: float  # a value above this is bright


def is_tabled(model: Model, dtype: np.dtype) -> bool:
    """A linear sensor has levels for each colour, and weights that depend on a first mean."""
    return dtype.kind == "u" and not model.linear


def levels_of(model: Model, dtype: np.dtype) -> Levels:
    signal, variance, weight = model.tables(dtype)[:, :, None]
    z = model.camera.levels(np.arange(signal.shape[2])[:, None])
    errors, level = model.errors, z[:, 0]
    edge = model.camera.slope(z) * (errors.edge if errors else 0) * model.to_radiance
    weight = weight * model.time_weights
    weight = weight / weight.max(initial=1e-30)  # so that its square is within a float's range
    weight[:, :, -1] = 0
    bends = errors is not None and z.shape[1] > 1

    def arranged(table: Array) -> Array:
        return np.ascontiguousarray(table[:, 0].swapaxes(1, 2), np.float32)

    return Levels(
        radiance=arranged(signal * model.to_radiance),
        variance=arranged(variance * model.to_radiance**2),
        weight=arranged(weight),
        edge=arranged(edge**2),
        lit=floats(model.lit(level)),
        clipped=level >= model.fading[1],
        trust=floats(model.pixel_trust(level) if bends else np.ones_like(level)),
        bending=floats(errors.bending(level) if errors and bends else np.ones_like(level)),
        limits=((signal <= model.ceilings).sum(2)[:, 0] - 1).clip(0).astype(dtype),
        stays_over=int(np.sum(level <= (np.inf if model.linear else STILL_BRIGHT))) - 1,
        middle=float(np.mean(model.camera.black.value + model.camera.span / 2)),
    )
