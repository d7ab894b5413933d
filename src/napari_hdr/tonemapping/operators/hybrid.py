"""Pathomchaiwal's hybrid tone mapping."""

from typing import Annotated

from ...core.settings import About
from ..bilateral import bilateral
from ..scene import Scene, Tones
from .durand import Spatial
from .reinhard import automatic_key


def hybrid(
    scene: Scene,
    *,
    detail: Annotated[
        float, About("The detail's gain. 0 is the method as printed.", 0, 4, True)
    ] = 1.5,
    brightness: Annotated[float, About("The paper's factor Bd.", 0.2, 3, True)] = 1.1,
    spatial: Spatial = 0.02,
    tonal: Annotated[float, About("The filter's reach in display luminance.", 0.02, 1)] = 0.1,
) -> Tones:
    """Reinhard's global curve, then a bilateral filter (Pathomchaiwal).

    As printed the filter only blurs, so its output is taken as a base layer under the detail.
    """
    scaled = automatic_key(scene) * scene.luminance
    mapped = scaled / (1 + scaled)
    base = bilateral(mapped, spatial, tonal).clip(1e-9)
    ratio = mapped / base
    return Tones(
        local=brightness * base * ratio**detail, layers={"base": base, "detail": ratio - 1}
    )
