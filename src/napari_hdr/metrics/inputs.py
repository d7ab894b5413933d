"""Checking what a metric is given."""

import numpy as np

from ..core.colour import is_rgb, unit_range
from ..core.errors import HdrError
from ..core.planes import as_image
from ..core.types import Array, Stack


def as_radiance(data: Stack) -> Array:
    """One plane in float64."""
    return _one_plane(as_image(data, "radiance")).astype(float)


def as_picture(data: Stack) -> Array:
    """One plane in float64, brought into [0, 1] whatever its type."""
    image = _one_plane(as_image(data, "image"))
    if image.dtype.kind != "f":
        image = unit_range(image)
    return np.nan_to_num(image.astype(float)).clip(0, 1)


def _one_plane(image: Stack) -> Array:
    if image.ndim != (3 if is_rgb(image) else 2):
        raise HdrError(f"A metric takes one plane, not the shape {image.shape}. Choose one.")
    return np.asarray(image)


def same_size(a: Array, b: Array) -> tuple[Array, Array]:
    if a.shape[:2] != b.shape[:2]:
        sizes = " and ".join(f"{image.shape[1]} × {image.shape[0]}" for image in (a, b))
        raise HdrError(f"The images are {sizes} pixels. Compare two of one size.")
    return a, b
