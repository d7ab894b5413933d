"""Checking what a metric is given."""

from typing import Any

import numpy as np

from ..core.colour import is_rgb, unit_range
from ..core.errors import HdrError
from ..core.planes import as_image
from ..core.types import Array


def plane(data: Any, display: bool = False) -> Array:
    """One image in float64. A display image is brought into [0, 1], whatever its type."""
    image = as_image(data, "image" if display else "radiance")
    if image.ndim != 2 + is_rgb(image):
        raise HdrError(f"A metric takes one plane, not the shape {image.shape}. Choose one.")
    image = np.asarray(image)
    if display and image.dtype.kind != "f":
        image = unit_range(image)
    return np.nan_to_num(image.astype(float)).clip(0, 1) if display else image.astype(float)


def same_size(a: Array, b: Array) -> tuple[Array, Array]:
    if a.shape[:2] != b.shape[:2]:
        sizes = " and ".join(f"{image.shape[1]} × {image.shape[0]}" for image in (a, b))
        raise HdrError(f"The images are {sizes} pixels. Compare two of one size.")
    return a, b
