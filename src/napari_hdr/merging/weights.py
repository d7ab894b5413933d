"""How far to trust a level z, from 0 at black to 1 at white (Reinhard et al. 2005, section 4.3).

Each weighting also takes the exposure that gives that level, and the slope d exposure / dz.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..core.types import Array

Weighting = Literal["noise", "hat", "mann-picard", "mitsunaga-nayar", "debevec"]


class Fade(NamedTuple):
    """The level at which trust starts to fall, and that at which it is gone."""

    start: float
    end: float


# Chosen by trial. Curves flatten and JPEG rings below white, so a picture fades sooner.
FADE_CURVED = Fade(0.94, 0.985)
FADE_LINEAR = Fade(0.97, 0.995)


def fade(z: Array, start: float, end: float) -> Array:
    """A ramp from 1 at `start` to 0 at `end`, and level beyond them."""
    return np.clip((end - z) / (end - start), 0, 1)


def hat(z: Array, exposure: Array, slope: Array) -> Array:
    """Debevec and Malik's (1997) weight. They average logarithms with it, as "debevec" does."""
    return 1 - np.abs(2 * z - 1)


def mann_picard(z: Array, exposure: Array, slope: Array) -> Array:
    """Mann and Picard (1995): dz / d exposure, which is zero where the frame clips."""
    return np.where((z > 0) & (z < 1), 1 / slope, 0)


def mitsunaga_nayar(z: Array, exposure: Array, slope: Array) -> Array:
    """Exposure over its derivative (Mitsunaga and Nayar 1999), times the chapter's broad hat."""
    broad_hat = 1 - (2 * z - 1) ** 12
    return np.maximum(exposure, 0) / slope * broad_hat


CLASSIC: dict[str, Callable[[Array, Array, Array], Array]] = {
    "hat": hat,
    "debevec": hat,
    "mann-picard": mann_picard,
    "mitsunaga-nayar": mitsunaga_nayar,
}
