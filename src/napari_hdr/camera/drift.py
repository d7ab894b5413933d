"""How far each frame's true exposure is from its stated one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .groups import LIT, compare
from .line import Line
from .noise import Noise
from .pairs import Pair

# Chosen by trial.
_SIGMAS = 3.5  # a ratio that is off by less than this many of its errors is right
# One plane's own ratio:
_PLANE_SIGMAS = 2 * _SIGMAS  # there may be many planes, and one will be far off by chance
_UNSTEADY = 0.003  # planes whose ratios scatter by less than this have the same
_FEWEST = 30  # lit pixels
_WELL_LIT = 2 * LIT
_CLEAR_OF_THE_LIMIT = 0.9
_MOVED = 0.25  # a pixel has moved if it differs by this share of its level,
_MOVED_SIGMAS = 5  # and by this much noise
_NEAR_THE_MEDIAN = 5  # times the median distance from it


@dataclass(frozen=True, eq=False)
class Drift:
    """For each pair of neighbouring frames, the log of its true over its stated ratio."""

    order: Array  # the frames, from short to long
    steps: Array  # zero where the pixels bring no evidence
    errors: Array
    by_plane: Array  # (pair, plane): what each plane adds to the steps

    @classmethod
    def of(cls, order: Array, line: Line, by_plane: Array) -> "Drift":
        """Where the times hold as a whole, only a ratio that is evidently off counts."""
        errors = np.broadcast_to(line.ratio_errors, line.log_ratios.shape)
        steps = line.log_ratios
        if line.times_hold:
            steps = np.where(np.abs(steps) > _SIGMAS * errors, steps, 0.0)
        return cls(order, steps, errors, by_plane)

    @classmethod
    def pooled(cls, colours: list["Drift"]) -> "Drift":
        """The colours of a frame share its shutter."""
        weights = np.array([1 / drift.errors**2 for drift in colours])
        steps = np.average([drift.steps for drift in colours], 0, weights)
        by_plane = np.mean([drift.by_plane for drift in colours], 0)
        return cls(colours[0].order, steps, weights.sum(0) ** -0.5, by_plane)

    def of_frames(self, steps: Array) -> Array:
        """From a step for each pair to a log factor for each frame, in the bracket's order."""
        factors = np.zeros((len(self.order), *steps.shape[1:]))
        factors[self.order[1:]] = np.cumsum(steps, 0)
        return factors - factors.mean(0)

    @property
    def factors(self) -> Array:
        """For each frame, the log of its true over its stated exposure. Their mean is 0."""
        return self.of_frames(self.steps)

    @property
    def unsteadiness(self) -> float:
        """The widest span of the frames' log factors that a plane has of its own."""
        return float(np.ptp(self.of_frames(self.by_plane), axis=0).max())


class _Mean(NamedTuple):
    value: float
    error: float


def ratios_by_plane(pair: Pair, black: float, noise: Noise, limit: float, planes: int) -> Array:
    """Each plane's log ratio over the pair's. Zero, unless the planes clearly differ."""
    seen = compare(pair, black, noise)
    variance = seen.variance + 2 * (noise.misfit * seen.level) ** 2
    lit = seen.level > _WELL_LIT * np.sqrt(seen.level_variance)
    unclipped = black + seen.level * pair.ratio < _CLEAR_OF_THE_LIMIT * limit
    still = seen.difference**2 < _MOVED_SIGMAS**2 * variance + (_MOVED * seen.level) ** 2
    usable = lit & unclipped & still
    plane = pair.plane[usable]
    surplus = -seen.difference[usable] / seen.level[usable]  # of the longer frame, as a share
    weight = seen.level[usable] ** 2 / variance[usable]

    counts = np.bincount(plane, minlength=planes)
    seen_well = counts >= _FEWEST
    if np.count_nonzero(seen_well) < 2:
        return np.zeros(planes)
    steps = np.zeros(planes)
    errors = np.full(planes, np.inf)
    pixels_by_plane = np.split(np.argsort(plane, kind="stable"), np.cumsum(counts)[:-1])
    for number in np.flatnonzero(seen_well):
        own = pixels_by_plane[number]
        steps[number], errors[number] = _robust_mean(surplus[own], weight[own])
    if not (np.abs(steps) > _UNSTEADY + _PLANE_SIGMAS * errors).any():
        return np.zeros(planes)
    # A step that is unsure, beside how far the planes differ, is drawn towards zero.
    spread = np.mean(steps[seen_well] ** 2)
    return steps * spread / (spread + errors**2)


def _robust_mean(values: Array, weight: Array) -> _Mean:
    """The weighted mean of those near the median, and its standard error."""
    sigmas = np.abs(values - np.median(values)) * np.sqrt(weight)
    near = sigmas <= _NEAR_THE_MEDIAN * np.median(sigmas)
    values, weight = values[near], weight[near]
    mean = np.average(values, weights=weight)
    return _Mean(float(mean), float(np.linalg.norm(weight * (values - mean)) / weight.sum()))
