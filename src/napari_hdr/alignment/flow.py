"""Dense alignment after Kang et al. (2003): one exposure, a global motion, then local flow.

The flow is scikit-image's TV-L1 (Zach, Pock and Bischof 2007), and not their Lucas-Kanade.
"""

from typing import NamedTuple

import numpy as np

from ..core.threads import in_parallel
from ..core.types import Array
from .grey import common_scale, first_level_within
from .motions import enlargement, on_grid
from .warp import warp

# All were chosen by trial.
_LONGEST = 720  # pixels; the flow is found at this size or below
_ATTACHMENT = 25  # the weight of the data against smoothness
_WARPS = 4
_TOE = 0.01  # of white; keeps the square root from magnifying the noise at black


class Neighbours(NamedTuple):
    """The numbers of two frames that are next to each other in exposure."""

    known: int  # the one that is nearer to the reference
    new: int


def find_flow(
    pyramids: list[list[Array]], matrices: Array, pairs: list[Neighbours], times: Array
) -> tuple[Array, int]:
    """(exposure, row, column, 2) in full-size pixels, on a grid that is coarser by a factor.

    `pairs` lead outwards from the reference.
    """
    level = first_level_within(pyramids[0], _LONGEST)
    factor = 2**level
    size = pyramids[0][level].shape
    greys = np.empty((len(pyramids), *size), np.uint8)
    for grey, pyramid, matrix in zip(greys, pyramids, matrices):
        reduced_motion = on_grid(matrix, enlargement(factor))
        warp(pyramid[level][..., None], reduced_motion, np.inf, grey.reshape(*size, 1))

    flows = np.zeros((len(greys), 2, *size), np.float32)
    if min(size) > 1:  # a single row or column has no gradient
        steps = in_parallel(lambda pair: _flow_between(greys, pair, times), pairs)
        for (known, new), step in zip(pairs, steps):
            flows[new] = _chained(flows[known], step)
    return np.moveaxis(flows, 1, -1) * np.float32(factor), factor


def _flow_between(greys: Array, pair: Neighbours, times: Array) -> Array:
    """(2, row, column), from the known frame to the new one, once both have one exposure."""
    from skimage.registration import optical_flow_tvl1

    dark, light = sorted(pair, key=lambda frame: times[frame])
    tables = common_scale(greys[dark], greys[light])

    def matched(frame: int) -> Array:
        table = tables.dark if frame == dark else tables.light
        return np.sqrt(table[greys[frame]].clip(0) / 255 + _TOE)

    known, new = matched(pair.known), matched(pair.new)
    return optical_flow_tvl1(known, new, attachment=_ATTACHMENT, num_warp=_WARPS, prefilter=True)


def _chained(first: Array, second: Array) -> Array:
    """One flow after another. The second is read where the first has led."""
    from scipy import ndimage

    places = np.indices(first.shape[1:]) + first
    onward = [ndimage.map_coordinates(part, places, order=1, mode="nearest") for part in second]
    return first + onward
