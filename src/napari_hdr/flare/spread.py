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
NEAREST, FURTHEST = 3 / 128, 0.5  # the function is level outside these radii
_ANNULI = 40


@dataclass(frozen=True)
class PointSpread:
    """C0 + C1/r + C2/r² + C3/r³: the share of a source's light that lands on a unit of area.

    Lengths are in units of the image's longer side, so it serves any size of image.
    """

    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.coefficients) != 4 or not all(0 <= c < 1e6 for c in self.coefficients):
            raise HdrError("A point spread function needs four coefficients, none negative.")

    def __call__(self, radius: Array) -> Array:
        return np.polyval(self.coefficients[::-1], 1 / np.clip(radius, NEAREST, FURTHEST))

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
    side, size = max(height, width), (2 * height, 2 * width)
    radius = np.hypot(fft.fftfreq(size[0], 1 / size[0])[:, None], fft.fftfreq(size[1], 1 / size[1]))
    transfer = fft.rfft2(spread(radius / side) / side**2)[..., None]
    return fft.irfft2(fft.rfft2(hot.astype(float), size, (0, 1)) * transfer, size, (0, 1))[
        :height, :width
    ]


def fit_spread(hot: Array, darkest: Array) -> PointSpread:
    """The most flare that leaves nothing negative, by a linear programme.

    Its bounds are the darkest pixels in each annulus around the hot ones, bar a few outliers.
    """
    terms = np.concatenate([scatter(hot[..., None], PointSpread(tuple(c))) for c in np.eye(4)], -1)
    usable = np.flatnonzero((darkest > 0) & (hot == 0))
    terms, values = terms.reshape(-1, 4)[usable].clip(1e-300), darkest.ravel()[usable]
    if len(usable) < 4:
        return PointSpread((0.0,) * 4)
    nearness = np.log(terms[:, 2])
    annuli = ((nearness - nearness.min()) / (np.ptp(nearness) or 1) * _ANNULI).astype(int)
    chosen: list[int] = []
    for annulus in np.unique(annuli):
        members = np.flatnonzero(annuli == annulus)
        ranked = members[np.argsort(values[members] / terms[members, 2])]
        chosen.extend(ranked[len(ranked) // 200 :][:5])
    shares = terms[chosen] / values[chosen][:, None]
    scale = shares.max(0)
    solution = linprog(-(shares / scale).sum(0), shares / scale, np.ones(len(chosen))).x / scale
    return PointSpread(tuple(map(float, solution.clip(0, 1e5))))
