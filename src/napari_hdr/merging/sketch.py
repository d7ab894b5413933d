"""A merge's intermediates on a coarse grid, to look at while the whole ones are computed."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..core.colour import luminance
from ..core.filters import factor_for
from ..core.pieces import key_piece, piece_at
from ..core.planes import Index, is_huge
from ..core.types import Array
from .errors import luminance_sigma, rough_variance
from .merger import Plane
from .result import Merged
from .variance import ghost_variance

SIDE = 480  # pixels along a sketch's longer side, at most


class Sketch:
    """Every `step`th pixel of one plane. Outliers, resampling and the flat field are left out."""

    def __init__(self, plane: Plane) -> None:
        frames = plane.piece.frames
        step = factor_for(frames.shape[1:], SIDE)
        rgb = frames.shape[-1] == 3
        readings = plane.readings(plane.all_rows, step)
        calibration = np.float32(plane.merger.factor)
        mean = readings.mean() * calibration
        sigma = np.sqrt(rough_variance(plane, readings)) * calibration
        self.weights: Array = readings.weight.mean(-1)
        self.ghost_variance: Array = ghost_variance(readings)[..., 0]
        self.lower_bound: Array = readings.blown.max(-1)
        self.luminance: Array = luminance(mean, True) if rgb else mean[..., 0]
        self.uncertainty: Array = luminance_sigma(sigma, True) if rgb else sigma[..., 0]

    @cached_property
    def contribution(self) -> Array:
        return self.weights.argmax(0)

    @cached_property
    def snr(self) -> Array:
        return self.luminance / self.uncertainty

    @cached_property
    def relative_uncertainty(self) -> Array:
        return relative(self.uncertainty, self.luminance)


def relative(sigma: Array, value: Array) -> Array:
    """As a share of the value. It stops at 1, where the value is lost in the noise."""
    return sigma / np.maximum(np.maximum(value, sigma), np.finfo(np.float32).tiny)


class _Kept(NamedTuple):
    plane: Index
    sketch: Sketch


_latest: WeakKeyDictionary[Merged, _Kept] = WeakKeyDictionary()  # for as long as the merge lives


def sketch_of(merged: Merged, index: Index | None = None) -> Sketch | None:
    """By default of the plane that shows most. A plane too large to read at once has none."""
    bracket = merged.bracket
    if is_huge(bracket.frames, bracket.rgb):
        return None
    key = key_piece(bracket, merged.merger.survey_of(bracket))
    index = key.index if index is None else index
    if merged not in _latest or _latest[merged].plane != index:
        piece = key if index == key.index else piece_at(bracket, index)
        _latest[merged] = _Kept(index, Sketch(merged.merger.plane(piece)))
    return _latest[merged].sketch
