"""A camera's noise, and finding it from the disagreement between frames."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ..core.bracket import Bracket
from ..core.types import Array
from ..response.model import Response, exposure_at, levels_of, slope_at, span

_VALUES = 40_000  # in each frame: enough for the variance to about 1%
_TYPICAL = (1e-4, 1.6e-7)  # gain and read variance of a sensor that holds 10,000 electrons


@dataclass(frozen=True)
class Noise:
    """Variance = gain × exposure + read² + (rounding × the curve's slope)², white being 1."""

    gain: float
    read: float
    rounding: float
    measured: bool = True

    def variance(self, exposure: Array, slope: Array | float = 1.0) -> Array:
        return self.gain * np.maximum(exposure, 0) + self.read**2 + (self.rounding * slope) ** 2


def find_noise(
    bracket: Bracket, response: Response, gain: float | None = None, read: float | None = None
) -> Noise:
    """Use `gain` and `read`, in counts, where they are given, and estimate the rest."""
    counts = span(response)
    rounding = 12**-0.5 / counts if bracket.frames.dtype.kind == "u" else 1e-6
    # Known parts: shot noise, read noise, and rounding. Compression can add to the last.
    known = np.array([(gain or 0) / counts, ((read or 0) / counts) ** 2, rounding**2])
    free = np.array([gain is None, read is None, response.curve is not None])
    terms, variances = _differences(bracket, response) if free.any() else (np.empty(0),) * 2
    measured = len(variances) >= 4 or not free[:2].any()
    if len(variances) >= 4:
        expected, trust = np.maximum(variances, terms @ known), np.ones(len(variances))
        for _ in range(5):
            rows = terms[:, free] * (trust / expected)[:, None]
            scale = np.maximum(np.abs(rows).max(0), 1e-300)
            extra = nnls(rows / scale, (variances - terms @ known) * trust / expected)[0] / scale
            expected = terms @ known + terms[:, free] @ extra
            trust = 1 / np.sqrt(1 + (2 * (variances / expected - 1)) ** 2)
        known[free] += extra
    else:
        known[:2] += free[:2] * _TYPICAL
    return Noise(float(known[0]), float(known[1] ** 0.5), float(known[2] ** 0.5), bool(measured))


def _differences(bracket: Bracket, response: Response) -> tuple[Array, Array]:
    """For groups of like pixels in neighbouring frames: the model's terms, and the variance."""
    pixels = bracket.pixels
    levels = levels_of(response, pixels[:, :: max(1, pixels[0].size // _VALUES)])
    light, slopes = (f(response, levels).reshape(len(bracket), -1) for f in (exposure_at, slope_at))
    levels = levels.reshape(light.shape)
    terms, variances = [], []
    for a, b in zip(bracket.order, bracket.order[1:]):
        ratio = bracket.times[a] / bracket.times[b]
        # Under shot noise the sum of two frames is independent of their difference.
        level = (light[a] + light[b]) / (1 + ratio)
        usable = (levels[b] < 0.93) & (level < 0.9) & np.isfinite(level)
        usable &= (pixels[a, :: max(1, pixels[0].size // _VALUES)] != 0).ravel()
        chosen = np.flatnonzero(usable)
        chosen = chosen[np.argsort(level[chosen])]
        edges = np.searchsorted(level[chosen], np.geomspace(1e-3, 0.9, 12)[:-1])
        for group in np.split(chosen, edges):
            if len(group) < 50:
                continue
            difference = light[a, group] - ratio * light[b, group]
            # A wrong time or black level is a trend within the group, and no noise.
            trend = level[group] - level[group].mean()
            difference -= trend * (trend @ difference) / max(trend @ trend, 1e-30)
            squares = (difference - np.median(difference)) ** 2
            variances.append(squares[squares <= 6 * np.percentile(squares, 85)].mean())
            steps = np.mean(slopes[a, group] ** 2 + (ratio * slopes[b, group]) ** 2)
            terms.append([max(level[group].mean(), 0) * (ratio + ratio**2), 1 + ratio**2, steps])
    return np.array(terms, np.float64), np.array(variances, np.float64)
