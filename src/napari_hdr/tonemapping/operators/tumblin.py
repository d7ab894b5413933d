"""Tumblin and Rushmeier (1993), as revised by Tumblin, Hodgins and Guenter (1999)."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ..scene import Scene, Tones


def sensitivity(luminance: float) -> float:
    """Stevens and Stevens's contrast sensitivity, for an eye adapted to so many cd/m²."""
    return 2.655 if luminance > 100 else float(1.855 + 0.4 * np.log10(luminance + 2.3e-5))


def tumblin(
    scene: Scene,
    *,
    adaptation: Annotated[
        float, About("The scene's log average, in cd/m².", 0.001, 1e4, True)
    ] = 1.0,
    display: Annotated[float, About("The display's white, in cd/m².", 30, 1000, True)] = 100.0,
    contrast: Annotated[float, About("The display's greatest contrast.", 10, 1000)] = 100.0,
) -> Tones:
    """Match the brightness that the scene would have had (Tumblin et al. 1999)."""
    adapted = display / contrast**0.5
    ratio = sensitivity(adaptation) / (1.855 + 0.4 * float(np.log10(adapted)))
    scale = contrast ** ((ratio - 1) / 2) * adapted / display
    return Tones(lambda world: scale * world ** (sensitivity(adaptation) / sensitivity(adapted)))
