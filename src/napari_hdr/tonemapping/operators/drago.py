"""Drago, Myszkowski, Annen and Chiba (2003)."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones


def drago(
    scene: Scene,
    *,
    bias: Annotated[float, About("Lower shows more of the shadows.", 0.5, 1, common=True)] = 0.85,
) -> Tones:
    """A logarithm whose base grows from 2 to 10 with luminance (Drago et al. 2003)."""
    brightest = scene.percentile(100)
    power = float(np.log(bias) / np.log(0.5))  # so that half the brightest gives `bias`

    def curve(world: Array) -> Array:
        """log(1 + L) / log(2 + 8 (L / Lmax)^power) / log10(1 + Lmax)."""
        base = 2 + 8 * np.minimum(world / brightest, 1) ** power
        return np.log1p(world) / np.log(base) / np.log10(1 + brightest)

    return Tones(curve)
