"""Tumblin and Rushmeier (1993), as revised by Tumblin, Hodgins and Guenter (1999)."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ..scene import Scene, Tones

_SATURATES_AT = 100  # cd/m², above which the sensitivity grows no more
_DARK_LIGHT = 2.3e-5  # cd/m², which keeps it above 0 in the dark


def sensitivity(luminance: float) -> float:
    """Stevens and Stevens's contrast sensitivity, for an eye adapted to so many cd/m²."""
    if luminance > _SATURATES_AT:
        return 2.655
    return _unbounded_sensitivity(luminance + _DARK_LIGHT)


def _unbounded_sensitivity(luminance: float) -> float:
    return 1.855 + 0.4 * float(np.log10(luminance))


def tumblin(
    scene: Scene,
    *,
    adaptation: Annotated[
        float, About("The scene's log average, in cd/m².", 0.001, 1e4, common=True)
    ] = 1.0,
    display: Annotated[
        float, About("The display's white, in cd/m².", 30, 1000, common=True)
    ] = 100.0,
    contrast: Annotated[float, About("The display's greatest contrast.", 10, 1000)] = 100.0,
) -> Tones:
    """Match the brightness that the scene would have had (Tumblin et al. 1999)."""
    # Ld = m × Lda × (Lw / Lwa)^(γw / γd), where Lwa and Lda are the two eyes' adaptations.
    viewer = display / contrast**0.5  # Lda, midway between black and white
    exponent = sensitivity(adaptation) / sensitivity(viewer)
    # m dims a scene whose eye tells less contrast than the viewer's, and brightens the others.
    ratio = sensitivity(adaptation) / _unbounded_sensitivity(viewer)
    m = contrast ** ((ratio - 1) / 2)
    scale = m * viewer / display
    return Tones(lambda world: scale * world**exponent)
