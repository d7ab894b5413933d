"""A lens's point spread function: a falling cubic in 1/r (Reinhard et al. 2005, 4.8.2)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.optimize import linprog

from ..core.documents import read_document, write_document
from ..core.errors import HdrError
from ..core.types import Array, PathLike

VERSION = 1
_TERMS = 4
_LARGEST_COEFFICIENT = 1e6  # beyond any lens's, to refuse nonsense in a file
_LARGEST_FITTED = 1e5

# The function is level outside the chapter's radii: 3 of its 128 pixels, and half the image.
_NEAREST = 3 / 128
_FURTHEST = 0.5

# Which pixels bound the fit. Chosen by trial.
_ANNULI = 40
_OUTLIER_IN = 200  # of so many pixels in an annulus, the darkest one is passed over
_BOUNDS_IN_ANNULUS = 5
_TINY = 1e-300


@dataclass(frozen=True)
class PointSpread:
    """C0 + C1/r + C2/r² + C3/r³: the share of a source's light that lands on a unit of area.

    Lengths are in units of the image's longer side, so it serves any size of image.
    """

    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        in_range = all(0 <= c < _LARGEST_COEFFICIENT for c in self.coefficients)
        if len(self.coefficients) != _TERMS or not in_range:
            raise HdrError("A point spread function needs four coefficients, none negative.")

    def __call__(self, radius: Array) -> Array:
        return np.polyval(self.coefficients[::-1], 1 / np.clip(radius, _NEAREST, _FURTHEST))

    def save(self, path: PathLike) -> None:
        write_document(path, "point spread", VERSION, {"coefficients": list(self.coefficients)})

    @classmethod
    def load(cls, path: PathLike) -> "PointSpread":
        content = read_document(path, "point spread", VERSION)
        try:
            return cls(tuple(map(float, content["coefficients"])))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise HdrError(f"{Path(path).name} needs four coefficients, none negative.") from None


def scatter(hot: Array, spread: PointSpread) -> Array:
    """The flare from `hot`, a (row, column, channel) image, by FFT."""
    height, width = hot.shape[:2]
    side = max(height, width)
    padded = 2 * height, 2 * width  # so that no flare wraps around
    down, across = (fft.fftfreq(length, 1 / length) for length in padded)  # 0, 1, …, −2, −1
    radius = np.hypot(down[:, None], across) / side
    kernel = spread(radius) / side**2  # a pixel's area is 1 / side²
    spectrum = fft.rfft2(hot.astype(float), padded, axes=(0, 1)) * fft.rfft2(kernel)[..., None]
    return fft.irfft2(spectrum, padded, axes=(0, 1))[:height, :width]


def fit_spread(hot: Array, darkest: Array) -> PointSpread:
    """The most flare that leaves nothing negative.

    The flare at a pixel i is Σₖ Cₖ Σⱼ hotⱼ / rᵢⱼᵏ, which is linear in the coefficients. The chapter
    fits that to the `darkest` pixels by least squares, which takes too much from some of them.
    Here they are the bounds of a linear programme.
    """
    usable = (darkest > 0) & (hot == 0)
    if usable.sum() < _TERMS:
        return PointSpread((0.0,) * _TERMS)
    one_term_each = [PointSpread(tuple(unit)) for unit in np.eye(_TERMS)]
    terms = np.concatenate([scatter(hot[..., None], term) for term in one_term_each], -1)
    terms = terms[usable].clip(_TINY)
    values = darkest[usable]

    bounding = _darkest_in_each_annulus(values, inverse_square=terms[:, 2])
    shares = terms[bounding] / values[bounding, None]  # of each pixel, for a coefficient of 1
    scale = shares.max(0)  # brings the terms to one size, for the solver
    shares = shares / scale
    # The sum of the shares that are taken is to be greatest, and none is to be over 1.
    solution = linprog(c=-shares.sum(0), A_ub=shares, b_ub=np.ones(len(bounding)))
    coefficients = (solution.x / scale).clip(0, _LARGEST_FITTED)
    return PointSpread(tuple(map(float, coefficients)))


def _darkest_in_each_annulus(values: Array, inverse_square: Array) -> list[int]:
    """Pixels are equally near the sources if these give them the same `inverse_square` term."""
    nearness = np.log(inverse_square)
    annuli = ((nearness - nearness.min()) / (np.ptp(nearness) or 1) * _ANNULI).astype(int)
    chosen: list[int] = []
    for annulus in np.unique(annuli):
        members = np.flatnonzero(annuli == annulus)
        ranked = members[np.argsort(values[members] / inverse_square[members])]
        outliers = len(ranked) // _OUTLIER_IN
        chosen.extend(ranked[outliers : outliers + _BOUNDS_IN_ANNULUS])
    return chosen
