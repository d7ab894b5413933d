"""Lightness by anchoring (Krawczyk et al. 2005), as Pirinen (2007, section 5.2.1) gives it."""

import numpy as np

from ...core.types import Array
from ..bilateral import bilateral
from ..scene import Scene, Tones
from .durand import STOPS_PER_DECADE

_OVERALL = 0.3  # the share of the one framework that holds the whole image, as in Krawczyk et al.


def anchoring(scene: Scene) -> Tones:
    """Split the scene into frameworks of like light, each with its own white (Pirinen 2007)."""
    sample = np.log10(scene.values[:: max(1, len(scene.values) // 4000)])
    centres = find_centroids(sample)
    members = [
        sample[np.abs(sample[:, None] - centres).argmin(1) == n] for n in range(len(centres))
    ]
    anchors = np.array([np.percentile(each, 95) for each in members])
    articulation = np.array(
        [1 - np.exp(-(np.ptp(each) ** 2) / (2 * 0.33**2)) + 1e-3 for each in members]
    )

    logs = scene.stops / np.float32(STOPS_PER_DECADE)
    smooth = bilateral(logs, 0.05, 0.4)  # so that texture stays within its framework
    steps = np.linspace(smooth.min(), smooth.max() + 1e-3, 1024)
    shares = _belonging(steps, centres, articulation)
    index = ((smooth - steps[0]) / (steps[1] - steps[0]) + 0.5).astype(np.intp)
    white = (1 - _OVERALL) * shares @ anchors + _OVERALL * np.percentile(sample, 95)
    anchor = white.astype(np.float32)[index]
    layers = {"frameworks": (shares.argmax(1) + 1).astype(np.uint8)[index], "adaptation": anchor}
    return Tones(local=np.exp2((logs - anchor) * STOPS_PER_DECADE), layers=layers)


def find_centroids(logs: Array) -> Array:
    """K-means from one centroid a decade, fusing those that are empty or under a decade apart."""
    centres = np.arange(logs.min(), logs.max() + 1)
    for _ in range(30):
        nearest = np.abs(logs[:, None] - centres).argmin(1)
        counts = np.bincount(nearest)
        centres, counts = (
            np.bincount(nearest, logs)[counts > 0] / counts[counts > 0],
            counts[counts > 0],
        )
        if len(centres) > 1 and np.diff(centres).min() < 1:
            n = np.diff(centres).argmin()
            centres[n] = np.average(centres[n : n + 2], weights=counts[n : n + 2])
            centres = np.delete(centres, n + 1)
    own = _belonging(logs, centres, 1).max(0) > 0.6
    return centres[own] if own.any() else centres


def _belonging(logs: Array, centres: Array, articulation: Array | float) -> Array:
    sigma = np.diff(centres).max(initial=1) / 2  # the whole gap would hardly tell frameworks apart
    nearness = np.exp(-((logs[:, None] - centres) ** 2) / (2 * sigma**2)) * articulation + 1e-30
    return nearness / nearness.sum(1, keepdims=True)
