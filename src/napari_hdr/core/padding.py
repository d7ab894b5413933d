"""The borders of one loud colour that programs leave where they have moved a frame."""

import numpy as np
from scipy import ndimage

from .types import Array

_OF_THE_RIM = 0.05  # of the outermost pixels must show that the colour is not the scene's
_FULL = 255
_DIM = 128  # a colour that was full and falls below this has gone
_EVERY = 16  # rows and columns, which is enough to rank the frames
_BLENDED = 2  # pixels next to the border, into which interpolation has mixed it


def find_padding(frames: Array) -> tuple[int, ...]:
    """The colour, in (exposure, row, column, 3) frames of 8 bits, or nothing.

    It is pure, such as blue or magenta. Black and white cannot be told from the scene's own.
    """
    rims = np.concatenate([frames[:, 0], frames[:, -1], frames[:, :, 0], frames[:, :, -1]], 1)
    coloured = np.ptp(rims, axis=-1) > 0
    pure = coloured & ((rims == 0) | (rims == _FULL)).all(-1)
    if not pure.any():
        return ()
    colours, counts = np.unique(rims[pure], axis=0, return_counts=True)
    colour = colours[counts.argmax()]
    # A lamp of that colour would be at least as bright in every longer exposure.
    dark_to_bright = np.argsort(frames[:, ::_EVERY, ::_EVERY].sum((1, 2, 3)))
    rims = rims[dark_to_bright]
    had_the_colour = np.logical_or.accumulate((rims == colour).all(-1))
    dim = rims[..., colour == _FULL].min(-1) < _DIM
    vanishes = had_the_colour & dim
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
