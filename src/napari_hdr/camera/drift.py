"""How far each frame's true exposure is from its stated one."""

from dataclasses import dataclass

import numpy as np

from ..core.types import Array
from .groups import LIT, compare
from .line import Line
from .noise import Noise
from .pairs import Pair

_SIGMAS = 3.5  # a ratio that is off by less than this many of its errors is right
_UNSTEADY = 0.003  # planes whose ratios scatter by less than this have the same
_FEWEST = 30  # lit pixels in a plane


@dataclass(frozen=True, eq=False)
class Drift:
    """For each pair of neighbouring frames, the log of its true over its stated ratio."""

    order: Array  # the frames, from short to long
    steps: Array  # zero where the pixels bring no evidence
    errors: Array
    by_plane: Array  # (pair, plane): what each plane adds to the steps

    @classmethod
    def of(cls, order: Array, line: Line, by_plane: Array) -> "Drift":
        errors = np.broadcast_to(line.ratio_errors, line.log_ratios.shape)
        evident = np.abs(line.log_ratios) > _SIGMAS * errors
        steps = line.log_ratios * evident if line.times_hold else line.log_ratios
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
        return self.of_frames(self.steps)

    @property
    def unsteadiness(self) -> float:
        """The widest span of the frames' log factors that a plane has of its own."""
        return float(np.ptp(self.of_frames(self.by_plane), axis=0).max())


def ratios_by_plane(pair: Pair, black: float, noise: Noise, limit: float, planes: int) -> Array:
    """Each plane's log ratio over the pair's. Zero, unless the planes clearly differ."""
    seen = compare(pair, black, noise)
    variance = seen.variance + 2 * (noise.misfit * seen.level) ** 2
    usable = (seen.level > 2 * LIT * np.sqrt(seen.level_variance)) & (
        black + seen.level * pair.ratio < 0.9 * limit
    )
    usable &= seen.difference**2 < 25 * variance + (0.25 * seen.level) ** 2
    plane = pair.plane[usable]
    shortfall = -(seen.difference / np.where(usable, seen.level, 1))[usable]
    weight = (seen.level**2 / variance)[usable]

    counts = np.bincount(plane, minlength=planes)
    seen_well = counts >= _FEWEST
    steps = np.zeros(planes)
    if np.count_nonzero(seen_well) < 2:
        return steps
    order = np.argsort(plane, kind="stable")
    errors = np.full(planes, np.inf)
    for number, members in enumerate(np.split(order, np.cumsum(counts)[:-1])):
        if seen_well[number]:
            steps[number], errors[number] = _robust_mean(shortfall[members], weight[members])
    evident = np.abs(steps) > _UNSTEADY + 2 * _SIGMAS * errors
    if not evident.any():
        return np.zeros(planes)
    spread = np.mean(steps[seen_well] ** 2)
    return steps * spread / (spread + errors**2)


def _robust_mean(values: Array, weight: Array) -> tuple[float, float]:
    """The weighted mean of those near the median, and its standard error."""
    sigmas = np.abs(values - np.median(values)) * np.sqrt(weight)
    near = sigmas <= 5 * np.median(sigmas)
    values, weight = values[near], weight[near]
    mean = np.average(values, weights=weight)
    return float(mean), float(np.linalg.norm(weight * (values - mean)) / weight.sum())
