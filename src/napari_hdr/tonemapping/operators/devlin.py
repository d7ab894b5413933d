"""Reinhard and Devlin (2005)."""

from typing import Annotated

import numpy as np

from ...core.colour import luminance, srgb_decode
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones

_MIDDLE_GREY = 0.18
_ENDS = 0.1, 99.9  # percentiles, where the paper takes the least and the greatest
_EVEN = 0.1  # a scene whose natural logarithms span less is not stretched; chosen by eye
_LEAST_RANGE = 1e-3  # so that an even scene divides by no zero


def reinhard_devlin(
    scene: Scene,
    *,
    intensity: Annotated[float, About("Overall brightness, f′.", -8, 8, common=True)] = 0.0,
    contrast: Annotated[
        float | None, About("The exponent m.", 0.3, 1, common=True, typical=0.6)
    ] = None,
    light_adaptation: Annotated[
        float, About("1 adapts to each pixel, 0 to the scene.", 0, 1)
    ] = 1.0,
    colour_adaptation: Annotated[float, About("1 adapts each channel apart.", 0, 1)] = 0.0,
) -> Tones:
    """A photoreceptor's response, I / (I + (f Ia)^m), in each channel (Reinhard and Devlin 2005).

    The formula depends on the unit, so the log average is set to middle grey. As in the paper the
    response is the display's level, with no further gamma.
    """
    darkest, brightest = np.log([scene.percentile(end) for end in _ENDS])
    power = contrast or _automatic_contrast(darkest, brightest)
    # f = exp(−f′), times what stands in for scaling the scene to middle grey.
    dimming = float(np.exp(-intensity)) * _MIDDLE_GREY ** (1 - 1 / power)
    mean_grey = float(scene.values.mean())
    mean_colour = mean_grey * scene.once("tint", lambda: _tint(scene))

    def respond(channel: Array, grey: Array, channel_mean: Array | float) -> Array:
        to_the_pixel = _mixed(channel, grey, colour_adaptation)
        to_the_scene = _mixed(channel_mean, mean_grey, colour_adaptation)
        adapted = _mixed(to_the_pixel, to_the_scene, light_adaptation)
        return channel / (channel + (dimming * adapted) ** power)  # Eq. 1 and 2

    def ends() -> list[float]:
        if brightest - darkest <= _EVEN:
            return [0, 1]
        colours = scene.sample(scene.working.colour)
        greys = scene.sample(scene.luminance)[:, None]
        return np.percentile(respond(colours, greys, mean_colour), _ENDS).tolist()

    black, white = scene.once("ends", ends)

    def shown(response: Array) -> Array:
        return srgb_decode((response - black) / max(white - black, _LEAST_RANGE))

    return Tones(
        curve=lambda grey: shown(respond(grey, grey, mean_grey)),
        pixels=lambda rgb: shown(respond(rgb, luminance(rgb)[..., None], mean_colour)),
    )


def _automatic_contrast(darkest: float, brightest: float) -> float:
    """m, from two logarithms of luminance. That of the log average is 0."""
    key = np.clip(brightest / max(brightest - darkest, _LEAST_RANGE), 0, 1)  # Eq. 5
    return float(0.3 + 0.7 * key**1.4)  # Eq. 4


def _mixed(one: Array | float, other: Array | float, share: float) -> Array | float:
    return share * one + (1 - share) * other


def _tint(scene: Scene) -> Array:
    """The mean colour, at a luminance of 1."""
    means = scene.sample(scene.working.colour).mean(axis=0)
    return means / luminance(means, rgb=True)
