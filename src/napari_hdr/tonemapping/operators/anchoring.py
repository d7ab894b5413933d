"""Lightness by anchoring (Krawczyk et al. 2005), as Pirinen (2007, section 5.2.1) gives it."""

import numpy as np

from ...core.types import Array
from ..scene import STOPS_PER_DECADE, Scene, Tones

_OVERALL = 0.3  # the share of the one framework that holds the whole image, as in Krawczyk et al.
_STEPS = 256
_LEAST_SLOPE = 0.25  # of log lightness against log luminance; chosen by eye


def anchoring(scene: Scene) -> Tones:
    """Split the scene into frameworks of like light, each with its own white (Pirinen 2007).

    As in his thesis it is global: a pixel belongs to the frameworks by its luminance alone. That
    can make the curve fall between two frameworks, which shows as a ring, so here it always rises.
    """
    sample = np.log10(scene.values[:: max(1, len(scene.values) // 4000)])
    centres = find_centroids(sample)
    members = [
        sample[np.abs(sample[:, None] - centres).argmin(1) == n] for n in range(len(centres))
    ]
    anchors = np.array([np.percentile(each, 95) for each in members])
    articulation = np.array(
        [1 - np.exp(-(np.ptp(each) ** 2) / (2 * 0.33**2)) + 1e-3 for each in members]
    )

    overall = np.percentile(sample, 95)

    def anchor(logs: Array) -> Array:
        return (1 - _OVERALL) * _belonging(
            logs, centres, articulation
        ) @ anchors + _OVERALL * overall

    steps = np.linspace(sample[0], sample[-1] + 1e-3, _STEPS)
    rises = np.maximum(np.diff(steps - anchor(steps)), _LEAST_SLOPE * np.diff(steps))
    lightness = np.append(0, np.cumsum(rises))
    white = anchor(steps)[-1] - (lightness - lightness[-1]) + (steps - steps[-1])

    def curve(world: Array) -> Array:
        return world / 10 ** np.interp(np.log10(world), steps, white)

    def layers() -> dict[str, Array]:
        index = np.searchsorted(steps, scene.stops / STOPS_PER_DECADE).clip(0, _STEPS - 1)
        frameworks = _belonging(steps, centres, articulation).argmax(1) + 1
        return {
            "frameworks": frameworks.astype(np.uint8)[index],
            "adaptation": white.astype(np.float32)[index],
        }

    return Tones(curve, layers=layers)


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
