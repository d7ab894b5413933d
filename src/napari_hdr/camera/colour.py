"""From a camera's own channels to Rec. 709."""

import numpy as np

from ..core.colour import transform
from ..core.sensor import Sensor
from ..core.types import Array


def develop(image: Array, sensor: Sensor, blown: Array | None = None) -> Array:
    """White balance, then the colour matrix. `blown` marks the channels that clipped."""
    if sensor.balance is not None:
        image = image * sensor.balance.astype(np.float32)
        if blown is not None:  # a clipped channel is a lower bound: raise it, or white turns pink
            image = np.where(blown, image.max(-1, keepdims=True), image)
    return image if sensor.matrix is None else transform(image, sensor.matrix)


def develop_variance(variance: Array, sensor: Sensor) -> Array:
    """The same for the variance of errors that are independent between the channels."""
    if sensor.balance is not None:
        variance = variance * sensor.balance.astype(np.float32) ** 2
    return variance if sensor.matrix is None else transform(variance, sensor.matrix**2)
