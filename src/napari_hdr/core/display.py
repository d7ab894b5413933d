"""Numbers for showing an image: contrast limits, arrows and contact sheets."""

import numpy as np

from .colour import luminance
from .planes import sample_planes, thinned
from .types import Array, Stack

_SAMPLES = 40_000  # pixels that limits are taken from
# All chosen by eye.
_WHITE_PERCENTILE = 99
_WHITE_OVER_MEDIAN = 10  # at most, so that a large lamp does not leave the rest black
_RANGE_PERCENTILES = 0.1, 99.9
_GAP = 2  # pixels around each picture of a contact sheet


def _sample(image: Stack, rgb: bool) -> Array:
    """Some finite luminances of the middle plane."""
    plane = sample_planes(image, rgb=rgb)[0]
    values = luminance(thinned(plane, _SAMPLES).astype(np.float32), rgb)
    values = values[np.isfinite(values)]
    return values if values.size else np.zeros(1, np.float32)


def limits(image: Stack, rgb: bool, style: str) -> tuple[float, float]:
    """For "light", black and a white that shows the scene; "signed" is even about 0; or "range"."""
    values = _sample(image, rgb)
    if style == "light":
        lit = values[values > 0] if (values > 0).any() else np.ones(1)
        white = min(np.percentile(lit, _WHITE_PERCENTILE), _WHITE_OVER_MEDIAN * np.median(lit))
        return 0.0, float(white)
    if style == "signed":
        reach = float(np.percentile(np.abs(values), _WHITE_PERCENTILE)) or 1.0
        return -reach, reach
    low, high = map(float, np.percentile(values, _RANGE_PERCENTILES))
    if high <= low:  # an even image still needs two limits
        high = low + max(abs(low), 1.0)
    return low, high


def arrows(flow: Array, step: int, count: int = 30) -> Array:
    """(arrow, start or vector, exposure or row or column), about `count` along the longer side.

    `flow` has the axes (exposure, row, column, 2), and is `step` times smaller than the frames.
    """
    exposures, height, width = flow.shape[:3]
    every = max(1, max(height, width) // count)
    frame, y, x = np.mgrid[:exposures, every // 2 : height : every, every // 2 : width : every]
    starts = np.stack([frame, (y + 0.5) * step, (x + 0.5) * step], -1)
    stays_in_its_frame = np.zeros((*frame.shape, 1))
    vectors = np.concatenate([stays_in_its_frame, flow[frame, y, x]], -1)
    return np.stack([starts, vectors], -2).reshape(-1, 2, 3)


def contact_sheet(pictures: list[Array], columns: int) -> Array:
    """Pictures of one size in a grid, with a dark gap."""
    gap = ((_GAP, _GAP), (_GAP, _GAP), (0, 0))[: pictures[0].ndim]
    cells = [np.pad(picture, gap) for picture in pictures]
    while len(cells) % columns:
        cells.append(np.zeros_like(cells[0]))
    rows = [np.hstack(cells[first : first + columns]) for first in range(0, len(cells), columns)]
    return np.vstack(rows)
