"""Highlights that clip in some of their colours, in every frame.

Left alone they shift hue: orange turns yellow once its red stops rising. Here the strongest colour,
which is only a lower bound, is raised until the pixel has the hue of those around it. As the
weakest rises to white too, the pixel fades to neutral. No colour is ever lowered.
"""

import numpy as np
from scipy import ndimage

from ..core.colour import luminance
from ..core.filters import enlarge
from ..core.threads import in_parallel, over_rows
from ..core.types import Array

# The levels at which a pixel's other colours begin to bend, have bent, and at which it has clipped.
CLIPPING = 0.92, 0.97, 0.99
_BRIGHT = 0.4  # of the clipping level; dimmer pixels around a highlight are other things
_SHOULDER = 0.15  # no measured colour is raised by more than this share
_FULL_BEND = 5  # and by less for a camera whose colours bend less than this
_OVER_WHITE = 1.2  # a rim that was raised to more luminance would show its core as dark
_GRID = 512  # cells along the longer side, on which the hue around is found
_SURE = 1e-3  # of a cell's pixels, with which its own hue outweighs that of the wider area
_AT_A_TIME = 1 << 15  # pixels
_TINY = 1e-9


def keep_hue(image: Array, clipping: Array, bend: float) -> Array:
    """`clipping` has the RGB radiance at each of `CLIPPING`. The `image` is changed in place."""
    pixels = image.reshape(-1, 3)

    def brightest(top: int, bottom: int) -> Array:
        bright = np.flatnonzero(pixels[top:bottom].ravel() > clipping[0].min())
        owners = bright // 3
        return top + owners[np.diff(owners, prepend=-1) > 0]

    near = np.concatenate(over_rows(brightest, len(pixels)))
    if not near.size:
        return image
    step = -(-max(image.shape[:2]) // _GRID)
    around = _hue_around(image[::step, ::step], clipping[0])

    def restore(start: int) -> None:
        own = near[start : start + _AT_A_TIME]
        hue = _sampled(around, np.divide(np.divmod(own, image.shape[1]), step))
        # Colour by colour in memory, as NumPy is slow along so short an axis.
        pixels[own] = _restored(np.asfortranarray(pixels[own]), hue, clipping, bend)

    in_parallel(restore, range(0, len(near), _AT_A_TIME))
    return image


def _restored(colours: Array, hue: Array, clipping: Array, bend: float) -> Array:
    bending, bent, clipped = clipping
    near_white = _alike(colours, hue) * _between(colours, bending, bent)
    has_clipped = _between(colours, bent, clipped).max(1, keepdims=True)
    raised = colours + has_clipped * near_white * _missing(colours, hue, clipped)
    slack = _SHOULDER * min(bend / _FULL_BEND, 1)
    unbent = np.clip(_in_hue(raised, hue), raised, (1 + slack) * raised)
    return raised + near_white.max(1, keepdims=True) * (unbent - raised)


def _between(values: Array, start: Array, end: Array) -> Array:
    return np.clip((values - start) / (end - start), 0, 1)


def _pattern(hue: Array) -> Array:
    """1 for the strongest colour and 0 for the weakest."""
    chroma = np.maximum(np.ptp(hue, axis=1, keepdims=True), _TINY)
    return (hue - hue.min(1, keepdims=True)) / chroma


def _alike(colours: Array, hue: Array) -> Array:
    """The hue around is a highlight's only if they share their weakest and strongest colour."""
    own = _pattern(colours / colours.max(1, keepdims=True))
    weakest = np.take_along_axis(own, hue.argmin(1)[:, None], 1)
    strongest = np.take_along_axis(own, hue.argmax(1)[:, None], 1)
    return np.minimum(1 - weakest, strongest) * (np.ptp(hue, axis=1, keepdims=True) > 0)


def _in_hue(colours: Array, hue: Array) -> Array:
    """Clipping takes saturation away. Any that it adds is the camera's error at its shoulder."""
    low, high = colours.min(1, keepdims=True), colours.max(1, keepdims=True)
    palest = high * hue.min(1, keepdims=True) / np.maximum(hue.max(1, keepdims=True), _TINY)
    least = np.maximum(low, palest)
    return least + (high - least) * _pattern(hue)


def _missing(colours: Array, hue: Array, white: Array) -> Array:
    """What the strongest colour lacks, if the other two are to stand to it as in the `hue`."""
    order = hue.argsort(1)
    low, middle, high = np.take_along_axis(colours, order, 1).T
    weakest, between, strongest = np.take_along_axis(hue, order, 1).T
    for_hue = low + (middle - low) * (strongest - weakest) / np.maximum(between - weakest, _TINY)
    for_saturation = middle * strongest / np.maximum(between, _TINY)
    direction = np.eye(3, dtype=np.float32)[order[:, -1]]
    room = (_OVER_WHITE * white.mean() - _luminance(colours)) / _luminance(direction)
    lack = np.minimum(np.minimum(for_hue, for_saturation) - high, room)
    return np.asfortranarray(direction) * lack.clip(0)[:, None]


def _luminance(colours: Array) -> Array:
    return luminance(colours[None])[0]


def _sampled(image: Array, places: Array) -> Array:
    found = [
        ndimage.map_coordinates(image[..., c], places, order=1, mode="nearest") for c in range(3)
    ]
    return np.stack(found).T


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
