"""How far the frames disagree under a response."""

from dataclasses import replace

import numpy as np

from ..core.bracket import Bracket
from ..core.types import Array
from ..response.model import Response, exposure_at, levels_of
from ..response.sampling import Samples, spread_samples
from .noise import MEDIAN_TO_SIGMA

_TINY = 1e-9
# Levels, chosen by trial.
_WEIGHTED = 0.02, 0.98  # between which a frame has a say in its patch's radiance
_JUDGED = 0.1, 0.95  # and between which its own miss counts


def scatter(response: Response, samples: Samples) -> Array:
    """The log2 exposure that each sample should have had, given all its patch's frames.

    NaN for a patch that only one frame shows.
    """
    log_times = np.log2(samples.times)[:, None, None]
    radiance = _stops(response, samples) - log_times
    lowest, highest = _WEIGHTED
    weight = np.minimum(samples.levels - lowest, highest - samples.levels).clip(0) ** 2
    with np.errstate(invalid="ignore"):
        mean = (weight * radiance).sum(0) / weight.sum(0)
    return np.where((weight > 0).sum(0) > 1, mean + log_times, np.nan)


def residual(response: Response, samples: Samples) -> float | None:
    """A robust standard deviation in stops, over the levels that are clear of both ends."""
    miss = scatter(response, samples) - _stops(response, samples)
    lowest, highest = _JUDGED
    miss = miss[(samples.levels > lowest) & (samples.levels < highest) & np.isfinite(miss)]
    return float(MEDIAN_TO_SIGMA * np.median(np.abs(miss))) if miss.size else None


def residual_of(bracket: Bracket, response: Response) -> float | None:
    """For a `suited` response."""
    samples = spread_samples(bracket, bracket.white)
    levels = levels_of(response, samples.levels * bracket.white)
    return residual(response, replace(samples, levels=levels))


def _stops(response: Response, samples: Samples) -> Array:
    return np.log2(exposure_at(response, samples.levels).clip(_TINY))
