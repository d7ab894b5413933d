"""The tone-mapped image quality index (Yeganeh and Wang 2013).

It is Q = a S^α + (1 − a) N^β, of structural fidelity S and statistical naturalness N.
"""

import numpy as np
from scipy import ndimage, special

from ..core.colour import luminance
from ..core.errors import HdrError
from ..core.types import Array, Stack
from .inputs import as_picture, as_radiance, same_size

# Every figure here is the authors'.
_FIDELITY_WEIGHT = 0.8012  # a
_NATURALNESS_WEIGHT = 0.1988  # 1 − a
_FIDELITY_POWER = 0.3046  # α
_NATURALNESS_POWER = 0.7088  # β

_SCALES = {16: 0.0448, 8: 0.2856, 4: 0.3001, 2: 0.2363, 1: 0.1333}  # cycles a degree: exponent
_WINDOW = 11  # pixels on a side
_WINDOW_SIGMA = 1.5
_SCENE_RANGE = 2**32 - 1  # to which radiance is stretched
_MEAN_LEVEL = 128
_PEAK_TO_DEVIATION = 1.4  # of a sine wave: √2
_STEEPNESS = 3  # a threshold, over the width of the change from unseen to seen
_STEADIES_STRENGTH = 0.01  # C₁
_STEADIES_STRUCTURE = 10  # C₂

# Among ordinary photographs, the mean level has a normal distribution.
_USUAL_MEAN = 115.94
_SPREAD_OF_MEANS = 27.99
# The local contrast, over this, has the beta distribution (4.4, 10.1). Its powers are 1 less.
_MOST_CONTRAST = 64.29
_RISE = 3.4
_FALL = 9.1

SMALLEST = _WINDOW * 2 ** (len(_SCALES) - 1)


def tmqi(radiance: Stack, picture: Stack) -> float:
    """How well a picture keeps a scene's structure and looks natural, from 0 to 1."""
    score, _ = tmqi_and_map(radiance, picture)
    return score


def tmqi_and_map(radiance: Stack, picture: Stack) -> tuple[float, Array]:
    """With each pixel's fidelity at the finest scale."""
    scene = np.nan_to_num(luminance(as_radiance(radiance)), posinf=0, neginf=0)
    shown = luminance(np.rint(255 * as_picture(picture)))
    same_size(scene, shown)
    if min(scene.shape) < SMALLEST:
        raise HdrError(f"TMQI needs images of at least {SMALLEST} pixels on a side.")
    scene = (scene - scene.min()) * (_SCENE_RANGE / (np.ptp(scene) or 1))
    naturalness = _naturalness(shown)

    maps = []
    fidelity = 1.0
    for frequency, power in _SCALES.items():
        maps.append(_fidelity_map(scene, shown, frequency))
        fidelity *= max(maps[-1].mean(), 0) ** power
        scene, shown = _halved(scene), _halved(shown)

    score = (
        _FIDELITY_WEIGHT * fidelity**_FIDELITY_POWER
        + _NATURALNESS_WEIGHT * naturalness**_NATURALNESS_POWER
    )
    return float(score), np.pad(maps[0], _WINDOW // 2, "edge")


def _fidelity_map(scene: Array, shown: Array, frequency: float) -> Array:
    """Eq. 1: whether contrast is visible in both or in neither, times how well they correlate."""
    scene_mean, scene_spread = _local_statistics(scene)
    shown_mean, shown_spread = _local_statistics(shown)
    x = _chance_of_seeing(scene_spread, frequency)
    y = _chance_of_seeing(shown_spread, frequency)
    strength = (2 * x * y + _STEADIES_STRENGTH) / (x**2 + y**2 + _STEADIES_STRENGTH)

    most = scene_spread * shown_spread
    covariance = _local_mean(scene * shown) - scene_mean * shown_mean
    covariance = covariance.clip(-most, most)  # which rounding can pass, in so large a range
    return strength * (covariance + _STEADIES_STRUCTURE) / (most + _STEADIES_STRUCTURE)


def _chance_of_seeing(spread: Array, frequency: float) -> Array:
    """A normal distribution's integral, centred on the threshold at that many cycles a degree."""
    # Mannos and Sakrison's (1974) contrast sensitivity, scaled to a peak of about 100.
    sensitivity = 100 * 2.6 * (0.0192 + 0.114 * frequency) * np.exp(-((0.114 * frequency) ** 1.1))
    threshold = _MEAN_LEVEL / (_PEAK_TO_DEVIATION * sensitivity)
    return special.ndtr((spread - threshold) / (threshold / _STEEPNESS))


def _naturalness(shown: Array) -> float:
    """How likely the mean and the local contrast are among ordinary photographs (Eq. 11 to 13)."""
    contrast = _blocks(shown, _WINDOW).std((1, 3), ddof=1).mean()
    contrast = min(contrast / _MOST_CONTRAST, 1)
    likeliest = _RISE / (_RISE + _FALL)
    by_contrast = (contrast / likeliest) ** _RISE * ((1 - contrast) / (1 - likeliest)) ** _FALL
    by_mean = np.exp(-(((shown.mean() - _USUAL_MEAN) / _SPREAD_OF_MEANS) ** 2) / 2)
    return float(by_contrast * by_mean)


def _local_statistics(image: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation."""
    mean = _local_mean(image)
    return mean, np.sqrt((_local_mean(image**2) - mean**2).clip(0))


def _local_mean(image: Array) -> Array:
    """Only where the whole window is inside the image."""
    half = _WINDOW // 2
    return ndimage.gaussian_filter(image, _WINDOW_SIGMA, radius=half)[half:-half, half:-half]


def _halved(image: Array) -> Array:
    return _blocks(image, 2).mean((1, 3))


def _blocks(image: Array, side: int) -> Array:
    """(row of blocks, row in it, column of blocks, column in it), without any part blocks."""
    rows, columns = (length // side for length in image.shape)
    return image[: rows * side, : columns * side].reshape(rows, side, columns, side)
