"""How noisy the radiance is at each luminance."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.colour import luminance
from ..core.types import Array

_PATCH = 8  # pixels on a side
_PATCHES_ALONG = 64  # each axis, at most
_FLATTEST = 25  # the percentile of patches that are taken to hold no texture
_FEWEST = 8  # samples in a stop
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """The standard deviation at some luminances. Both are in stops from the log average."""

    stops: Array
    sigmas: Array

    @classmethod
    def from_uncertainty(cls, value: Array, sigma: Array, unit: float) -> "NoiseCurve":
        return cls._by_stop(value / unit, sigma / unit, 50)

    @classmethod
    def from_image(cls, plane: Array, unit: float) -> "NoiseCurve":
        """From the finest diagonal detail (Donoho and Johnstone 1994), in the flattest patches."""
        if min(plane.shape[:2]) < _PATCH:
            return cls._by_stop(np.empty(0), np.empty(0), _FLATTEST)
        down, across = (max(_PATCH, side // _PATCHES_ALONG) for side in plane.shape[:2])
        windows = sliding_window_view(plane, (_PATCH, _PATCH), (0, 1))[::down, ::across]
        patches = luminance(np.moveaxis(windows, 2, -1), True) if plane.ndim == 3 else windows
        with np.errstate(all="ignore"):
            patches = patches / unit
            diagonal = np.diff(np.diff(patches, axis=-1), axis=-2) / 2
            sigma = np.sqrt((diagonal**2).mean((-2, -1)))
            return cls._by_stop(patches.mean((-2, -1)), sigma, _FLATTEST)

    @classmethod
    def _by_stop(cls, value: Array, sigma: Array, percentile: float) -> "NoiseCurve":
        usable = np.isfinite(value) & np.isfinite(sigma) & (sigma > 0)
        value, sigma = np.maximum(value, sigma)[usable], sigma[usable]
        bins = np.rint(np.log2(value))
        stops, counts = np.unique(bins, return_counts=True)
        if not (stops := stops[counts >= _FEWEST]).size:
            return cls(np.zeros(1), np.log2([_TINY]))
        sigmas = np.log2([np.percentile(sigma[bins == stop], percentile) for stop in stops])
        # More light is never noisier for its level, so where it seems so, that is texture.
        return cls(stops, stops + np.minimum.accumulate(sigmas - stops))

    def relative(self, stops: Array) -> Array:
        """The noise as a share of the luminance."""
        return np.exp2(np.interp(stops, self.stops, self.sigmas) - stops)
