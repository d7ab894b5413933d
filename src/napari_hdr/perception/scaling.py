"""Thurstone's (1927) law of comparative judgement, Case V."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..core.errors import HdrError
from ..core.types import Array


def thurstone_scale(wins: ArrayLike) -> Array:
    """Scores of mean 0, where ``wins[i, j]`` is how often i was preferred to j.

    A distance of 1 is preferred 76% of the time. A unanimous pair, whose distance would be
    infinite, counts as if half an answer more had gone each way. Pairs may be missing.

    Examples
    --------
    >>> hdr.perception.thurstone_scale([[0, 76], [24, 0]]).round(2)
    array([ 0.5, -0.5])
    """
    pairs, won, count = _pairs_in(wins)
    return np.linalg.lstsq(pairs, _distance(won, count))[0]


def _pairs_in(wins: ArrayLike) -> tuple[Array, Array, Array]:
    """For each pair that met: a row with 1 and −1 at its two, the first's wins, and all."""
    wins = np.array(wins, float)
    if (
        wins.ndim != 2
        or not len(wins) == wins.shape[1] > 1
        or not (np.isfinite(wins) & (wins >= 0)).all()
    ):
        raise HdrError("wins must be a square table of counts, for at least two stimuli.")
    totals = wins + wins.T
    i, j = np.nonzero(np.triu(totals, 1))
    pairs = np.eye(len(wins))[i] - np.eye(len(wins))[j]
    if not len(pairs) or np.linalg.matrix_rank(pairs) < len(wins) - 1:
        raise HdrError("Some stimuli were never compared with the rest. Answer more pairs.")
    return pairs, wins[i, j], totals[i, j]


def _distance(won: Array, count: Array) -> Array:
    share = np.where((won == 0) | (won == count), (won + 0.5) / (count + 1), won / count)
    return 2**0.5 * ndtri(share)


def score_intervals(wins: ArrayLike) -> Array:
    """Half the 95% interval of each score, from the binomial error of each pair's share."""
    pairs, won, count = _pairs_in(wins)
    to_scores = np.linalg.pinv(pairs)
    # The scale's own shares are steadier than those that were seen.
    z = pairs @ to_scores @ _distance(won, count) / 2**0.5
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    variance = 2 * ndtr(z) * ndtr(-z) / count / density**2
    return 1.96 * np.sqrt(to_scores**2 @ variance)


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
    return float(1.96 / np.sqrt(2 * answers))
