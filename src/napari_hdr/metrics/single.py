"""Statistics of one image."""

import numpy as np
from scipy import ndimage

from ..core.colour import luminance
from ..core.types import Stack
from .inputs import as_picture, as_radiance

# Of Pirinen's Eq. 6.1.
_DAUBECHIES = np.array([0.035, 0.085, -0.135, -0.460, 0.807, -0.333])
_SMOOTHING = 7  # pixels on a side
_MEDIAN_SIZE = 0.6745  # of normal noise, in standard deviations


def dynamic_range(radiance: Stack, *, ignore: float = 0.1) -> float:
    """Orders of magnitude of luminance, leaving out `ignore` percent at each end.

    Examples
    --------
    >>> hdr.metrics.dynamic_range([[0.01, 100]], ignore=0)
    4.0
    """
    light = luminance(as_radiance(radiance))
    lit = light[(light > 0) & (light < np.inf)]
    if not lit.size:
        return 0.0
    ends = np.percentile(lit, [ignore, 100 - ignore])
    return float(np.ptp(np.log10(ends)))


def entropy(picture: Stack) -> float:
    """Bits for each pixel of a display image's luma, over 256 levels."""
    levels = np.rint(255 * luminance(as_picture(picture))).astype(int)
    counts = np.bincount(levels.ravel())
    shares = counts[counts > 0] / counts.sum()
    return float(shares @ np.log2(1 / shares))


def nrstd(image: Stack) -> float:
    """Noise over the range of the smoothed image, with no reference (Pirinen 2007, Eq. 6.1)."""
    grey = np.nan_to_num(as_radiance(image), posinf=0, neginf=0)
    if grey.ndim == 3:
        grey = grey.mean(-1)
    wavelet = _DAUBECHIES - _DAUBECHIES.mean()  # as printed it is rounded, and sums to −0.001
    detail = ndimage.convolve1d(ndimage.convolve1d(grey, wavelet, axis=0), wavelet, axis=1)
    noise = np.median(np.abs(detail)) / _MEDIAN_SIZE
    extent = np.ptp(ndimage.uniform_filter(grey, _SMOOTHING))
    return float(noise / extent) if extent else 0.0
