"""Drago, Myszkowski, Annen and Chiba (2003)."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones


def drago(
    scene: Scene,
    *,
    bias: Annotated[float, About("Lower shows more of the shadows.", 0.5, 1, True)] = 0.85,
) -> Tones:
    """A logarithm whose base grows from 2 to 10 with luminance (Drago et al. 2003)."""
    top, power = scene.percentile(100), float(np.log(bias) / np.log(0.5))

    def curve(world: Array) -> Array:
        base = 2 + 8 * np.minimum(world / top, 1) ** power
        return np.log1p(world) / np.log(base) / np.log10(1 + top)

    return Tones(curve)
