"""The borders of one loud colour that programs leave where they have moved a frame."""

import numpy as np
from scipy import ndimage

from .types import Array

_OF_THE_RIM = 0.05  # of the outermost pixels must show that the colour is not the scene's
_BLENDED = 2  # pixels next to the border, into which interpolation has mixed it


def find_padding(frames: Array) -> tuple[int, ...]:
    """The colour, in (exposure, row, column, 3) frames of 8 bits, or nothing.

    It is pure, such as blue or magenta. Black and white cannot be told from the scene's own.
    """
    rims = np.concatenate([frames[:, 0], frames[:, -1], frames[:, :, 0], frames[:, :, -1]], 1)
    pure = ((rims == 0) | (rims == 255)).all(-1) & (np.ptp(rims, axis=-1) > 0)
    if not pure.any():
        return ()
    colours, counts = np.unique(rims[pure], axis=0, return_counts=True)
    colour = colours[counts.argmax()]
    matches = (rims == colour).all(-1)
    # A lamp of that colour would be at least as bright in every longer exposure.
    ranked = np.argsort(frames[:, ::16, ::16].sum((1, 2, 3)))
    dim = rims[ranked][..., colour == 255].min(-1) < 128
    vanishes = np.logical_or.accumulate(matches[ranked]) & dim
    return tuple(colour.tolist()) if vanishes.mean(1).max() > _OF_THE_RIM else ()


def padded(frames: Array, colour: tuple[int, ...]) -> Array:
    """(exposure, row, column, 1). What is padding in every frame stays, for want of better."""
    found = np.zeros(frames.shape[:3], bool)
    for frame, mask in zip(frames, found):
        labels, _ = ndimage.label((frame == colour).all(-1))
        at_the_rim = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
        border = np.isin(labels, at_the_rim[at_the_rim > 0])
        mask[:] = ndimage.maximum_filter(border, 2 * _BLENDED + 1)
    return (found & ~found.all(0))[..., None]
