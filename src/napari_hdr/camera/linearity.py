"""Is there real evidence that a camera has a curve?"""

from typing import Literal

import numpy as np

from .fit import Fit
from .groups import Groups
from .line import Line, differences

Verdict = Literal["linear", "curved", "unknown"]
# Shares of the signal, beyond the pixels' own scatter. Deep grey frames are rarely encoded, and
# bleaching over a steady background bends them too, so there it takes far more.
_BENT_PICTURE, _BENT_SENSOR = 0.02, 0.2
_NEAR_ONE = (0.85, 1.2)  # exponents between these are better explained by the times
_AS_PHOTONS = (0.75, 1.3)  # the slope of log variance against log signal, which is 1 for photons
_STOPS_SEEN = 1.5  # the least range of levels that can show a curve


def judge_linearity(fit: Fit, may_be_a_picture: bool) -> Verdict:
    groups, line, pairs = fit.groups, fit.line, fit.stated
    stated = np.array([np.log(np.median(pair.ratio)) if len(pair) else 0 for pair in pairs])
    telling = (stated > 0.1) & (fit.free.ratio_errors < 0.05 * stated)
    lit = groups[groups.lit & telling[groups.pair] & (groups.level > 0)]
    if len(lit) < 3 or np.ptp(np.log2(lit.level)) < _STOPS_SEEN:
        return "unknown"
    # A power law gives straight lines too, but slopes that are a power of the ratios.
    exponents = 1 + line.log_ratios[telling] / stated[telling]
    power_law = (exponents < _NEAR_ONE[0]).all() or (exponents > _NEAR_ONE[1]).all()
    if _bend(lit, line) > (_BENT_PICTURE if may_be_a_picture else _BENT_SENSOR) or (
        power_law and not noise_is_photons(lit)
    ):
        return "curved"
    return "linear"


def _bend(lit: Groups, line: Line) -> float:
    """Misaligned frames bend the means too, but by less than they scatter the pixels."""
    miss = np.abs(differences(lit, line.black, np.zeros_like(line.log_ratios)))
    beyond = (miss - np.sqrt(lit.variance)) / lit.level
    return float(np.percentile(beyond, 75))


def noise_is_photons(lit: Groups) -> bool:
    """A curve that compresses the light flattens its shot noise, which no wrong time does."""
    # Where read noise and rounding still count, the slope is lower. So take the brighter half.
    bright = lit[lit.level >= np.median(lit.level)]
    if len(bright) < 3 or not bright.variance.all() or not np.ptp(bright.level):
        return False
    shot = bright.terms[:, 0].clip(1e-30)
    weight = np.sqrt(np.minimum(bright.members, 500))
    slope = np.polyfit(np.log(shot), np.log(bright.variance), 1, w=weight)[0]
    return bool(_AS_PHOTONS[0] < slope < _AS_PHOTONS[1])
