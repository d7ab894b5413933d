"""Fattal, Lischinski and Werman (2002)."""

from typing import Annotated

import numpy as np

from ...core.filters import enlarge, gaussian
from ...core.settings import About
from ...core.types import Array
from ..gradients import Gradient, integrate, pyramid
from ..scene import Scene, Tones
from ..view import View

# Chosen by eye.
_COARSEST = 8  # pixels, on the shorter side
_LEFT_ALONE = 2  # of the working size's finest levels, whose small gradients are mostly noise
_SMOOTHING = 1.0  # pixels, of each level's factors as they are enlarged
_ENDS = 0.1, 99.5  # the percentiles that become black and white
_LEAST_RANGE = 4  # stops between them
_FOLLOWS_EXPOSURE = 0.5  # gradients lose the mean, but a time-lapse should show that it changes


def fattal(
    scene: Scene,
    *,
    alpha: Annotated[
        float, About("Higher leaves all gradients larger. The paper's α.", 0.01, 2, common=True)
    ] = 0.1,
    beta: Annotated[
        float, About("Lower flattens large gradients more.", 0.6, 1, common=True)
    ] = 0.88,
    noise: Annotated[
        float, About("Gradients below this many stops are raised no further.", 0.001, 1)
    ] = 0.03,
) -> Tones:
    """Shrink large gradients and raise small ones, then integrate (Fattal et al. 2002).

    As printed, α enters at every level, so that nothing is raised and a larger image comes out
    flatter. Here it enters once. As in pfstools, the finest levels are left out.
    """
    attenuation = _attenuation(scene, beta, noise) * np.float32(alpha ** (1 - beta))
    mean = _FOLLOWS_EXPOSURE * float(scene.stops.mean())

    def integrated(view: View) -> Array:
        factor = view.lifted(attenuation)
        gradient = Gradient.of(view.stops)
        # A gradient lies between two pixels, and takes the mean of their factors.
        gradient.down[...] *= (factor[1:] + factor[:-1]) / 2
        gradient.across[...] *= (factor[:, 1:] + factor[:, :-1]) / 2
        return integrate(gradient) + np.float32(mean)

    small = integrated(scene.working)
    low, high = scene.range_of("result", small, *_ENDS)
    black = 2 ** min(low - high, -_LEAST_RANGE)

    def local(view: View) -> Array:
        stops = small if view is scene.working else integrated(view)
        return stops - np.float32(high)

    return Tones(
        curve=lambda light: (light - black) / (1 - black),
        local=local,
        layers=lambda: {"attenuation": attenuation},
        reach=None,
    )


def _attenuation(scene: Scene, beta: float, noise: float) -> Array:
    """The paper's Φ (section 4): the product of each level's factor, from the coarsest down.

    A level's factor is (|∇H| / its mean)^(β − 1), for log luminance H.
    """
    levels = list(pyramid(scene.stops, _COARSEST))
    finest = min(_LEFT_ALONE, len(levels) - 1)  # of those that count
    product = np.ones((1, 1), np.float32)
    for k in reversed(range(len(levels))):
        product = gaussian(enlarge(product, 2, levels[k].shape), _SMOOTHING)
        if k >= finest:
            size = _gradient_size(levels[k]) + np.float32(noise)
            mean_size = scene.once(f"gradient {k}", size.mean)
            product *= (size / mean_size) ** (beta - 1)
    return product


def _gradient_size(level: Array) -> Array:
    """By central differences. The paper's 2^k cancels against the level's mean."""
    padded = np.pad(level, 1, "edge")
    down = padded[2:, 1:-1] - padded[:-2, 1:-1]
    across = padded[1:-1, 2:] - padded[1:-1, :-2]
    return np.hypot(down, across) / 2
