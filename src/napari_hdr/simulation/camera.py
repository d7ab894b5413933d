"""A simulated camera, for which the truth is known."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from ..core.bracket import Bracket, Shared
from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.limits import check_frames, check_memory
from ..core.planes import as_image, thinned, with_channels
from ..core.progress import report
from ..core.settings import About, checked
from ..core.space import Space
from ..core.threads import in_parallel
from ..core.types import Array, Stack
from ..loading.quantities import parse_times
from ..response.model import Response
from . import faults, optics, scenes
from .sensor import Converter, with_noise

# The settings of `simulate` for each sample bracket.
SAMPLES: dict[str, dict[str, Any]] = {
    "room": {"scene": "room", "exposures": 7},
    "hand-held": {"scene": "room", "exposures": 7, "shake": 8.0, "mover": True},
    "night": {"scene": "night", "exposures": 7, "stops": 3.0, "flare": 1.0},
    "cells": {"scene": "cells", "exposures": 4, "stops": 3.0, "curve": "linear", "bits": 12},
}
_WORKING_BYTES = 16  # for each value of each frame
_TIME_LAPSE = Space("TYX", (1.0, 1.0, 1.0), ("", "", ""))
# Chosen by eye.
_METERED = (2, 99.98)  # the percentiles of the scene between which the bracket is centred
_MIDDLE_LEVEL = 0.3  # of white, which their geometric mean gets at the bracket's centre
_BALL_LEVEL = 1.5  # times the scene's median


@dataclass(frozen=True, eq=False, repr=False)
class Shot(Shared):
    """A `bracket`, with the `truth` at its middle frame, and the true `response` and `matrices`."""

    bracket: Bracket
    truth: Array
    response: Response
    matrices: Array


@checked
def simulate(
    scene: Stack | str = "room",
    *,
    exposures: Annotated[int, About("How many frames.", 2, 15, True)] = 5,
    stops: Annotated[float, About("The step between frames.", 0.3, 8, True)] = 2.0,
    bias: Annotated[float, About("Moves the whole bracket, in stops.", -8, 8)] = 0.0,
    curve: Annotated[
        Literal["film", "srgb", "linear"], About("The camera's curve.", common=True)
    ] = "film",
    bits: Annotated[int, About("The bit depth.", 3, 16, True)] = 8,
    noise: Annotated[
        float, About("1 is a good camera, with 12,000 electrons at white.", 0, 20, True)
    ] = 1.0,
    shake: Annotated[
        float, About("The largest shift in pixels. Rotation comes with it.", 0, 64, True)
    ] = 0.0,
    mover: Annotated[bool, About("A ball crosses the scene.", common=True)] = False,
    flare: Annotated[float, About("1 is an ordinary lens.", 0, 10, True)] = 0.0,
    seed: Annotated[int, About("Another seed gives other noise and shake.", 0, 2**31 - 1)] = 0,
    knee: Annotated[
        float, About("The share of the range, below white, in which the sensor bends.", 0, 0.5)
    ] = 0.0,
    bleaching: Annotated[
        float, About("The share of its light that the scene has lost by the last frame.", 0, 0.9)
    ] = 0.0,
    shutter_offset: Annotated[
        float, About("What the shutter adds to each time, as a share of the shortest.", -0.9, 5)
    ] = 0.0,
    flicker: Annotated[float, About("How far the lamp swings between frames.", 0, 0.5)] = 0.0,
    outliers: Annotated[
        float, About("The percentage of each frame's pixels that cosmic rays hit.", 0, 2)
    ] = 0.0,
    drift: Annotated[
        float, About("How far the stage creeps from one frame to the next, in pixels.", 0, 16)
    ] = 0.0,
    times: Annotated[
        str | None, About("Exposure times, such as a plan's, in place of exposures and stops.")
    ] = None,
    pattern: Annotated[float, About(faults.ABOUT_PATTERN, 0, 10)] = 0.0,
    fisheye: Annotated[
        Literal["none", "equidistant", "equisolid"],
        About("Shoot the scene's middle as a hemisphere, through such a lens."),
    ] = "none",
    vignetting: Annotated[
        float, About("The share of the light that is lost at the edge, with r².", 0, 0.9)
    ] = 0.0,
) -> Shot:
    """Shoot any radiance, or the scene "room", "night", "cells", "beads" or "spot".

    Examples
    --------
    >>> shot = hdr.simulate("room", exposures=7)
    >>> radiance = hdr.merge(shot.bracket).radiance
    >>> hdr.metrics.stops_error(shot.truth, radiance, rescale=True) < 0.05
    True
    """
    report("Shooting")
    source = scenes.scene(scene) if isinstance(scene, str) else as_image(scene)
    given = None if times is None else np.sort(parse_times(times))
    count = exposures if given is None else len(given)
    check_frames("The simulated bracket", count)
    check_memory("The simulated bracket", (count, *source.shape), _WORKING_BYTES)
    rgb = is_rgb(source)
    planes = _planes_of(source, fisheye)
    size = planes.shape[1:3]
    centre = _metered_time(planes[0])
    seconds = centre * 2 ** (_steps(count, stops) + bias) if given is None else given

    chance = np.random.default_rng(seed)
    poses = optics.poses(count, size, shake, drift, chance)
    received = faults.true_exposures(seconds, bleaching, shutter_offset, flicker, chance)
    edge = np.hypot(*size) / 2 if fisheye == "none" else optics.fisheye_radius(size)
    passed = optics.vignetting_of(size, vignetting, edge) if vignetting else 1
    fixed = faults.FixedPattern.of(planes.shape[1:], pattern) if pattern else None
    converter = Converter(curve, bits)
    middle = count // 2
    ball_level = _BALL_LEVEL * float(np.median(luminance(planes[0], rgb)))

    def scene_at(frame: int, plane: Array) -> Array:
        return scenes.with_ball(plane, (frame - middle) / count, ball_level) if mover else plane

    def light_in(frame: int) -> Array:
        """What reaches the sensor, as a share of white."""
        views = (optics.moved(scene_at(frame, plane), poses[frame]) for plane in planes)
        flared = np.stack([optics.with_flare(view, flare) for view in views])
        return flared * (passed * np.float32(received[frame]))

    def shoot(frame: int) -> Array:
        own_chance = np.random.default_rng([seed, frame])  # so that threads cannot change it
        signal = light_in(frame)
        if fixed:
            signal = fixed.charge(signal, seconds[frame])
        signal = with_noise(signal, noise, own_chance)
        signal = faults.with_cosmic_rays(signal, outliers / 100, own_chance)
        signal = faults.with_knee(signal, knee)
        if fixed:
            signal = signal + fixed.offset
        return converter.values(signal).reshape(source.shape)

    frames = np.stack(in_parallel(shoot, range(count)))
    space = _TIME_LAPSE if isinstance(scene, str) and scene == "cells" else Space()
    bracket = Bracket(frames, seconds, rgb=rgb, times_source="the simulator", space=space)
    truth = np.stack([scene_at(middle, plane) for plane in planes]).reshape(source.shape)
    return Shot(bracket, truth, converter.response(), poses)


def sample(name: str) -> Shot:
    return simulate(**SAMPLES[name])


def _planes_of(source: Stack, fisheye: str) -> Array:
    """(plane, row, column, colour), with only finite light, in the lens's projection."""
    light = np.nan_to_num(np.asarray(source, np.float32), posinf=0).clip(0)
    light = with_channels(light, is_rgb(source))
    planes = light.reshape(-1, *light.shape[-3:])
    if fisheye == "none":
        return planes
    return np.stack([optics.through_a_fisheye(plane, fisheye) for plane in planes])


def _metered_time(plane: Array) -> float:
    """The exposure time for the bracket's centre, as a light meter would choose it."""
    brightest_channel = thinned(plane).max(-1)
    lit = brightest_channel[brightest_channel > 0]
    if not lit.size:
        raise HdrError("The scene is black. Shoot a radiance layer.")
    low, high = np.percentile(lit, _METERED).tolist()
    return _MIDDLE_LEVEL / np.sqrt(low * high)


def _steps(count: int, stops: float) -> Array:
    """Each frame's stops from the bracket's centre."""
    return stops * (np.arange(count) - (count - 1) / 2)
