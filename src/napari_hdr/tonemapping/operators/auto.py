"""Our default. Its steps are in `automatic/`, and its constants were chosen by eye."""

from typing import Annotated

import numpy as np

from ...core.settings import About
from ...core.types import Array, floats
from ..automatic.exposure import find_exposure
from ..automatic.film import brightest_without_grain, film
from ..automatic.lighting import even_out, short_of_white
from ..automatic.night import night_of
from ..automatic.split import split_scene
from ..scene import Scene, Tones

_EVENED_AT_NIGHT = 0.35  # of what is evened out by day, so that lamps stand out
_LEAST_SLOPE = 0.12  # of any local curve, so that no edge turns into a ring


def auto(
    scene: Scene,
    *,
    brightness: Annotated[
        float, About("In stops, from the automatic exposure.", -3, 3, common=True)
    ] = 0.0,
    compression: Annotated[
        float, About("How far the lighting is evened out.", 0, 1.5, common=True)
    ] = 1.0,
    detail: Annotated[
        float, About("The strength of texture. 0 leaves it as it is.", 0, 2, common=True)
    ] = 1.0,
    night: Annotated[
        float | None,
        About("0 for day and 1 for night, which stays dark.", 0, 1, common=True, typical=1),
    ] = None,
) -> Tones:
    """A natural picture with no settings: even out the lighting, keep texture, then a film curve.

    The lighting is Durand's base layer, at two scales so that no one halo shows. It is compressed
    by Ward Larson's idea, most where the histogram is empty. After Eilertsen, Mantiuk and Unger
    (2015), noise gets no share of the display's range, and is neither lifted nor sharpened.
    """
    grid, base, texture, patches = scene.keep(split_scene)
    noise = scene.noise()

    # What a whole stack shares.
    darkness = scene.once("night", lambda: night_of(scene)) if night is None else night
    strength = compression * (1 - darkness * (1 - _EVENED_AT_NIGHT))
    evened = scene.once("lighting", lambda: even_out(patches, strength))
    exposure = scene.once("exposure", lambda: find_exposure(patches, evened, darkness))
    median = scene.once("median", lambda: patches.quantile(patches.base, 0.5))

    # The stops by which each part is lifted. Noise holds it back, but not behind the median.
    wanted_lift = short_of_white(evened(base) + exposure.stops, darkness) - base
    clean_lift = brightest_without_grain(noise.relative(base), exposure.toe) - base
    median_lift = evened(median) - median + exposure.stops
    lift = np.minimum(wanted_lift, np.maximum(clean_lift, median_lift))

    curves = grid.levels + lift + detail * exposure.gain * texture + brightness
    curves = floats(always_rising(curves, grid.levels))

    def layers() -> dict[str, Array]:
        base_layer = grid.at(base, scene.working)
        return {
            "base": base_layer,
            "detail": scene.stops - base_layer,
            "noise": floats(noise.relative(base_layer)),
        }

    return Tones(
        curve=lambda light: film(light, exposure.toe),
        local=lambda view: grid.at(curves, view),
        layers=layers,
    )


def always_rising(curves: Array, levels: Array) -> Array:
    """The bilateral filter sharpens a soft edge, and so a curve can fall in the middle of one.

    Such a stretch becomes the mean of the nearest rising curves above it and below it.
    """
    least = _LEAST_SLOPE * levels
    rest = curves - least
    above = np.maximum.accumulate(rest, axis=-1)
    below = np.minimum.accumulate(rest[..., ::-1], axis=-1)[..., ::-1]
    return (above + below) / 2 + least
