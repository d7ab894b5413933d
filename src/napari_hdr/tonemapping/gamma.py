"""The gamma that a picture wants, by the predictors in Singnoo (2012), whose equations these are.

Each is a function of a sample of the picture's levels, from 0 to 1.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.colour import srgb_decode
from ..core.types import Array

_DARKEST = 1 / 255  # black has no logarithm
_NEARLY_WHITE = -1e-3  # a mean logarithm, so that a white picture divides by no zero
_AVERAGE_SURROUND = 0.69  # CIECAM's c


def _optimal(levels: Array, log: Callable[[Array], Array]) -> float:
    """Eq. 2.20: the exponent that gives the greatest entropy, if `log` is the natural one.

    The two fits to observers were drawn against this with log2.
    """
    return float(-1 / min(log(levels.clip(_DARKEST)).mean(), _NEARLY_WHITE))


def _linear_fit(levels: Array) -> float:
    """Eq. 4.9, which is printed upside down."""
    return (_optimal(levels, np.log2) + 0.62) / 1.62


def _sigmoid_fit(levels: Array) -> float:
    """Eq. 6.2 gives the predictor from the preferred gamma, so this is its inverse."""
    share = (_optimal(levels, np.log2) - 0.1434) / 2.005
    share = np.clip(share, 0.01, 0.99)  # a sigmoid has no inverse at its ends
    return float(1.071 - 0.1827 * np.log(1 / share - 1))


def _moroney(levels: Array) -> float:
    """Eq. 4.2."""
    return 2.5 ** ((float(levels.mean()) - 0.5) / 0.5)


def moroney_local(mask: Array) -> Array:
    """Eq. 4.1: an exponent for each pixel, from the picture's blurred negative."""
    return 2 ** ((0.5 - mask) / 0.5)


def _ciecam(levels: Array, least_z: float) -> float:
    """Eq. 4.4 to 4.8: c z / 2, with the picture's mean luminance as the background."""
    background = float(srgb_decode(levels).mean())
    z = least_z + background**0.5
    return _AVERAGE_SURROUND * z / 2


PREDICTORS: dict[str, Callable[[Array], float]] = {
    "entropy": partial(_optimal, log=np.log),
    "linear-fit": _linear_fit,
    "sigmoid-fit": _sigmoid_fit,
    "moroney": _moroney,
    "ciecam97s": partial(_ciecam, least_z=1.0),
    "ciecam02": partial(_ciecam, least_z=1.48),
}
