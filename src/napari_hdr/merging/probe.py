"""Why is this pixel like this?"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.pieces import piece_at
from ..core.types import Array
from ..response.model import Response
from . import errors
from .outliers import REACH
from .result import Merged


@dataclass(frozen=True, eq=False)
class Probe:
    """The first six are (exposure, channel); `merged` and `uncertainty` are (channel,).

    Radiance is before any flat field and colour matrix, which act on the merged value alone.
    """

    values: Array
    levels: Array
    exposures: Array
    radiances: Array
    sigmas: Array
    weights: Array
    merged: Array
    uncertainty: Array
    times: Array
    response: Response


def probe(merged: Merged, index: tuple[int, ...]) -> Probe:
    """`index` is (..., row, column)."""
    merger, (*plane_index, row, column) = merged.merger, index
    # Outliers are judged by their neighbours, and ghosts by the whole plane.
    area: Any = tuple(slice(max(at - REACH, 0), at + REACH + 1) for at in (row, column))
    area = area if merger.steer is None else (slice(0, None), slice(0, None))
    plane = merger.plane(piece_at(merged.bracket, tuple(plane_index), area))
    row, column = row - area[0].start, column - area[1].start
    readings, camera = plane.readings(slice(row, row + 1)), plane.model.camera
    values = plane.piece.frames[:, row, column]
    levels = camera.levels(values)
    scale, at = merger.factor, (..., 0, column, slice(None))
    return Probe(
        values,
        levels,
        camera.signal(levels) / camera.span,
        np.where(readings.covered[at], readings.radiance[at] * scale, np.nan),
        np.sqrt(readings.variance[at]) * scale,
        readings.weight[at],
        readings.mean()[at] * scale,
        np.sqrt(errors.variance_before_flat(plane, readings, slice(row, row + 1))[at]) * scale,
        plane.model.times,
        camera.response,
    )
