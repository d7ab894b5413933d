"""The tone-mapped image quality index (Yeganeh and Wang 2013)."""

import numpy as np
from scipy import ndimage, special

from ..core.colour import luminance
from ..core.errors import HdrError
from ..core.types import Array, Stack
from .inputs import plane, same_size

_SCALES = {16: 0.0448, 8: 0.2856, 4: 0.3001, 2: 0.2363, 1: 0.1333}  # cycles a degree: exponent
_WINDOW = 11
SMALLEST = _WINDOW * 2 ** (len(_SCALES) - 1)


def _local_mean(image: Array) -> Array:
    half = _WINDOW // 2
    return ndimage.gaussian_filter(image, 1.5, radius=half)[half:-half, half:-half]


def _blocks(image: Array, side: int) -> Array:
    rows, columns = (n // side for n in image.shape)
    return image[: rows * side, : columns * side].reshape(rows, side, columns, side)


def _fidelity_map(scene: Array, shown: Array, frequency: float) -> Array:
    """Eq. 1, in which a local contrast counts by the chance that it is visible."""
    sensitivity = 100 * 2.6 * (0.0192 + 0.114 * frequency) * np.exp(-((0.114 * frequency) ** 1.1))
    threshold = 128 / (1.4 * sensitivity)
    means = [_local_mean(image) for image in (scene, shown)]
    spreads = [np.sqrt((_local_mean(i**2) - m**2).clip(0)) for i, m in zip((scene, shown), means)]
    x, y = (special.ndtr((spread - threshold) / (threshold / 3)) for spread in spreads)
    both = spreads[0] * spreads[1]
    covariance = (_local_mean(scene * shown) - means[0] * means[1]).clip(-both, both)
    return (2 * x * y + 0.01) / (x**2 + y**2 + 0.01) * (covariance + 10) / (both + 10)


def _naturalness(shown: Array) -> float:
    """How likely the mean and the local contrast are among ordinary photographs (Eq. 11 to 13)."""
    contrast, mode = min(_blocks(shown, _WINDOW).std((1, 3), ddof=1).mean() / 64.29, 1), 3.4 / 12.5
    by_contrast = (contrast / mode) ** 3.4 * ((1 - contrast) / (1 - mode)) ** 9.1
    return float(by_contrast * np.exp(-(((shown.mean() - 115.94) / 27.99) ** 2) / 2))


def tmqi_and_map(radiance: Stack, picture: Stack) -> tuple[float, Array]:
    scene = np.nan_to_num(luminance(plane(radiance)), posinf=0, neginf=0)
    scene, shown = same_size(scene, luminance(np.rint(255 * plane(picture, True))))
    if min(scene.shape) < SMALLEST:
        raise HdrError(f"TMQI needs images of at least {SMALLEST} pixels on a side.")
    scene = (scene - scene.min()) * ((2**32 - 1) / (np.ptp(scene) or 1))
    naturalness, maps = _naturalness(shown), []
    for frequency in _SCALES:
        maps.append(_fidelity_map(scene, shown, frequency))
        scene, shown = (_blocks(image, 2).mean((1, 3)) for image in (scene, shown))
    fidelity = np.prod([max(m.mean(), 0) ** power for m, power in zip(maps, _SCALES.values())])
    score = 0.8012 * fidelity**0.3046 + 0.1988 * naturalness**0.7088
    return float(score), np.pad(maps[0], _WINDOW // 2, "edge")


def tmqi(radiance: Stack, picture: Stack) -> float:
    """How well a picture keeps a scene's structure and looks natural, from 0 to 1."""
    return tmqi_and_map(radiance, picture)[0]
