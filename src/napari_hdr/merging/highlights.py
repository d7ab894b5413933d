"""Highlights that clip in some of their colours, in every frame.

Left alone they shift hue: orange turns yellow once its red stops rising. Here such a pixel keeps
its highest and lowest colour, and its middle one is put where the hue around it says. As the
lowest rises to white too, the pixel fades to neutral.
"""

import numpy as np
from scipy import ndimage

from ..core.filters import enlarge
from ..core.types import Array

CLIPPING = 0.92, 0.97  # the levels at which a highlight's own hue begins to fail, and has
_BRIGHT = 0.4  # of the clipping level; dimmer pixels around a highlight are other things
_SHOULDER = 0.15  # no colour is raised by more than this share
_GRID = 256  # cells along the longer side, on which the hue around is found
_SURE = 1e-3  # of a cell's pixels, with which its own hue outweighs that of the wider area


def keep_hue(image: Array, start: Array, end: Array) -> Array:
    """Colours clip between `start` and `end`. The RGB `image` is changed in place."""
    pixels = image.reshape(-1, 3)
    near = np.unique(np.flatnonzero(pixels.ravel() > start.min()) // 3)
    if not near.size:
        return image
    colours = pixels[near]
    clipped = np.clip((colours - start) / (end - start), 0, 1).max(1)
    step = -(-max(image.shape[:2]) // (2 * _GRID))
    around = _hue_around(image[::step, ::step], start)
    rows, columns = np.divmod(near, image.shape[1])
    wanted = np.stack(
        [
            ndimage.map_coordinates(
                around[..., c], [rows / step, columns / step], order=1, mode="nearest"
            )
            for c in range(3)
        ],
        1,
    )
    low, high = colours.min(1, keepdims=True), colours.max(1, keepdims=True)
    chroma = np.ptp(wanted, axis=1, keepdims=True)
    pattern = (wanted - wanted.min(1, keepdims=True)) / np.maximum(chroma, 1e-9)
    # Clipping takes saturation away. Any that it adds is the curve's error at its shoulder.
    palest = high * wanted.min(1, keepdims=True) / np.maximum(wanted.max(1, keepdims=True), 1e-9)
    least = np.maximum(low, palest)
    kept = np.minimum(least + (high - least) * pattern, (1 + _SHOULDER) * colours)
    # The hue around is this highlight's only if its weakest colour is weakest here too, and its
    # strongest is one that clips.
    weakest = np.take_along_axis(colours, wanted.argmin(1)[:, None], 1)
    strongest = np.take_along_axis(colours, wanted.argmax(1)[:, None], 1)
    alike = 1 - np.maximum(weakest - low, high - strongest) / np.maximum(high - low, 1e-30)
    share = clipped[:, None] * alike.clip(0, 1) * (chroma > 0)
    pixels[near] = colours + share * (kept - colours)
    return image


def _hue_around(image: Array, start: Array) -> Array:
    """The colour of the bright pixels that do not clip, spread into those that do."""
    image = np.nan_to_num(image / start)
    highest = image.max(-1, keepdims=True)
    weight = ((highest - _BRIGHT) * (highest < 1)).clip(0)
    return _spread(np.concatenate([image * weight, weight], -1).astype(np.float32))[..., :3]


def _spread(sums: Array) -> Array:
    """Weighted means, where each cell that has no weight takes after its wider area."""
    if max(sums.shape[:2]) <= 2:
        total = sums.sum((0, 1))
        return np.broadcast_to(total / max(total[3], 1e-30), sums.shape)
    smooth = ndimage.uniform_filter(sums, (3, 3, 1), mode="nearest").clip(0)
    wider = enlarge(_spread(smooth[::2, ::2]), 2, sums.shape)
    return (smooth + _SURE * wider) / (smooth[..., 3:] + _SURE)
