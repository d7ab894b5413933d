"""How far the frames disagree under a response."""

from dataclasses import replace

import numpy as np

from ..core.bracket import Bracket
from ..core.types import Array
from ..response.model import Response, exposure_at, levels_of
from ..response.sampling import Samples, spread_samples


def scatter(response: Response, samples: Samples) -> Array:
    """The log2 exposure that each sample should have had, given its patch's other frames."""
    log_times = np.log2(samples.times)[:, None, None]
    radiance = np.log2(exposure_at(response, samples.levels).clip(1e-9)) - log_times
    weight = np.minimum(samples.levels - 0.02, 0.98 - samples.levels).clip(0) ** 2
    with np.errstate(invalid="ignore"):
        mean = (weight * radiance).sum(0) / weight.sum(0)
    return np.where((weight > 0).sum(0) > 1, mean + log_times, np.nan)


def residual(response: Response, samples: Samples) -> float | None:
    """In stops, over the levels that are clear of both ends."""
    miss = scatter(response, samples) - np.log2(exposure_at(response, samples.levels).clip(1e-9))
    miss = miss[(samples.levels > 0.1) & (samples.levels < 0.95) & np.isfinite(miss)]
    return float(1.4826 * np.median(np.abs(miss))) if miss.size else None


def residual_of(bracket: Bracket, response: Response) -> float | None:
    """For a `suited` response."""
    samples = spread_samples(bracket, bracket.white)
    return residual(
        response, replace(samples, levels=levels_of(response, samples.levels * bracket.white))
    )
