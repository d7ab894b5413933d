"""Telling the user of values that a format cannot hold."""

import warnings

import numpy as np

from ..core.errors import HdrWarning
from ..core.threads import over_rows
from ..core.types import Array

_LOWEST_FLOAT = -3e38  # near the end of float32
_SAMPLES = 100_000
_WORTH_A_WARNING = 0.01  # of the values; chosen by eye


def warn(message: str) -> None:
    warnings.warn(message, HdrWarning, stacklevel=4)


def fitted(image: Array, kind: str, *, low: float = 0.0, high: float = 1e38) -> Array:
    """The image within what a format holds, with a warning if that changes it."""

    def fits(top: int, bottom: int) -> bool:
        band = image[top:bottom]
        return bool(band.min() >= low and band.max() <= high)  # which NaN is not

    if all(over_rows(fits, len(image))):
        return image
    finite = np.isfinite(image)
    causes = []
    if odd := image.size - np.count_nonzero(finite):
        causes.append(f"{odd:,} values are NaN or infinite")
    if outside := np.count_nonzero(finite & ((image < low) | (image > high))):
        causes.append(f"{outside:,} values are negative or too large")
    warn(f"{' and '.join(causes)}, which {kind} cannot hold. They are clipped; 'exr' keeps them.")
    brightest = np.max(image, where=finite, initial=0)
    return np.nan_to_num(image, posinf=brightest, neginf=0).clip(max(low, _LOWEST_FLOAT), high)


def warn_if_coarse(image: Array, floor: float, kind: str) -> None:
    """`floor` is the value below which a step of the encoding exceeds 5%."""
    stride = max(1, image.size // _SAMPLES) | 1  # odd, so as not to fall in with an even width
    sample = image.ravel()[::stride]
    share = np.mean((sample > 0) & (sample < floor))
    if share > _WORTH_A_WARNING:
        warn(f"{share:.0%} of the values are too dark for {kind} to hold within 5%. Use 'exr'.")
