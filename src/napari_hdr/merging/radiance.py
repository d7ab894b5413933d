"""From the frames' mean to radiance: highlights, the flat field, colour and calibration."""

import numpy as np

from ..camera.colour import develop
from ..core.demosaic import demosaic, measured
from ..core.types import Array, floats
from .highlights import CLIPPING, keep_hue
from .merger import Plane


def radiance_of(plane: Plane) -> Array:
    model = plane.model
    sensor = model.camera.sensor
    image = plane.mean()

    blown = None
    if not model.linear and image.shape[-1] == 3:  # a photograph
        image = _with_hue_kept(plane, image)
    elif sensor.balance is not None:  # RAW
        ceilings = _in_shortest_frame(plane, model.fading.end * model.camera.span)[0]
        image = _demosaiced_anew(plane, image, ceilings)
        blown = image >= ceilings
        if plane.steering is not None:  # beside a ghost, a longer frame may be all there is
            blown |= plane.map(lambda readings, _: readings.blown)

    if (sensitivity := plane.sensitivity(plane.all_rows)) is not None:
        image = image / sensitivity
    image = develop(image, sensor, blown)
    factor = plane.merger.factor
    return image if factor == 1 else image * np.float32(factor)


def _in_shortest_frame(plane: Plane, signal: Array) -> Array:
    """The radiance that gives it this signal."""
    return signal * plane.model.to_radiance.max(0)[0]


def _with_hue_kept(plane: Plane, image: Array) -> Array:
    """Highlights clip where the shortest frame does, or in a ghost's place the next one."""
    model = plane.model
    steering = plane.steering
    neutral_levels = floats(CLIPPING)[:, None].repeat(3, 1)
    clipping = _in_shortest_frame(plane, model.camera.signal(neutral_levels))
    bend = model.errors.bend if model.errors else 0.0
    if steering is None or steering.trust.all():
        return keep_hue(image, clipping, bend)

    # Where the shortest frame is ruled out, the picture is scaled to the one that is not.
    origin = plane.piece.origin
    areas = steering.areas(origin, image.shape)
    relative_times = floats(model.times / model.times.min())
    scales = [steering.shortest_time(relative_times, area, origin) for area in areas]
    for area, scale in zip(areas, scales):
        image[area] *= scale
    image = keep_hue(image, clipping, bend)
    for area, scale in zip(areas, scales):
        image[area] /= scale
    return image


def _demosaiced_anew(plane: Plane, image: Array, ceilings: Array) -> Array:
    """Frames that were not moved still hold their mosaic, and so does their merge.

    Demosaicing that, no interpolation ever crosses a value that one frame clipped.
    """
    pattern = plane.model.camera.sensor.pattern
    if pattern is None or plane.piece.placement is not None:
        return image
    mosaic, pattern = measured(image, pattern, plane.piece.origin)
    return demosaic(mosaic, pattern, ceilings, float(plane.model.faint.max()))
