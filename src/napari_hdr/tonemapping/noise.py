"""How noisy the radiance is at each luminance."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.colour import luminance
from ..core.types import Array

# Chosen by trial.
_PATCH = 8  # pixels on a side
_PATCHES_ALONG = 64  # each axis, at most
_FLATTEST = 25  # the percentile of patches that are taken to hold no texture
_FEWEST = 8  # samples in a stop
_NO_NOISE = 1e-12  # it is kept as a logarithm, so it cannot be 0


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """The standard deviation at some luminances. Both are in stops from the log average."""

    stops: Array
    sigmas: Array

    @classmethod
    def none(cls) -> "NoiseCurve":
        return cls(np.zeros(1), np.log2([_NO_NOISE]))

    @classmethod
    def from_uncertainty(cls, value: Array, sigma: Array, unit: float) -> "NoiseCurve":
        return cls._by_stop(value / unit, sigma / unit, percentile=50)

    @classmethod
    def from_image(cls, plane: Array, unit: float) -> "NoiseCurve":
        """From the finest diagonal detail (Donoho and Johnstone 1994), in the flattest patches."""
        if min(plane.shape[:2]) < _PATCH:
            return cls.none()
        within = -2, -1  # a patch's own axes
        with np.errstate(all="ignore"):
            patches = _grey_patches(plane) / unit
            # Four pixels go into each difference, which doubles their noise.
            diagonal = np.diff(np.diff(patches, axis=-1), axis=-2) / 2
            sigma = np.sqrt((diagonal**2).mean(within))
            return cls._by_stop(patches.mean(within), sigma, _FLATTEST)

    @classmethod
    def _by_stop(cls, value: Array, sigma: Array, percentile: float) -> "NoiseCurve":
        """That percentile of the sigmas, in each whole stop that has enough samples."""
        usable = np.isfinite(value) & np.isfinite(sigma) & (sigma > 0)
        sigma = sigma[usable]
        value = np.maximum(value[usable], sigma)  # what is lost in its noise may be negative
        bins = np.rint(np.log2(value))
        stops, counts = np.unique(bins, return_counts=True)
        stops = stops[counts >= _FEWEST]
        if not stops.size:
            return cls.none()
        sigmas = np.log2([np.percentile(sigma[bins == stop], percentile) for stop in stops])
        # More light is never noisier for its level, so where it seems so, that is texture.
        return cls(stops, stops + np.minimum.accumulate(sigmas - stops))

    def relative(self, stops: Array) -> Array:
        """The noise as a share of the luminance."""
        return np.exp2(np.interp(stops, self.stops, self.sigmas) - stops)


def _grey_patches(plane: Array) -> Array:
    """The luminance of patches from all over the plane. The last two axes are a patch's own."""
    down, across = (max(_PATCH, side // _PATCHES_ALONG) for side in plane.shape[:2])
    windows = sliding_window_view(plane, (_PATCH, _PATCH), axis=(0, 1))[::down, ::across]
    if plane.ndim == 2:
        return windows
    return luminance(np.moveaxis(windows, 2, -1), rgb=True)
