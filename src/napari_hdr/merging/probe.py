"""Why is this pixel like this?"""

from dataclasses import dataclass

import numpy as np

from ..core.pieces import piece_at
from ..core.sensor import Area
from ..core.types import Array
from ..response.model import Response
from . import errors
from .margins import with_margin
from .outliers import REACH
from .result import Merged


@dataclass(frozen=True, eq=False)
class Probe:
    """Radiance is before any flat field and colour matrix, which act on the merged value alone."""

    # These have the axes (exposure, channel).
    values: Array  # as stored
    levels: Array  # from 0 at black to 1 at white
    exposures: Array  # the same, through the response
    radiances: Array
    sigmas: Array
    weights: Array
    # These have an entry for each channel.
    merged: Array
    uncertainty: Array

    times: Array
    response: Response


def probe(merged: Merged, index: tuple[int, ...]) -> Probe:
    """`index` is (..., row, column)."""
    *further, row, column = index
    rows, columns = _needed_for(merged, row, column)
    plane = merged.merger.plane(piece_at(merged.bracket, tuple(further), (rows, columns)))
    row -= rows.start
    column -= columns.start

    band = slice(row, row + 1)
    readings = plane.readings(band)
    variance = errors.variance_before_flat(plane, readings, band)
    pixel = np.s_[..., 0, column, :]  # within the band

    camera = plane.model.camera
    calibration = merged.merger.factor
    values = plane.piece.frames[:, row, column]
    levels = camera.levels(values)
    return Probe(
        values=values,
        levels=levels,
        exposures=camera.signal(levels) / camera.span,
        radiances=np.where(readings.covered[pixel], readings.radiance[pixel] * calibration, np.nan),
        sigmas=np.sqrt(readings.variance[pixel]) * calibration,
        weights=readings.weight[pixel],
        merged=readings.mean()[pixel] * calibration,
        uncertainty=np.sqrt(variance[pixel]) * calibration,
        times=plane.model.times,
        response=camera.response,
    )


def _needed_for(merged: Merged, row: int, column: int) -> Area:
    """Outliers are judged by their neighbours, and ghosts by the whole plane."""
    if merged.merger.steer is not None:
        return slice(0, None), slice(0, None)
    rows = with_margin(slice(row, row + 1), REACH)
    columns = with_margin(slice(column, column + 1), REACH)
    return rows.wider, columns.wider
