"""Pixels that read high with no light, and replacing them."""

import numpy as np
from scipy import ndimage

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import sample_planes, with_channels
from ..core.sensor import Dark
from ..core.types import Array
from .noise import MEDIAN_TO_SIGMA

_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)[..., None]
# Chosen by trial. The least are shares of white, for frames with next to no noise.
_HOT_IN_A_DARK = 8  # standard deviations above the neighbours' median
_LEAST_SIGMA = 1e-4
_HOT_IN_A_SCENE = 3  # times the neighbours' range, above the highest of them
_LEAST_RANGE = 0.004


def hot_in_dark(dark: Dark, bracket: Bracket) -> Array:
    """Those far above their neighbours in the longest dark frame."""
    frame = dark.excess[bracket.order[-1] if len(dark.excess) > 1 else 0]
    excess = frame - ndimage.median_filter(frame, footprint=_RING, mode="mirror")
    sigma = MEDIAN_TO_SIGMA * np.nanmedian(np.abs(excess))
    return excess > _HOT_IN_A_DARK * max(sigma, _LEAST_SIGMA * bracket.white)


def hot_in_frames(bracket: Bracket) -> Array:
    """Without dark frames, a hot pixel stands far above all its neighbours, as no optics allow."""
    longest = sample_planes(bracket.frames[bracket.order[-1]], rgb=bracket.rgb)
    if longest[0].shape[:2] != bracket.size:
        raise HdrError("Finding hot pixels in a plane this large needs a dark frame. Give one.")
    # It is hot in every plane, as nothing in the scene is.
    frame = with_channels(np.min(longest, 0), bracket.rgb).astype(np.float32)
    high = ndimage.maximum_filter(frame, footprint=_RING, mode="mirror")
    spread = high - ndimage.minimum_filter(frame, footprint=_RING, mode="mirror")
    least = max(np.nanmedian(spread), _LEAST_RANGE * bracket.white)
    return frame - high > _HOT_IN_A_SCENE * np.maximum(spread, least)


def mend(frames: Array, hot: Array) -> None:
    """Give each hot pixel of (exposure, row, column, colour) frames its neighbours' median."""
    rows, columns, colours = np.nonzero(hot)
    down, across = np.argwhere(_RING[..., 0]).T - 1
    near_rows = (rows + down[:, None]).clip(0, hot.shape[0] - 1)
    near_columns = (columns + across[:, None]).clip(0, hot.shape[1] - 1)
    frames[:, rows, columns, colours] = np.median(frames[:, near_rows, near_columns, colours], 1)
