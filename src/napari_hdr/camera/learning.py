"""Learning a camera's `FrameErrors` from how its own frames disagree.

The variance of the difference between two frames is the sum of theirs. Each round scales every
term by how far the differences that it has a share in exceed that sum: expectation-maximisation.
"""

from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.survey import Survey
from ..core.types import Array
from ..response.errors import KNOTS, FrameErrors
from ..response.model import LEVELS, Response, exposure_at, slope_at, span
from .disagreement import Disagreements, Reading, disagreements
from .noise import ROUNDING, Noise

# (level, knot): interpolates a table from the knots to every level.
_TO_LEVELS = np.stack([np.interp(LEVELS, KNOTS, knot) for knot in np.eye(len(KNOTS))], 1)
# Differences follow Student's t, so that movement counts for little. For a normal distribution
# the scale of that fit is a share of the variance.
_FREEDOM = 5
_OF_NORMAL = 0.73
# The rest were chosen by trial.
_FEWEST = 2_000  # comparisons
_START_BEND = 0.5
_START_EDGE = 0.03
_WORST_LEVEL = 0.03  # these two are beyond any camera's: what is left over is movement
_WORST_EDGE = 0.2
_ROUNDS = 16
_HASTE = 1.5  # each step is raised to this power, which converges sooner
_STEADYING = 5  # comparisons' worth of "no change" in each term, for levels that are hardly seen
_SMOOTHING = 0.25


class _Variances(NamedTuple):
    """The terms of `FrameErrors`, as they multiply a variance."""

    by_level: Array  # (knot, colour)
    bend: float
    edge: float


def learn_errors(
    bracket: Bracket, survey: Survey, response: Response, noise: Noise
) -> FrameErrors | None:
    """Starting from the `noise`. None for a bracket with too few pixels. `response` is `suited`."""
    seen = disagreements(bracket, survey, response)
    if len(seen.squares) < _FEWEST:
        return None
    from_noise = _from_noise(response, noise, colours=3 if bracket.rgb else 1)
    least = (ROUNDING / max(span(response), len(LEVELS) - 1)) ** 2
    most = np.maximum(from_noise, _WORST_LEVEL**2)

    learnt = _Variances(from_noise, _START_BEND if bracket.rgb else 0.0, _START_EDGE**2)
    for _ in range(_ROUNDS):
        learnt = _improved(learnt, seen)
        learnt = learnt._replace(by_level=_smoothed(learnt.by_level).clip(least, most))
    edge = min(float(np.sqrt(learnt.edge)), _WORST_EDGE)
    return FrameErrors(np.sqrt(learnt.by_level), learnt.bend, edge)


def _from_noise(response: Response, noise: Noise, colours: int) -> Array:
    """(knot, colour): the variance of a level, if the sensor's noise were its only error."""
    counts = span(response)
    knots = KNOTS[:, None].repeat(colours, 1)
    signal = counts * exposure_at(response, knots)
    slope = slope_at(response, knots)
    return (noise.gain * signal + noise.floor(slope=slope)) / (counts * slope) ** 2


def _improved(terms: _Variances, seen: Disagreements) -> _Variances:
    """One round."""
    # Each term's part in each difference's variance. The first two are for each of its frames.
    table = np.exp(_TO_LEVELS @ np.log(terms.by_level)).T.ravel().astype(np.float32)
    plain = [table[frame.cell] * frame.per_level for frame in seen.frames]
    bent = [own * np.float32(terms.bend) * frame.nearness for own, frame in zip(plain, seen.frames)]
    edged = np.float32(terms.edge) * sum(frame.contrast * frame.per_level for frame in seen.frames)
    total = sum(plain) + sum(bent) + edged

    ratio = seen.squares / total
    excess = (_FREEDOM + 1) * ratio / (_FREEDOM * _OF_NORMAL + ratio)  # 1 on average, once right

    level_shares = [(own + more) / total for own, more in zip(plain, bent)]
    colours = terms.by_level.shape[1]
    asked = _sum_by_knot(seen.frames, [share * excess for share in level_shares], colours)
    had = _sum_by_knot(seen.frames, level_shares, colours)
    # A pixel's highest colour has its nearness in its own level, and cannot show bending.
    bend_share = sum(more * frame.outshone for more, frame in zip(bent, seen.frames)) / total
    edge_share = edged / total
    return _Variances(
        terms.by_level * _step(asked, had),
        terms.bend * float(_step(bend_share @ excess, bend_share.sum())),
        terms.edge * float(_step(edge_share @ excess, edge_share.sum())),
    )


def _sum_by_knot(frames: list[Reading], values: list[Array], colours: int) -> Array:
    """(knot, colour): each frame's values, shared between the knots around its level."""
    cells = colours * len(LEVELS)
    sums = np.sum([np.bincount(frame.cell, own, cells) for frame, own in zip(frames, values)], 0)
    return (sums.reshape(colours, len(LEVELS)) @ _TO_LEVELS).T


def _step(asked: Array, had: Array) -> Array:
    """The factor for a term that `had` that share of the variances, where they `asked` for this."""
    return ((asked + _STEADYING) / (had + _STEADYING)) ** _HASTE


def _smoothed(table: Array) -> Array:
    """Two frames' levels can trade their variance freely, which would leave a ripple."""
    logs = np.pad(np.log(table), ((1, 1), (0, 0)), "edge")
    return np.exp(logs[1:-1] + _SMOOTHING * np.diff(logs, 2, axis=0))
