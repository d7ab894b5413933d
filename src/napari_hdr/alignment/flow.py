"""Dense alignment after Kang et al. (2003): one exposure, a global motion, then local flow."""

import numpy as np

from ..core.threads import in_parallel
from ..core.types import Array
from .grey import common_scale
from .warp import warp

_LONGEST = 720  # pixels; the flow is found at this size or below


def find_flow(
    pyramids: list[list[Array]], matrices: Array, links: list[tuple[int, int]], times: Array
) -> tuple[Array, int]:
    """(exposure, row, column, 2) in full-size pixels, on a grid that is coarser by a factor.

    `links` lead outwards from the reference, each from a frame to its neighbour.
    """
    from scipy import ndimage
    from skimage.registration import optical_flow_tvl1

    last = len(pyramids[0]) - 1
    level = next((n for n, grey in enumerate(pyramids[0]) if max(grey.shape) <= _LONGEST), last)
    factor, half = 2**level, (2**level - 1) / 2
    to_full = np.array([[factor, 0, half], [0, factor, half], [0, 0, 1]])
    greys = np.empty((len(pyramids), *pyramids[0][level].shape, 1), np.uint8)
    for out, pyramid, matrix in zip(greys, pyramids, matrices):
        warp(pyramid[level][..., None], np.linalg.solve(to_full, matrix @ to_full), np.inf, out)

    def between(link: tuple[int, int]) -> Array:
        dark, light = sorted(link, key=lambda n: times[n])
        tables = dict(zip((dark, light), common_scale(greys[dark, ..., 0], greys[light, ..., 0])))
        a, b = (np.sqrt(tables[n][greys[n, ..., 0]].clip(0) / 255 + 0.01) for n in link)
        return optical_flow_tvl1(a, b, attachment=25, num_warp=4, prefilter=True)

    flows = np.zeros((len(greys), 2, *greys.shape[1:3]), np.float32)
    for (known, new), step in zip(
        links, in_parallel(between, links) if min(greys.shape[1:3]) > 1 else []
    ):
        places = np.indices(greys.shape[1:3]) + flows[known]
        onward = [ndimage.map_coordinates(part, places, order=1, mode="nearest") for part in step]
        flows[new] = flows[known] + onward
    return np.moveaxis(flows, 1, -1) * np.float32(factor), factor
