"""Reinhard and Devlin (2005)."""

from typing import Annotated

import numpy as np

from ...core.colour import luminance
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones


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

    The formula depends on the unit, so the log average is set to middle grey.
    """
    low, high = np.log([scene.percentile(0.1), scene.percentile(99.9)])
    power = contrast or float(0.3 + 0.7 * np.clip(high / max(high - low, 1e-3), 0, 1) ** 1.4)
    mean = float(scene.values.mean())
    tint = scene.once("tint", lambda: _tint(scene))
    dimming = float(np.exp(-intensity)) * 0.18 ** (1 - 1 / power)

    def respond(value: Array, grey: Array, average: Array | float) -> Array:
        local = colour_adaptation * value + (1 - colour_adaptation) * grey
        overall = colour_adaptation * average + (1 - colour_adaptation) * mean
        adapted = light_adaptation * local + (1 - light_adaptation) * overall
        return value / (value + (dimming * adapted) ** power)

    def ends() -> list[float]:
        values = np.maximum(scene.small[::3, ::3] / np.float32(scene.unit), 1e-9)
        grey = scene.luminance[::3, ::3]
        found = respond(values, grey[..., None] if values.ndim == 3 else grey, mean * tint)
        return np.percentile(found, [0.1, 99.9]).tolist() if high - low > 0.1 else [0, 1]

    black, white = scene.once("ends", ends)

    def pixels(rgb: Array) -> Array:
        response = respond(rgb, luminance(rgb)[..., None], mean * tint)
        return ((response - black) / max(white - black, 1e-3)).astype(np.float32)

    return Tones(
        lambda grey: (respond(grey, grey, mean) - black) / max(white - black, 1e-3), pixels=pixels
    )


def _tint(scene: Scene) -> Array:
    means = np.maximum(scene.small[::4, ::4].mean((0, 1)), 1e-30)
    return means / luminance(means, scene.small.ndim == 3)
