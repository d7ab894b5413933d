"""The two mappings that every other is measured against."""

from typing import Annotated

import numpy as np

from ...core.colour import srgb_decode
from ...core.settings import About
from ..scene import Scene, Tones

White = Annotated[
    float, About("The percentile of luminance that becomes white.", 50, 100, common=True)
]


def linear(scene: Scene, *, white: White = 99.0) -> Tones:
    """Scale and clip, as one exposure would."""
    top = scene.percentile(white)
    return Tones(lambda luminance: luminance / top)


def log(
    scene: Scene,
    *,
    white: White = 99.9,
    knee: Annotated[
        float,
        About(
            "Where the curve turns from linear to log, over the log average.", 0.01, 10, common=True
        ),
    ] = 0.25,
) -> Tones:
    """The displayed level is the logarithm of luminance."""
    top = np.log1p(scene.percentile(white) / knee)
    return Tones(lambda luminance: srgb_decode(np.log1p(luminance / knee) / top))
