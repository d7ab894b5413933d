"""Fattal, Lischinski and Werman (2002)."""

from typing import Annotated

import numpy as np
from scipy import fft

from ...core.filters import enlarge
from ...core.pyramids import halve
from ...core.settings import About
from ...core.threads import CORES
from ...core.types import Array
from ..scene import Scene, Tones


def fattal(
    scene: Scene,
    *,
    alpha: Annotated[
        float, About("The gradient that is left alone, over the mean gradient.", 0.01, 2, True)
    ] = 0.1,
    beta: Annotated[float, About("Lower flattens large gradients more.", 0.6, 1, True)] = 0.88,
    noise: Annotated[
        float, About("Gradients below this many stops are not raised.", 0.001, 1)
    ] = 0.03,
) -> Tones:
    """Shrink large gradients at every scale, and integrate again (Fattal et al. 2002)."""
    levels = [scene.stops]
    while min(levels[-1].shape) >= 64:
        levels.append(halve(levels[-1][..., None])[..., 0])
    attenuation = np.ones((1, 1), np.float32)
    for k, level in reversed(list(enumerate(levels))):
        padded = np.pad(level, 1, "edge")
        dy, dx = padded[2:, 1:-1] - padded[:-2, 1:-1], padded[1:-1, 2:] - padded[1:-1, :-2]
        size = np.sqrt(dy * dy + dx * dx) / 2 + np.float32(noise)  # 2^k cancels against the mean
        mean = scene.once(f"gradient {k}", size.mean)
        attenuation = enlarge(attenuation, 2, level.shape) * (size / (alpha * mean)) ** (beta - 1)
    down = np.diff(scene.stops, axis=0) * (attenuation[1:] + attenuation[:-1]) / 2
    across = np.diff(scene.stops, axis=1) * (attenuation[:, 1:] + attenuation[:, :-1]) / 2
    result = integrate(down, across) + scene.stops.mean() * np.float32(0.5)
    low, high = scene.once("range", lambda: np.percentile(result[::3, ::3], [0.1, 99.5]).tolist())
    black = 2 ** min(low - high, -4)
    return Tones(
        lambda value: (value - black) / (1 - black),
        np.exp2(result - high),
        {"attenuation": attenuation},
    )


def integrate(down: Array, across: Array) -> Array:
    """The image of mean 0 nearest to these gradients: Poisson's equation, by cosine transform."""
    divergence = np.zeros((len(across), down.shape[1]), np.float32)
    divergence[:-1] += down
    divergence[1:] -= down
    divergence[:, :-1] += across
    divergence[:, 1:] -= across
    rows, columns = (-4 * np.sin(np.pi / 2 * np.arange(n) / n) ** 2 for n in divergence.shape)
    eigenvalues = rows.astype(np.float32)[:, None] + columns.astype(np.float32)
    eigenvalues[0, 0] = np.inf
    return fft.idctn(fft.dctn(divergence, workers=CORES) / eigenvalues, workers=CORES)
