"""Lightness by anchoring (Krawczyk et al. 2005), as Pirinen (2007, section 5.2.1) gives it.

`logs` are luminances in log10 units, or decades.
"""

from typing import NamedTuple

import numpy as np

from ...core.types import Array
from ..scene import STOPS_PER_DECADE, Scene, Tones

# From Pirinen's section.
_WHITE = 95  # the percentile of a framework that is its anchor
_LEAST_APART = 1  # decade, between two centroids
_SURE = 0.6  # a framework needs a pixel that belongs to it by more than this

_OVERALL = 0.3  # the share of the one framework that holds the whole image, as in Krawczyk et al.
_ARTICULATED = 0.33  # decades, as a sigma: a framework one decade wide counts almost fully
_LEAST_ARTICULATION = 1e-3  # so that an even scene has a framework
_LEAST_SLOPE = 0.25  # of log lightness against log luminance; chosen by eye

_SAMPLE = 4000  # pixels
_ROUNDS = 30  # of K-means
_STEPS = 256  # of the curve
_LEAST_RANGE = 1e-3  # decades that they span
_TINY = 1e-30  # so that a pixel far from every centroid divides by no zero


class Frameworks(NamedTuple):
    """Areas under like light. Each array has an entry for each, from the darkest."""

    centroids: Array
    anchors: Array  # what is white in it
    articulation: Array  # near 0 for an even background, and near 1 for a wide range

    @classmethod
    def of(cls, logs: Array) -> "Frameworks":
        centroids = find_centroids(logs)
        nearest = _nearest(logs, centroids)
        members = [logs[nearest == n] for n in range(len(centroids))]
        anchors = np.array([np.percentile(each, _WHITE) for each in members])
        articulation = np.array([_articulation(each) for each in members])
        return cls(centroids, anchors, articulation)

    def belonging(self, logs: Array) -> Array:
        return _belonging(logs, self.centroids, self.articulation)


def anchoring(scene: Scene) -> Tones:
    """Split the scene into frameworks of like light, each with its own white (Pirinen 2007).

    As in his thesis it is global: a pixel belongs to the frameworks by its luminance alone. That
    can make the curve fall between two frameworks, which shows as a ring, so here it always rises.
    """
    sample = np.log10(scene.values[:: max(1, len(scene.values) // _SAMPLE)])
    frameworks = Frameworks.of(sample)
    steps = np.linspace(sample[0], sample[-1] + _LEAST_RANGE, _STEPS)
    belonging = frameworks.belonging(steps)
    overall_anchor = np.percentile(sample, _WHITE)
    white = (1 - _OVERALL) * belonging @ frameworks.anchors + _OVERALL * overall_anchor
    white = _with_rising_lightness(steps, white)

    def curve(world: Array) -> Array:
        return world / 10 ** np.interp(np.log10(world), steps, white)

    def layers() -> dict[str, Array]:
        step = np.searchsorted(steps, scene.stops / STOPS_PER_DECADE).clip(0, _STEPS - 1)
        labels = belonging.argmax(axis=1) + 1
        return {
            "frameworks": labels.astype(np.uint8)[step],
            "adaptation": white.astype(np.float32)[step],
        }

    return Tones(curve, layers=layers)


def find_centroids(logs: Array) -> Array:
    """K-means from one centroid a decade, fusing those that are empty or under a decade apart."""
    centroids = np.arange(logs.min(), logs.max() + 1)
    for _ in range(_ROUNDS):
        nearest = _nearest(logs, centroids)
        counts = np.bincount(nearest)
        filled = counts > 0
        centroids = np.bincount(nearest, logs)[filled] / counts[filled]
        centroids = _closest_fused(centroids, counts[filled])
    has_its_own = _belonging(logs, centroids).max(axis=0) > _SURE
    return centroids[has_its_own] if has_its_own.any() else centroids


def _nearest(logs: Array, centroids: Array) -> Array:
    return np.abs(logs[:, None] - centroids).argmin(axis=1)


def _closest_fused(centroids: Array, counts: Array) -> Array:
    """If the closest two are too close, their weighted mean takes their place."""
    gaps = np.diff(centroids)
    if not (gaps < _LEAST_APART).any():
        return centroids
    first = gaps.argmin()
    pair = slice(first, first + 2)
    fused = np.delete(centroids, first + 1)
    fused[first] = np.average(centroids[pair], weights=counts[pair])
    return fused


def _articulation(logs: Array) -> float:
    return 1 - np.exp(-(np.ptp(logs) ** 2) / (2 * _ARTICULATED**2)) + _LEAST_ARTICULATION


def _belonging(logs: Array, centroids: Array, articulation: Array | float = 1) -> Array:
    """(pixel, framework): how likely each is to be in each, by a Gaussian of its distance."""
    widest_gap = np.diff(centroids).max(initial=_LEAST_APART)
    sigma = widest_gap / 2  # the whole gap would hardly tell frameworks apart
    nearness = np.exp(-((logs[:, None] - centroids) ** 2) / (2 * sigma**2))
    weights = nearness * articulation + _TINY
    return weights / weights.sum(axis=1, keepdims=True)


def _with_rising_lightness(logs: Array, white: Array) -> Array:
    """A `white` under which lightness, `logs` − `white`, always rises. The brightest keeps its."""
    rises = np.maximum(np.diff(logs - white), _LEAST_SLOPE * np.diff(logs))
    lightness = np.append(0, np.cumsum(rises))
    return white[-1] - (lightness - lightness[-1]) + (logs - logs[-1])
