"""How bright a bracket's frames are, and how well they cover the scene."""

from typing import NamedTuple

import numpy as np

from ..camera.times import is_likely_encoded
from ..core.bracket import Bracket
from ..core.pieces import Piece, over_pieces
from ..core.types import Array, Stack

_TOO_DARK = 1
_MEASURED = 2
_CLIPPED = 3
COVERAGE = {_TOO_DARK: "too dark", _MEASURED: "measured", _CLIPPED: "clipped in all"}

# The levels between which a value measures light, from 0 at black to 1 at white. Chosen by eye.
_DIMMEST_ENCODED = 0.04
_DIMMEST_LINEAR = 0.005
_BRIGHTEST = 0.98
# A black level that is not stated is a low percentile of the darkest frame, up to a share of white.
_BLACK_PERCENTILE = 5
_HIGHEST_BLACK = 0.2
# Only every so many of the survey's pixels are looked at, for speed.
_EVERY = 3
_EVERY_FOR_BLACK = 5


class _Range(NamedTuple):
    black: float
    white: float
    dimmest: float  # the lowest level that measures


def shown_white(bracket: Bracket) -> float:
    """The bracket's white, without reading through a large lazy stack."""
    if bracket.frames.dtype == np.uint8 or bracket.sensor.white is not None:
        return bracket.white
    return bracket.glance.white


def _sample(bracket: Bracket) -> Array:
    """(exposure, pixel, colour). A missing pixel is NaN."""
    return bracket.glance.scattered[:, ::_EVERY]


def brightness(bracket: Bracket) -> Array:
    """Each frame's mean, as a share of white. Missing pixels are left out."""
    values = _sample(bracket)
    present = np.isfinite(values)
    total = np.sum(values, axis=(1, 2), dtype=float, where=present)
    count = np.maximum(present.sum((1, 2)), 1)
    return total / count / shown_white(bracket)


def histograms(bracket: Bracket, bins: int = 64) -> Array:
    """(exposure, bin): each frame's share of values at even steps up to white."""
    white = shown_white(bracket)
    values = np.nan_to_num(_sample(bracket)).clip(0, white)
    return np.array([np.histogram(frame, bins, (0, white))[0] / frame.size for frame in values])


def coverage(bracket: Bracket) -> Stack:
    """A label image, with the numbers of `COVERAGE`."""
    usable = _range_of(bracket)
    gaps = bracket.glance.gaps

    def labels(piece: Piece) -> Array:
        return _classify(gaps.blanked(piece.frames, piece.origin), usable)[..., None]

    return over_pieces(labels, bracket, depth=1, dtype=np.uint8, tiled=True)


def coverage_shares(bracket: Bracket) -> dict[str, float]:
    """Of the pixels, by the names in `COVERAGE`."""
    labels = _classify(_sample(bracket), _range_of(bracket))
    return {name: float(np.mean(labels == label)) for label, name in COVERAGE.items()}


def _range_of(bracket: Bracket) -> _Range:
    white = shown_white(bracket)
    if is_likely_encoded(bracket):
        return _Range(0.0, white, _DIMMEST_ENCODED)
    if bracket.sensor.black:
        return _Range(float(bracket.sensor.black), white, _DIMMEST_LINEAR)
    darkest = np.nan_to_num(bracket.glance.scattered[bracket.order[0], ::_EVERY_FOR_BLACK])
    black = min(np.percentile(darkest, _BLACK_PERCENTILE), _HIGHEST_BLACK * white)
    return _Range(float(black), white, _DIMMEST_LINEAR)


def _classify(frames: Array, usable: _Range) -> Array:
    """`frames` has the axes (exposure, ..., colour). A pixel goes by its brightest colour."""
    level = (frames.max(-1) - np.float32(usable.black)) / np.float32(usable.white - usable.black)
    clipped = level >= _BRIGHTEST
    measured = (level >= usable.dimmest) & ~clipped
    labels = np.full(level.shape[1:], _TOO_DARK, np.uint8)
    labels[clipped.all(0)] = _CLIPPED
    labels[measured.any(0)] = _MEASURED
    return labels
