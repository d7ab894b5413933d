"""Pathomchaiwal's hybrid tone mapping."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ...core.types import Array
from ..bilateral import Grid
from ..scene import Scene, Tones
from ..view import View
from .durand import Spatial
from .reinhard import automatic_key

_BLACK = 1e-9  # the least base, since 0 has no logarithm


def hybrid(
    scene: Scene,
    *,
    detail: Annotated[
        float, About("The detail's gain. 0 is the method as printed.", 0, 4, common=True)
    ] = 1.5,
    brightness: Annotated[float, About("The paper's factor Bd.", 0.2, 3, common=True)] = 1.1,
    spatial: Spatial = 0.02,
    tonal: Annotated[float, About("The filter's reach in display luminance.", 0.02, 1)] = 0.1,
) -> Tones:
    """Reinhard's global curve, then a bilateral filter (Pathomchaiwal).

    As printed the filter only blurs, so its output is taken as a base layer under the detail.
    """
    key = automatic_key(scene)  # Eq. 4

    def mapped(view: View) -> Array:
        scaled = key * view.luminance  # Eq. 3
        return scaled / (1 + scaled)

    guide = mapped(scene.working)
    grid = Grid.of(guide, spatial, tonal, headroom=1 - float(guide.max()))
    filtered = grid.filtered()  # Eq. 5

    def split(view: View) -> tuple[Array, Array]:
        """The base layer, and each pixel's ratio to it."""
        own = mapped(view)
        base = np.maximum(grid.at(filtered, view, own), _BLACK)
        return base, own / base

    def local(view: View) -> Array:
        base, ratio = split(view)
        return np.log2(brightness * base) + detail * np.log2(ratio)  # Eq. 7

    def layers() -> dict[str, Array]:
        base, ratio = split(scene.working)
        return {"base": base, "detail": ratio - 1}

    return Tones(local=local, layers=layers)
