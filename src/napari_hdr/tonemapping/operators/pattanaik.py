"""Time-dependent visual adaptation (Pattanaik, Tumblin, Yee and Greenberg 2000)."""

from typing import Annotated, NamedTuple

import numpy as np

from ...core.colour import luminance
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones

_N = 0.73  # the exponent of a receptor's response
_WHITE, _BLACK = 5, 5 / 32  # over the luminance that the eye is adapted to
_DISPLAY = 25.0  # cd/m², to which the eye of a viewer is adapted
_OVER_THE_AVERAGE = 3  # what the eye is taken to adapt to, over the log average; chosen by eye
_ASSUMED = 100.0  # cd/m², as the log average of a scene in no known unit


class Receptor(NamedTuple):
    """Eq. 2: the `most` that it can respond, and the luminance that brings `half` of that."""

    most: float
    half: float

    def response(self, light: Array | float) -> Array:
        return self.most / (1 + np.power(self.half / light, _N))

    def slope(self, light: Array | float) -> Array:
        """Against log luminance: the strength of colour (Eq. 3)."""
        response = self.response(light)
        return _N * response * (1 - response / self.most)


def cones(before: float, goal: float, seconds: float) -> Receptor:
    adapted = _following(before, goal, seconds / 0.08)
    k = 1 / (5 * adapted + 1)
    half = 12.9223 * adapted / (k**4 * adapted + 0.171 * (1 - k**4) ** 2 * adapted ** (1 / 3))
    return Receptor(_pigment(before, goal, seconds / 110, 2e6), half)  # Eq. 5 and 6


def rods(before: float, goal: float, seconds: float) -> Receptor:
    adapted = _following(before, goal, seconds / 0.15)
    j = 1 / (5e5 * adapted + 1)
    bleached = 0.2615 * (1 - j**2) ** 4 * adapted ** (1 / 6)
    half = 2.5874 * adapted / (19000 * j**2 * adapted + bleached)
    return Receptor(_pigment(before, goal, seconds / 400, 0.04), half)  # Eq. 4 and 6


def _following(start: float, goal: float, time_constants: float) -> float:
    return goal + (start - goal) * float(np.exp(-time_constants))


def _pigment(before: float, goal: float, time_constants: float, halved_at: float) -> float:
    """The share that is not bleached (Eq. 7). Bright light bleaches faster than it grows back."""
    start, end = (halved_at / (halved_at + light) for light in (before, goal))
    return _following(start, end, time_constants / end)


def pattanaik(
    scene: Scene,
    *,
    adaptation: Annotated[
        float | None, About("The scene's log average, in cd/m².", 1e-4, 1e5, True, _ASSUMED)
    ] = None,
    before: Annotated[
        float | None, About("The cd/m² that the eye has just come from.", 1e-4, 1e5, True, 1000)
    ] = None,
    seconds: Annotated[float, About("How long ago that was.", 0.01, 3600, True)] = 1.0,
) -> Tones:
    """What rods and cones make of the scene, also as they adapt (Pattanaik et al. 2000).

    Dim scenes lose their colour. Unless it is given or known, the log average is 100 cd/m².
    """
    candelas = adaptation or scene.candelas or _ASSUMED
    goal = candelas * _OVER_THE_AVERAGE
    cone, rod = (kind(before or goal, goal, seconds) for kind in (cones, rods))
    viewer = cones(_DISPLAY, _DISPLAY, 0)
    adapted = _following(before or goal, goal, seconds / 0.08)
    references = np.array([_BLACK, _WHITE])
    seen = cone.response(adapted * references) + rod.response(adapted * references)
    scale, offset = _onto_display(seen, viewer.response(_DISPLAY * references))

    def curve(world: Array) -> Array:
        light = np.float32(candelas) * world
        response = (scale * (cone.response(light) + rod.response(light)) + offset).clip(1e-6, 0.99)
        return viewer.half * (response / (1 - response)) ** (1 / _N) / (_WHITE * _DISPLAY)

    def pixels(colour: Array) -> Array:
        world = luminance(colour, True)[..., None]
        strength = cone.slope(candelas * world) * float(scale / viewer.slope(_WHITE * _DISPLAY))
        return (colour / world) ** np.minimum(strength, 1) * curve(world)

    def layers() -> dict[str, Array]:
        light = candelas * scene.luminance
        return {"cones": cone.response(light), "rods": rod.response(light)}

    return Tones(curve, layers=layers, pixels=pixels)


def _onto_display(scene: Array, display: Array) -> tuple[float, float]:
    """Section 4.3's four rules, from the responses to black and white: change little."""
    scale = min(float(np.ptp(display) / np.ptp(scene)), 1.0)
    least, most = display - scale * scene
    return scale, float(min(max(0, least), most))
