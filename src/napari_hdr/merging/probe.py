"""Why is this pixel like this?"""

from dataclasses import dataclass

import numpy as np

from ..core.planes import with_channels
from ..core.types import Array
from ..response.model import Response, exposure_at, levels_of
from .result import Merged, covered_by, spans_of, steered


@dataclass(frozen=True, eq=False)
class Probe:
    """The first five are (exposure, channel); `merged` and `uncertainty` are (channel,).

    Radiance is before any flat field and colour matrix, which act on the merged value alone.
    """

    values: Array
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
    bracket, model, (row, column) = merged.bracket, merged._model, index[-2:]
    plane = bracket.frames[(slice(None), *index[:-2])]
    if merged._steer is None:
        frames = with_channels(
            np.asarray(plane[:, row : row + 1, column : column + 1]), bracket.rgb
        )
        readings, column = (
            model.read(frames, covered_by(spans_of(bracket.spans, frames, (row, column)), 1)),
            0,
        )
        values = frames[:, 0, 0]
    else:
        frames = with_channels(np.asarray(plane), bracket.rgb)
        spans, rows = spans_of(bracket.spans, frames), slice(row, row + 1)
        covered = covered_by(spans[:, rows], frames.shape[2])
        readings = steered(model, frames, rows, covered, merged._steer(frames, spans))
        values = frames[:, row, column]
    scale, at = merged._factor, (..., 0, column, slice(None))
    return Probe(
        values,
        exposure_at(model.response, levels_of(model.response, values)),
        readings.radiance[at] * scale,
        np.sqrt(readings.variance[at]) * scale,
        readings.weight[at],
        readings.mean()[at] * scale,
        readings.sigma()[at] * scale,
        bracket.times,
        model.response,
    )
