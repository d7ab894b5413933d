"""Corrections to a ghost remover that were painted by hand."""

import numpy as np
from scipy import ndimage

from ..core.types import Array
from ..merging.steering import Steering

_FEATHER = 5  # cells on a side, over which a stroke fades out beyond its edge. Chosen by eye.


def apply_paint(paint: Array, steering: Steering) -> None:
    """Label k forces frame k − 1, and any label beyond the frames trusts them all. In place."""
    trust, forced, step = steering
    labels = paint[::step, ::step]
    painted = labels > 0
    for label in np.unique(labels[painted]):
        inside = labels == label
        blurred = ndimage.uniform_filter(inside.astype(np.float32), _FEATHER)
        share = np.maximum(blurred, inside).clip(0, 1)
        share[painted & ~inside] = 0  # it does not fade into another label
        forced *= 1 - share
        if label <= len(forced):
            forced[label - 1] += share
        else:
            trust[:, inside] = 1
