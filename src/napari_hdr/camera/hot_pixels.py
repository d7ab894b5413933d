"""Pixels that read high with no light, and replacing them."""

import numpy as np
from scipy import ndimage

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import sample_planes, with_channels
from ..core.sensor import Dark
from ..core.types import Array

_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)[..., None]
_HOT = 8  # robust standard deviations above the neighbours


def hot_in_dark(dark: Dark, bracket: Bracket) -> Array:
    frame = dark.excess[bracket.order[-1] if len(dark.excess) > 1 else 0]
    excess = frame - ndimage.median_filter(frame, footprint=_RING, mode="mirror")
    return excess > _HOT * max(1.4826 * np.nanmedian(np.abs(excess)), 1e-4 * bracket.white)


def hot_in_frames(bracket: Bracket) -> Array:
    """Without dark frames, a hot pixel stands far above all its neighbours, as no optics allow."""
    longest = sample_planes(bracket.frames[bracket.order[-1]], rgb=bracket.rgb)
    if longest[0].shape[:2] != bracket.size:
        raise HdrError("Finding hot pixels in a plane this large needs a dark frame. Give one.")
    frame = with_channels(np.min(longest, 0), bracket.rgb).astype(np.float32)
    high = ndimage.maximum_filter(frame, footprint=_RING, mode="mirror")
    spread = high - ndimage.minimum_filter(frame, footprint=_RING, mode="mirror")
    return frame - high > 3 * np.maximum(spread, max(np.nanmedian(spread), 0.004 * bracket.white))


def mend(frames: Array, hot: Array) -> None:
    """Give each hot pixel of (exposure, row, column, colour) frames its neighbours' median."""
    rows, columns, colours = np.nonzero(hot)
    dy, dx = (np.argwhere(_RING[..., 0]) - 1).T[..., None]
    near = (rows + dy).clip(0, hot.shape[0] - 1), (columns + dx).clip(0, hot.shape[1] - 1)
    frames[:, rows, columns, colours] = np.median(frames[:, near[0], near[1], colours], 1)
