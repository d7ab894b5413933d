"""Reinhard and Devlin (2005)."""

from typing import Annotated

import numpy as np

from ...core.colour import luminance, srgb_decode
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones

_MIDDLE_GREY = 0.18


def reinhard_devlin(
    scene: Scene,
    *,
    intensity: Annotated[float, About("Overall brightness, f′.", -8, 8, True)] = 0.0,
    contrast: Annotated[float | None, About("The exponent m.", 0.3, 1, True, typical=0.6)] = None,
    light_adaptation: Annotated[
        float, About("1 adapts to each pixel, 0 to the scene.", 0, 1)
    ] = 1.0,
    colour_adaptation: Annotated[float, About("1 adapts each channel apart.", 0, 1)] = 0.0,
) -> Tones:
    """A photoreceptor's response, I / (I + (f Ia)^m), in each channel (Reinhard and Devlin 2005).

    The formula depends on the unit, so the log average is set to middle grey. As in the paper the
    response is the display's level, with no further gamma.
    """
    low, high = np.log([scene.percentile(0.1), scene.percentile(99.9)])
    key = np.clip(high / max(high - low, 1e-3), 0, 1)  # Eq. 5
    power = contrast or float(0.3 + 0.7 * key**1.4)  # Eq. 4
    mean = float(scene.values.mean())
    tint = scene.once("tint", lambda: _tint(scene))
    dimming = float(np.exp(-intensity)) * _MIDDLE_GREY ** (1 - 1 / power)

    def respond(value: Array, grey: Array, average: Array | float) -> Array:
        local = colour_adaptation * value + (1 - colour_adaptation) * grey
        overall = colour_adaptation * average + (1 - colour_adaptation) * mean
        adapted = light_adaptation * local + (1 - light_adaptation) * overall
        return value / (value + (dimming * adapted) ** power)  # Eq. 1 and 2

    def ends() -> list[float]:
        colours, grey = scene.sample(scene.working.colour), scene.sample(scene.luminance)
        found = respond(colours, grey[:, None], mean * tint)
        return np.percentile(found, [0.1, 99.9]).tolist() if high - low > 0.1 else [0, 1]

    black, white = scene.once("ends", ends)

    def shown(response: Array) -> Array:
        return srgb_decode((response - black) / max(white - black, 1e-3))

    return Tones(
        lambda grey: shown(respond(grey, grey, mean)),
        pixels=lambda rgb: shown(respond(rgb, luminance(rgb)[..., None], mean * tint)),
    )


def _tint(scene: Scene) -> Array:
    means = scene.sample(scene.working.colour).mean(0)
    return means / luminance(means, True)
