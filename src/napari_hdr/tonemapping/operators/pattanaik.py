"""Time-dependent visual adaptation (Pattanaik, Tumblin, Yee and Greenberg 2000)."""

from typing import Annotated, NamedTuple

import numpy as np

from ...core.colour import luminance
from ...core.settings import About
from ...core.types import Array
from ..scene import Scene, Tones

_N = 0.73  # the exponent of a receptor's response
_WHITE = 5  # over the luminance that the eye is adapted to
_BLACK = _WHITE / 32
_DISPLAY = 25.0  # cd/m², to which the eye of a viewer is adapted
_OVER_THE_AVERAGE = 3  # what the eye is taken to adapt to, over the log average; chosen by eye
_ASSUMED = 100.0  # cd/m², as the log average of a scene in no known unit
_SHOWN_RESPONSES = 1e-6, 0.99  # the least and the greatest: 0 and 1 have no luminance

# The paper's time constants, in seconds: of the nerves, and of the pigment's return.
_CONE_NERVES = 0.08
_ROD_NERVES = 0.15
_CONE_PIGMENT = 110
_ROD_PIGMENT = 400
# The cd/m² that bleach half of the pigment (Eq. 6).
_CONES_HALVED_AT = 2e6
_RODS_HALVED_AT = 0.04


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

    def light_for(self, response: Array) -> Array:
        """The inverse of `response`, for a receptor that is hardly bleached."""
        return self.half * (response / (1 - response)) ** (1 / _N)


def cones(before: float, goal: float, seconds: float) -> Receptor:
    """So many `seconds` after the light changed from `before` to `goal`, both in cd/m²."""
    adapted = _following(before, goal, seconds / _CONE_NERVES)
    k = 1 / (5 * adapted + 1)
    bright = 0.171 * (1 - k**4) ** 2 * adapted ** (1 / 3)
    half = 12.9223 * adapted / (k**4 * adapted + bright)  # Eq. 5
    return Receptor(_pigment(before, goal, seconds / _CONE_PIGMENT, _CONES_HALVED_AT), half)


def rods(before: float, goal: float, seconds: float) -> Receptor:
    """As `cones`."""
    adapted = _following(before, goal, seconds / _ROD_NERVES)
    j = 1 / (5e5 * adapted + 1)
    bright = 0.2615 * (1 - j**2) ** 4 * adapted ** (1 / 6)
    half = 2.5874 * adapted / (19000 * j**2 * adapted + bright)  # Eq. 4
    return Receptor(_pigment(before, goal, seconds / _ROD_PIGMENT, _RODS_HALVED_AT), half)


def _following(start: float, goal: float, time_constants: float) -> float:
    """An exponential approach."""
    return goal + (start - goal) * float(np.exp(-time_constants))


def _pigment(before: float, goal: float, time_constants: float, halved_at: float) -> float:
    """The share that is not bleached (Eq. 7). Bright light bleaches faster than it grows back."""
    start, end = (halved_at / (halved_at + light) for light in (before, goal))
    return _following(start, end, time_constants / end)


def pattanaik(
    scene: Scene,
    *,
    adaptation: Annotated[
        float | None,
        About("The scene's log average, in cd/m².", 1e-4, 1e5, common=True, typical=_ASSUMED),
    ] = None,
    before: Annotated[
        float | None,
        About("The cd/m² that the eye has just come from.", 1e-4, 1e5, common=True, typical=1000),
    ] = None,
    seconds: Annotated[float, About("How long ago that was.", 0.01, 3600, common=True)] = 1.0,
) -> Tones:
    """What rods and cones make of the scene, also as they adapt (Pattanaik et al. 2000).

    Dim scenes lose their colour. Unless it is given or known, the log average is 100 cd/m².
    """
    candelas = adaptation or scene.candelas or _ASSUMED
    goal = candelas * _OVER_THE_AVERAGE
    before = before or goal
    cone = cones(before, goal, seconds)
    rod = rods(before, goal, seconds)
    viewer = cones(_DISPLAY, _DISPLAY, 0)
    display_white = _WHITE * _DISPLAY

    def response(light: Array) -> Array:
        return cone.response(light) + rod.response(light)

    adapted = _following(before, goal, seconds / _CONE_NERVES)
    references = np.array([_BLACK, _WHITE])
    in_the_scene = response(adapted * references)
    on_the_display = viewer.response(_DISPLAY * references)
    scale, offset = _onto_display(in_the_scene, on_the_display)

    def curve(world: Array) -> Array:
        wanted = scale * response(np.float32(candelas) * world) + offset
        return viewer.light_for(wanted.clip(*_SHOWN_RESPONSES)) / display_white

    def pixels(colour: Array) -> Array:
        """Colour is as strong as the cones' slope in the scene, over that at the display."""
        world = luminance(colour, rgb=True)[..., None]
        strength = cone.slope(candelas * world) * float(scale / viewer.slope(display_white))
        return (colour / world) ** np.minimum(strength, 1) * curve(world)

    def layers() -> dict[str, Array]:
        light = candelas * scene.luminance
        return {"cones": cone.response(light), "rods": rod.response(light)}

    return Tones(curve, layers=layers, pixels=pixels)


def _onto_display(scene: Array, display: Array) -> tuple[float, float]:
    """A scale and an offset of responses, from those to black and white (section 4.3).

    Its four rules come to this: shrink a range that is too wide, and move it as little as will
    bring it within the display's.
    """
    scale = min(float(np.ptp(display) / np.ptp(scene)), 1.0)
    onto_black, onto_white = display - scale * scene
    return scale, float(min(max(0, onto_black), onto_white))
