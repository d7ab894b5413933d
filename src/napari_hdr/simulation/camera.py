"""A simulated camera, for which the truth is known."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from scipy import ndimage

from ..core.bracket import Bracket, Shared
from ..core.colour import is_rgb, luminance, srgb_encode
from ..core.errors import HdrError
from ..core.filters import enlarge, factor_for, shrink
from ..core.limits import check_frames, check_memory
from ..core.planes import as_image, thinned, with_channels
from ..core.progress import report
from ..core.settings import About, checked
from ..core.space import Space
from ..core.threads import in_parallel
from ..core.types import Array, Stack
from ..flare.spread import PointSpread, scatter
from ..loading.quantities import parse_times
from ..response.model import Response
from . import faults, scenes

FULL_WELL = 12_000  # electrons, at a noise of 1
READ_NOISE = 4
_LENS = PointSpread((0.002, 0.0005, 0.0006, 0.0))


def _film(x: Array) -> Array:
    level = srgb_encode(x)
    return level + 0.5 * (level * level * (3 - 2 * level) - level)


_CURVES = {"film": _film, "srgb": srgb_encode, "linear": lambda x: x}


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
    exposures = exposures if given is None else len(given)
    check_frames("The simulated bracket", exposures)
    check_memory("The simulated bracket", (exposures, *source.shape), 16)
    rgb, middle = is_rgb(source), exposures // 2
    still = with_channels(np.nan_to_num(np.asarray(source, np.float32), posinf=0).clip(0), rgb)
    planes = still.reshape(-1, *still.shape[-3:])
    if fisheye != "none":
        planes = np.stack([faults.through_a_fisheye(plane, fisheye) for plane in planes])
    passed = (
        faults.vignetting_of(planes.shape[1:], vignetting, fisheye != "none") if vignetting else 1
    )
    fixed = faults.FixedPattern.of(planes.shape[1:], pattern) if pattern else None
    sample = thinned(planes[0]).max(-1)
    if not sample.any():
        raise HdrError("The scene is black. Shoot a radiance layer.")
    low, high = np.percentile(sample[sample > 0], [2, 99.98])
    steps = stops * (np.arange(exposures) - (exposures - 1) / 2)
    suited = 0.3 / np.sqrt(float(low) * float(high)) * 2 ** (steps + bias)
    seconds = suited if given is None else given

    chance, size = np.random.default_rng(seed), np.array(planes.shape[1:3])
    matrices = np.stack([_pose(chance, shake * (n != middle), size) for n in range(exposures)])
    heading = chance.uniform(0, 2 * np.pi)
    creep = drift * np.array([np.sin(heading), np.cos(heading)])
    matrices[:, :2, 2] += np.outer(np.arange(exposures) - middle, creep)
    received = faults.true_exposures(seconds, bleaching, shutter_offset, flicker, chance)
    black, white = (black_of(bits) if curve == "linear" else 0), 2**bits - 1
    level = float(np.median(luminance(planes[0], True) if rgb else planes[0]))

    def instant(plane: Array, n: int) -> Array:
        return _with_ball(plane, (n - middle) / exposures, 1.5 * level) if mover else plane

    def shoot(n: int) -> Array:
        views = [_through_lens(instant(plane, n), matrices[n], flare) for plane in planes]
        light = np.stack(views) * (passed * np.float32(received[n]))
        light = fixed.charge(light, seconds[n]) if fixed else light
        own_chance = np.random.default_rng([seed, n])
        light = with_noise(light, noise, own_chance)
        light = faults.with_knee(faults.with_cosmic_rays(light, outliers / 100, own_chance), knee)
        light = light + fixed.offset if fixed else light
        values = black + (white - black) * _CURVES[curve](
            light if curve == "linear" else light.clip(0, 1)
        )
        codes = np.rint(values).clip(0, white) * (255 / white if bits < 8 else 1)
        return np.rint(codes).astype(np.uint8 if bits <= 8 else np.uint16).reshape(source.shape)

    frames = np.stack(in_parallel(shoot, range(exposures)))
    grid, stretch = np.linspace(0, 1, 20_001) ** 2, max(255 / white, 1)
    table = (
        None
        if curve == "linear"
        else np.interp(np.linspace(0, 1, 1021), _CURVES[curve](grid), grid)
    )
    space = (
        Space("TYX", (1.0,) * 3, ("",) * 3)
        if isinstance(scene, str) and scene == "cells"
        else Space()
    )
    response = Response(table, black * stretch, white * stretch, "true")
    truth = np.stack([instant(plane, middle) for plane in planes]).reshape(source.shape)
    return Shot(
        Bracket(frames, seconds, rgb=rgb, times_source="the simulator", space=space),
        truth,
        response,
        matrices,
    )


def black_of(bits: int) -> int:
    """A linear sensor's."""
    return 2**bits // 40


def with_noise(light: Array, noise: float, chance: np.random.Generator) -> Array:
    """Shot and read noise, on light that is a share of white."""
    light = np.minimum(light, 2)
    sigma = noise * np.sqrt(light * FULL_WELL + (noise * READ_NOISE) ** 2) / FULL_WELL
    return light + sigma * chance.standard_normal(light.shape, np.float32)


def sample(name: str) -> Shot:
    scene, settings = scenes.SAMPLES[name]
    return simulate(scene, **settings)


def _pose(chance: np.random.Generator, shake: float, size: Array) -> Array:
    """From the scene's (row, column, 1) to the frame's."""
    angle, shift = chance.uniform(-1, 1) * shake / size.max(), chance.uniform(-shake, shake, 2)
    turn, centre = (
        np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]),
        (size - 1) / 2,
    )
    return np.vstack([np.c_[turn, centre - turn @ centre + shift], (0, 0, 1)])


def _with_ball(plane: Array, moment: float, level: float) -> Array:
    height, width, channels = plane.shape
    radius = min(height, width) / 13
    dy, dx = np.ogrid[:height, :width]
    dy, dx = (
        (dy - (0.6 + 0.25 * moment**2) * height) / radius,
        (dx - (0.5 + 0.45 * moment) * width) / radius,
    )
    inside = dy**2 + dx**2 < 1
    stripes = np.where(np.sin(6 * (dx + dy))[inside, None] > 0, (2.2, 0.25, 0.1), (1.8, 1.8, 1.5))
    plane = plane.copy()
    plane[inside] = level * stripes[:, :channels] * (1 - 0.3 * (dx + dy)[inside, None])
    return plane


def _through_lens(plane: Array, matrix: Array, flare: float) -> Array:
    if not np.allclose(matrix, np.eye(3)):
        back = np.linalg.inv(matrix)
        channels = [
            ndimage.affine_transform(c, back, order=1, mode="nearest")
            for c in np.moveaxis(plane, 2, 0)
        ]
        plane = np.stack(channels, -1)
    if flare:
        factor = factor_for(plane.shape, 128)
        plane = plane + enlarge(
            flare * scatter(shrink(plane, factor), _LENS).clip(0), factor, plane.shape
        )
    return plane
