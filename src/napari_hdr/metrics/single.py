"""Statistics of one image."""

import numpy as np
from scipy import ndimage

from ..core.colour import luminance
from ..core.types import Stack
from .inputs import plane

_DAUBECHIES = np.array([0.035, 0.085, -0.135, -0.460, 0.807, -0.333])


def dynamic_range(radiance: Stack, *, ignore: float = 0.1) -> float:
    """Orders of magnitude of luminance, leaving out `ignore` percent at each end.

    Examples
    --------
    >>> hdr.metrics.dynamic_range([[0.01, 100]], ignore=0)
    4.0
    """
    values = luminance(plane(radiance))
    values = values[(values > 0) & (values < np.inf)]
    return (
        float(np.ptp(np.log10(np.percentile(values, [ignore, 100 - ignore]))))
        if values.size
        else 0.0
    )


def entropy(picture: Stack) -> float:
    """Bits for each pixel of a display image's luma, over 256 levels."""
    counts = np.bincount(np.rint(255 * luminance(plane(picture, True))).astype(int).ravel())
    shares = counts[counts > 0] / counts.sum()
    return float(shares @ np.log2(1 / shares))


def nrstd(image: Stack) -> float:
    """Noise over the range of the smoothed image, with no reference (Pirinen 2007, Eq. 6.1)."""
    grey = np.nan_to_num(plane(image), posinf=0, neginf=0)
    grey = grey.mean(-1) if grey.ndim == 3 else grey
    wavelet = _DAUBECHIES - _DAUBECHIES.mean()  # as printed it is rounded, and sums to −0.001
    detail = ndimage.convolve1d(ndimage.convolve1d(grey, wavelet, 0), wavelet, 1)
    extent = np.ptp(ndimage.uniform_filter(grey, 7))
    return float(np.median(np.abs(detail)) / 0.6745 / extent) if extent else 0.0
