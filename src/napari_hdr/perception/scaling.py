"""Thurstone's (1927) law of comparative judgement, Case V (Singnoo 2012, Eq. 2.22 to 2.28)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..core.errors import HdrError
from ..core.types import Array

_Z_95 = 1.96  # standard deviations, within which 95% of a normal distribution lies
_SPREAD = 2**0.5  # of the difference of two impressions, each with a standard deviation of 1


class _Pairs(NamedTuple):
    """An entry for each pair of stimuli that met."""

    differences: Array  # times the scores, these rows give the first's less the second's
    won: Array  # by the first
    answers: Array


def thurstone_scale(wins: ArrayLike) -> Array:
    """Scores of mean 0, where ``wins[i, j]`` is how often i was preferred to j.

    A distance of 1 is preferred 76% of the time. A unanimous pair, whose distance would be
    infinite, counts as if half an answer more had gone each way. Pairs may be missing.

    Examples
    --------
    >>> hdr.perception.thurstone_scale([[0, 76], [24, 0]]).round(2)
    array([ 0.5, -0.5])
    """
    pairs = _pairs_in(wins)
    scores, *_ = np.linalg.lstsq(pairs.differences, _distances(pairs))
    return scores


def _pairs_in(wins: ArrayLike) -> _Pairs:
    table = np.array(wins, float)
    is_square = table.ndim == 2 and table.shape[0] == table.shape[1]
    are_counts = (np.isfinite(table) & (table >= 0)).all()
    if not (is_square and are_counts and len(table) >= 2):
        raise HdrError("wins must be a square table of counts, for at least two stimuli.")
    totals = table + table.T
    first, second = np.nonzero(np.triu(totals, 1))
    stimuli = np.eye(len(table))
    differences = stimuli[first] - stimuli[second]
    if not len(differences) or np.linalg.matrix_rank(differences) < len(table) - 1:
        raise HdrError("Some stimuli were never compared with the rest. Answer more pairs.")
    return _Pairs(differences, table[first, second], totals[first, second])


def _distances(pairs: _Pairs) -> Array:
    """Eq. 2.23: √2 times the z-score of the share that preferred the first."""
    _, won, answers = pairs
    unanimous = (won == 0) | (won == answers)
    share = np.where(unanimous, (won + 0.5) / (answers + 1), won / answers)
    return _SPREAD * ndtri(share)


def score_intervals(wins: ArrayLike) -> Array:
    """Half the 95% interval of each score, from the binomial error of each pair's share.

    A share p of n answers has the variance p (1 − p) / n. That of its z-score is this over the
    square of the normal density there.
    """
    pairs = _pairs_in(wins)
    to_scores = np.linalg.pinv(pairs.differences)
    # The scale's own shares are steadier than those that were seen.
    z = pairs.differences @ to_scores @ _distances(pairs) / _SPREAD
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    variance_of_z = ndtr(z) * ndtr(-z) / pairs.answers / density**2
    variance_of_distance = 2 * variance_of_z
    return _Z_95 * np.sqrt(to_scores**2 @ variance_of_distance)


def thurstone_interval(answers: float) -> float:
    """Singnoo's (2012, Eq. 2.28) half interval of a score, for so many answers to each pair.

    It is called 95%, but with few stimuli it holds the truth about 90% of the time. So
    `summarise` works out its own.

    Examples
    --------
    >>> round(hdr.perception.thurstone_interval(24), 4)
    0.2829
    """
    if not answers > 0:
        raise HdrError("An interval needs at least one answer.")
    return float(_Z_95 / np.sqrt(2 * answers))
