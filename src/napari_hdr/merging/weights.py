"""How far to trust a level z, from 0 at black to 1 at white (Reinhard et al. 2005, 4.2)."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..core.types import Array

Weighting = Literal["noise", "hat", "mann-picard", "mitsunaga-nayar", "debevec"]

# Where trust starts to fall, and where it is gone. Curves flatten and JPEG rings below white.
FADE_CURVED = (0.94, 0.985)
FADE_LINEAR = (0.97, 0.995)


def fade(z: Array, start: float, end: float) -> Array:
    return np.clip((end - z) / (end - start), 0, 1)


def hat(z: Array, exposure: Array, slope: Array) -> Array:
    """Debevec and Malik's (1997) weight. They average logarithms with it, as "debevec" does."""
    return 1 - np.abs(2 * z - 1)


def mann_picard(z: Array, exposure: Array, slope: Array) -> Array:
    """Mann and Picard (1995): the derivative of the camera's curve, level against exposure."""
    return 1 / slope * (z > 0) * (z < 1)


def mitsunaga_nayar(z: Array, exposure: Array, slope: Array) -> Array:
    """Signal over its derivative (Mitsunaga and Nayar 1999), times the broad hat."""
    return np.maximum(exposure, 0) / slope * (1 - (2 * z - 1) ** 12)


CLASSIC: dict[str, Callable[[Array, Array, Array], Array]] = {
    "hat": hat,
    "debevec": hat,
    "mann-picard": mann_picard,
    "mitsunaga-nayar": mitsunaga_nayar,
}
