"""Is there real evidence that a camera has a curve?"""

from typing import Literal

import numpy as np

from .fit import Fit
from .groups import Groups
from .line import Line, differences
from .noise import Term

Verdict = Literal["linear", "curved", "unknown"]
_TINY = 1e-30
# The rest were chosen by trial.
# Shares of the signal, beyond the pixels' own scatter. Deep grey frames are rarely encoded, and
# bleaching over a steady background bends them too, so there it takes far more.
_BENT_PICTURE = 0.02
_BENT_SENSOR = 0.2
_BENT_PERCENTILE = 75  # of the lit groups
_LEAST_LOG_RATIO = 0.1  # a pair tells of a curve if its frames are this far apart,
_MOST_RATIO_ERROR = 0.05  # and the pixels measure that to this share of it
_FEWEST = 3  # groups
_STOPS_SEEN = 1.5  # the least range of levels that can show a curve
_NEAR_ONE = 0.85, 1.2  # exponents between these are better explained by the times
_AS_PHOTONS = 0.75, 1.3  # the slope of log variance against log signal, which is 1 for photons
_MOST_MEMBERS = 500  # a larger group counts no more in that slope


def judge_linearity(fit: Fit, may_be_a_picture: bool) -> Verdict:
    """A curve either bends the line, or is a power law, which only changes its slope."""
    groups = fit.groups
    stated = np.array([np.log(np.median(pair.ratio)) if len(pair) else 0 for pair in fit.stated])
    telling = (stated > _LEAST_LOG_RATIO) & (fit.free.ratio_errors < _MOST_RATIO_ERROR * stated)
    lit = groups[groups.lit & telling[groups.pair] & (groups.level > 0)]
    if len(lit) < _FEWEST or np.ptp(np.log2(lit.level)) < _STOPS_SEEN:
        return "unknown"
    if _bend(lit, fit.line) > (_BENT_PICTURE if may_be_a_picture else _BENT_SENSOR):
        return "curved"
    exponents = 1 + fit.line.log_ratios[telling] / stated[telling]
    least, most = _NEAR_ONE
    power_law = (exponents < least).all() or (exponents > most).all()
    return "curved" if power_law and not noise_is_photons(lit) else "linear"


def _bend(lit: Groups, line: Line) -> float:
    """Misaligned frames bend the means too, but by less than they scatter the pixels."""
    miss = np.abs(differences(lit, line.black, np.zeros_like(line.log_ratios)))
    beyond = (miss - np.sqrt(lit.variance)) / lit.level
    return float(np.percentile(beyond, _BENT_PERCENTILE))


def noise_is_photons(lit: Groups) -> bool:
    """A curve that compresses the light flattens its shot noise, which no wrong time does."""
    # Where read noise and rounding still count, the slope is lower. So take the brighter half.
    bright = lit[lit.level >= np.median(lit.level)]
    if len(bright) < _FEWEST or not bright.variance.all() or not np.ptp(bright.level):
        return False
    shot = bright.terms[:, Term.SHOT].clip(_TINY)
    weight = np.sqrt(np.minimum(bright.members, _MOST_MEMBERS))
    slope = np.polyfit(np.log(shot), np.log(bright.variance), 1, w=weight)[0]
    least, most = _AS_PHOTONS
    return bool(least < slope < most)
