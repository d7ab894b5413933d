"""Ashikhmin (2002)."""

from itertools import pairwise
from typing import Annotated

import numpy as np

from ...core.colour import srgb_decode
from ...core.filters import blur
from ...core.settings import About
from ...core.threads import in_parallel
from ...core.types import Array
from ..scene import Scene, Tones


def capacity(luminance: Array) -> Array:
    """The number of just visible steps up to so many cd/m²."""
    log = np.log(luminance)
    ranges = [luminance < 0.0034, luminance < 1, luminance < 7.2444]
    steps = [luminance / 0.0014, 2.4483 + (log + 5.684) / 0.4027, 16.563 + (luminance - 1) / 0.4027]
    return np.select(ranges, steps, 32.0693 + (log - 1.9802) / 0.0556)


def _surrounds(scene: Scene) -> list[Array]:
    luminance = scene.luminance
    return in_parallel(lambda sigma: blur(luminance, sigma), [0.5, 1, 2, 4, 8, 16])


def ashikhmin(
    scene: Scene,
    *,
    threshold: Annotated[float, About("The contrast that ends a surround.", 0.05, 1, True)] = 0.5,
    adaptation: Annotated[
        float, About("The scene's log average, in cd/m².", 0.01, 1e4, True)
    ] = 20.0,
) -> Tones:
    """Map a local adaptation by perceptual capacity, and keep local contrast (Ashikhmin 2002).

    The surrounds double from 1 to 8 pixels, where the paper steps by one up to 10.
    """
    world, blurs = scene.luminance, scene.keep(_surrounds)
    adapted, chosen = world.copy(), np.zeros(world.shape, np.uint8)
    open_yet = np.ones(world.shape, bool)
    for centre, surround in pairwise(blurs):
        open_yet &= np.abs(centre - surround) < threshold * centre
        np.copyto(adapted, centre, where=open_yet)
        chosen += open_yet
    ends = [min(scene.percentile(0.1), 0.25), max(scene.percentile(99.9), 4)]
    low, high = capacity(adaptation * np.array(ends)).tolist()
    # Equal steps of capacity are equally visible, as the display's levels are.
    mapped = srgb_decode(((capacity(adaptation * adapted) - low) / (high - low)).clip(0.002))
    layers = {"adaptation": np.log2(adapted), "chosen-scale": chosen}
    return Tones(local=mapped * world / adapted, layers=layers)
