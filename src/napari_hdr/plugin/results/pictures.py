"""The layers of a picture, and of the tone mapper's own images."""

import numpy as np

from ...core.colour import is_rgb
from ...core.planes import is_lazy
from ...core.types import Stack
from ...formats.pictures import quantised
from ...tonemapping.tonemap import Picture
from ..place import Place
from ..specs import Facts, LayerType, Spec

TONE_KINDS = (
    "base", "detail", "adaptation", "chosen-scale", "attenuation", "frameworks", "noise", "cones",
    "rods", "contrast-response",
)  # fmt: skip


def in_bytes(picture: Stack) -> Stack:
    """As a screen shows it, and as napari's own writer can save it."""
    return picture.map_blocks(quantised, dtype=np.uint8) if is_lazy(picture) else quantised(picture)


def picture_spec(
    picture: Picture, place: Place, kind: str = "tonemapped", *, facts: Facts | None = None
) -> Spec:
    rgb = is_rgb(picture.image)
    facts = Facts(result=picture) | (facts or {})
    return Spec(kind, in_bytes(picture.image), place, rgb, shown=True, facts=facts)


def operator_specs(picture: Picture, place: Place) -> list[Spec]:
    specs = []
    for kind, image in picture.intermediates.items():
        layer_type: LayerType = "labels" if kind == "frameworks" else "image"
        specs.append(Spec(kind, image, place, step=picture.step, type=layer_type))
    return specs
