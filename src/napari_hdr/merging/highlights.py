"""Highlights that clip in some of their colours, in every frame.

Left alone they shift hue: orange turns yellow once its red stops rising. Here the strongest colour,
which is only a lower bound, is raised until the pixel has the hue of those around it. As the
weakest rises to white too, the pixel fades to neutral. No colour is ever lowered.
"""

import numpy as np
from scipy import ndimage

from ..core.colour import luminance
from ..core.filters import enlarge, factor_for
from ..core.threads import in_parallel, over_rows
from ..core.types import Array

# The method is ours, and its constants were chosen by eye.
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
_NO_WEIGHT = 1e-30


def keep_hue(image: Array, clipping: Array, bend: float) -> Array:
    """`clipping` has the RGB radiance at each of `CLIPPING`. The `image` is changed in place."""
    pixels = image.reshape(-1, 3)
    highlights = _brighter_than(clipping[0].min(), pixels)
    if not highlights.size:
        return image
    step = factor_for(image.shape, _GRID)
    around = _hue_around(image[::step, ::step], clipping[0])

    def restore(start: int) -> None:
        batch = highlights[start : start + _AT_A_TIME]
        rows_and_columns = np.divmod(batch, image.shape[1])
        hue = _sampled(around, np.divide(rows_and_columns, step))
        # Colour by colour in memory, as NumPy is slow along so short an axis.
        pixels[batch] = _restored(np.asfortranarray(pixels[batch]), hue, clipping, bend)

    in_parallel(restore, range(0, len(highlights), _AT_A_TIME))
    return image


def _brighter_than(limit: float, pixels: Array) -> Array:
    """The numbers of the pixels that are so in any colour."""

    def among(start: int, stop: int) -> Array:
        owners = np.flatnonzero(pixels[start:stop].ravel() > limit) // 3
        is_new = np.diff(owners, prepend=-1) > 0
        return start + owners[is_new]

    return np.concatenate(over_rows(among, len(pixels)))


# In these, `colours` and the `hue` around them have the axes (pixel, 3).


def _restored(colours: Array, hue: Array, clipping: Array, bend: float) -> Array:
    bending, bent, clipped = clipping
    near_white = _alike(colours, hue) * _between(colours, bending, bent)
    # First the strongest colour gets what clipping took from it.
    has_clipped = _between(colours, bent, clipped).max(1, keepdims=True)
    raised = colours + has_clipped * near_white * _missing(colours, hue, clipped)
    # Then the others get back a little of what the camera's shoulder bent them by.
    slack = _SHOULDER * min(bend / _FULL_BEND, 1)
    unbent = np.clip(_in_hue(raised, hue), raised, (1 + slack) * raised)
    return raised + near_white.max(1, keepdims=True) * (unbent - raised)


def _between(values: Array, start: Array, end: Array) -> Array:
    """A ramp from 0 at `start` to 1 at `end`."""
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
    has_a_hue = np.ptp(hue, axis=1, keepdims=True) > 0
    return np.where(has_a_hue, np.minimum(1 - weakest, strongest), 0)


def _in_hue(colours: Array, hue: Array) -> Array:
    """With that hue, the same strongest colour, and no more saturation than either has.

    Clipping takes saturation away. Any that it adds is the camera's error at its shoulder.
    """
    low = colours.min(1, keepdims=True)
    high = colours.max(1, keepdims=True)
    low_in_hue = high * hue.min(1, keepdims=True) / np.maximum(hue.max(1, keepdims=True), _TINY)
    least = np.maximum(low, low_in_hue)
    return least + (high - least) * _pattern(hue)


def _missing(colours: Array, hue: Array, white: Array) -> Array:
    """What the strongest colour lacks, if the other two are to stand to it as in the `hue`."""
    order = hue.argsort(1)
    low, middle, high = np.take_along_axis(colours, order, 1).T
    weakest, between, strongest = np.take_along_axis(hue, order, 1).T
    # How high it would be for the same hue, and for no more than the same saturation.
    for_hue = low + (middle - low) * (strongest - weakest) / np.maximum(between - weakest, _TINY)
    for_saturation = middle * strongest / np.maximum(between, _TINY)
    lack = np.minimum(for_hue, for_saturation) - high

    only_strongest = np.eye(3, dtype=np.float32)[order[:, -1]]
    spare_luminance = _OVER_WHITE * white.mean() - luminance(colours, rgb=True)
    room = spare_luminance / luminance(only_strongest, rgb=True)
    return np.asfortranarray(only_strongest) * np.minimum(lack, room).clip(0)[:, None]


def _sampled(image: Array, places: Array) -> Array:
    """(pixel, 3), by linear interpolation at those rows and columns."""
    found = [
        ndimage.map_coordinates(image[..., c], places, order=1, mode="nearest") for c in range(3)
    ]
    return np.stack(found).T


def _hue_around(image: Array, bending: Array) -> Array:
    """The colour of the bright pixels that do not clip, spread into those that do."""
    image = np.nan_to_num(image / bending)
    highest = image.max(-1, keepdims=True)
    weight = np.where(highest < 1, highest - _BRIGHT, 0).clip(0)
    sums = np.concatenate([image * weight, weight], -1).astype(np.float32)
    return _spread(sums)[..., :3]


def _spread(sums: Array) -> Array:
    """From weighted RGB and its weight to means. A cell with no weight takes after a wider area."""
    if max(sums.shape[:2]) <= 2:
        total = sums.sum((0, 1))
        return np.broadcast_to(total / max(total[3], _NO_WEIGHT), sums.shape)
    smooth = ndimage.uniform_filter(sums, (3, 3, 1), mode="nearest").clip(0)
    wider = enlarge(_spread(smooth[::2, ::2]), 2, sums.shape)
    return (smooth + _SURE * wider) / (smooth[..., 3:] + _SURE)
