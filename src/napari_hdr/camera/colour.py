"""From a camera's own channels to Rec. 709."""

import numpy as np

from ..core.colour import transform
from ..core.sensor import Sensor
from ..core.threads import by_bands
from ..core.types import Array
from ..response.errors import highest_colour


def develop(image: Array, sensor: Sensor, blown: Array | None = None) -> Array:
    """White balance, then the colour matrix. `blown` marks the channels that clipped."""
    if sensor.balance is None and sensor.matrix is None:
        return image

    def band(rows: slice) -> Array:
        part = image[rows]
        if sensor.balance is not None:
            # As a whole row, which NumPy multiplies sooner than three values at a time.
            balance = np.tile(sensor.balance.astype(np.float32), (part.shape[-2], 1))
            part = part * balance
            # A clipped channel is a lower bound: raise it, or white turns pink.
            if blown is not None and blown[rows].any():
                part = np.where(blown[rows], highest_colour(part), part)
        return part if sensor.matrix is None else transform(part, sensor.matrix)

    return by_bands(band, len(image), image[0].size)


def develop_variance(variance: Array, sensor: Sensor) -> Array:
    """The same for the variance of errors that are independent between the channels."""
    if sensor.balance is not None:
        variance = variance * sensor.balance.astype(np.float32) ** 2
    return variance if sensor.matrix is None else transform(variance, sensor.matrix**2)
