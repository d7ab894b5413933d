"""Learning a camera's `FrameErrors` from how its own frames disagree.

The variance of the difference between two frames is the sum of theirs. Each round scales every
term by how far the differences that it has a share in exceed that sum: expectation-maximisation.
"""

from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.patches import Patches
from ..core.survey import Survey
from ..core.types import Array
from ..response.errors import KNOTS, FrameErrors, contrast_of, highest_colour, nearness
from ..response.model import Response, exposure_at, levels_of, slope_at, span
from .noise import ROUNDING, Noise
from .pairs import sample_of

_COMPARISONS = 90_000
_FEWEST = 2_000
_CLIPPED = 0.985
_BEST_LEVEL = 0.55
_WELL_LIT = 0.25
_MOVED, _OF_A_PATCH = 2.0, 0.2  # a patch has moved if so many of its pixels differ by this factor
_FEWEST_STILL = 0.15  # with fewer patches left, it is the times or the curve that are off
_WORST_LEVEL, _WORST_EDGE = 0.03, 0.2  # beyond any camera's: what is left over is movement
_ROUNDS = 16
_HASTE = 1.5  # each step is raised to this power, which converges sooner
_STEADYING = 5  # comparisons' worth of "no change" in each term, for levels that are hardly seen
# Differences follow Student's t, so that movement counts for little. For a normal distribution
# the scale of that fit is this share of the variance.
_FREEDOM, _OF_NORMAL = 5, 0.73
_SMOOTHING = 0.25
_STEPS = 256
_START_BEND, _START_EDGE = 0.5, 0.03


class _Side(NamedTuple):
    """One frame of each comparison. Variances are of the radiance."""

    cell: Array  # its colour and its level, in `_STEPS`
    per_level: Array  # the variance for a unit variance of level
    nearness: Array  # squared
    contrast: Array  # squared
    outshone: Array  # whether another of the pixel's colours is higher


def learn_errors(
    bracket: Bracket, survey: Survey, response: Response, noise: Noise
) -> FrameErrors | None:
    """Starting from the `noise`. None for a bracket with too few pixels. `response` is `suited`."""
    squares, sides = _comparisons(bracket, survey, response)
    if len(squares) < _FEWEST:
        return None
    colours, counts = (3 if bracket.rgb else 1), span(response)
    knots = KNOTS[:, None].repeat(colours, 1)
    signal, slope = counts * exposure_at(response, knots), slope_at(response, knots)
    by_level = (noise.gain * signal + noise.floor(1.0, slope)) / (counts * slope) ** 2
    start = by_level
    least = (ROUNDING / max(counts, 255)) ** 2
    bend, edge = _START_BEND * bracket.rgb, _START_EDGE**2
    spread = np.stack(
        [np.interp(np.linspace(0, 1, _STEPS), KNOTS, row) for row in np.eye(len(KNOTS))], 1
    )

    for _ in range(_ROUNDS):
        table = np.exp(spread @ np.log(by_level)).T.ravel().astype(np.float32)
        plain = [table[side.cell] * side.per_level for side in sides]
        bent = [own * np.float32(bend) * side.nearness for own, side in zip(plain, sides)]
        edged = np.float32(edge) * np.add(*(side.contrast * side.per_level for side in sides))
        total = sum(plain) + sum(bent) + edged
        ratio = squares / total
        excess = (_FREEDOM + 1) * ratio / (_FREEDOM * _OF_NORMAL + ratio)

        asked, had = np.zeros((2, colours * _STEPS))
        for side, own, more in zip(sides, plain, bent):
            share = (own + more) / total
            asked += np.bincount(side.cell, share * excess, len(asked))
            had += np.bincount(side.cell, share, len(had))
        asked, had = ((sums.reshape(colours, _STEPS) @ spread).T for sums in (asked, had))
        by_level = _smoothed(by_level * _step(asked, had)).clip(
            least, np.maximum(start, _WORST_LEVEL**2)
        )
        # A pixel's highest colour has its nearness in its own level, and cannot show bending.
        bending = np.sum([more * side.outshone for more, side in zip(bent, sides)], 0)
        bend *= _step_of(bending / total, excess)
        edge *= _step_of(edged / total, excess)
    return FrameErrors(np.sqrt(by_level), float(bend), min(float(np.sqrt(edge)), _WORST_EDGE))


def _smoothed(table: Array) -> Array:
    """Two frames' levels can trade their variance freely, which would leave a ripple."""
    logs = np.pad(np.log(table), ((1, 1), (0, 0)), "edge")
    return np.exp(logs[1:-1] + _SMOOTHING * np.diff(logs, 2, axis=0))


def _step(asked: Array, had: Array) -> Array:
    return ((asked + _STEADYING) / (had + _STEADYING)) ** _HASTE


def _step_of(share: Array, excess: Array) -> float:
    return float(_step(share @ excess, share.sum()))


def _ranks(levels: Array, chance: np.random.Generator) -> Array:
    """(2, comparison), for (exposure, comparison) levels from short to long.

    Half are neighbours. They would hide an error that they share, such as a floor near black. So
    the other half are any frame beside the one that is best exposed.
    """
    count, tries = levels.shape
    best = np.nan_to_num(np.abs(levels - _BEST_LEVEL), nan=np.inf).argmin(0)
    first = chance.integers(count, size=tries)
    return np.stack([first, np.where(np.arange(tries) % 2, best, np.minimum(first + 1, count - 1))])


def _still(levels: Array, times: Array, response: Response, patches: int) -> Array:
    """For each pixel, whether its patch shows the same thing in every frame.

    A mover can own whole ranges of level, where no robust fit could outvote it.
    """
    colours = levels.shape[-1]
    green = levels[..., colours // 2]
    table = exposure_at(response, np.linspace(0, 1, _STEPS)[:, None].repeat(colours, 1))
    steps = np.rint(np.nan_to_num(green).clip(0, 1) * (_STEPS - 1)).astype(np.uint8)
    radiance = table[:, colours // 2][steps] / times[..., 0]
    # A frame that is well lit can be told from its neighbour, unless that one is only a bound.
    lit, unclipped = green > _WELL_LIT, green < _CLIPPED
    above = (radiance[:-1] > _MOVED * radiance[1:]) & lit[:-1] & unclipped[1:]
    below = (radiance[1:] > _MOVED * radiance[:-1]) & lit[1:] & unclipped[:-1]
    still = (above | below).any(0).reshape(patches, -1).mean(1) < _OF_A_PATCH
    return (still | (still.mean() < _FEWEST_STILL)).repeat(green.shape[1] // patches)


def _comparisons(bracket: Bracket, survey: Survey, response: Response) -> tuple[Array, list[_Side]]:
    """The squared differences of two frames' radiance, where neither has clipped."""
    patches = Patches.joined(survey.patches)
    sample = sample_of(bracket, patches)
    count, pixels, colours = sample.values.shape
    order = sample.order
    chance = np.random.default_rng(0)
    tries = min(2 * _COMPARISONS, count * pixels * colours)
    pixel, colour = chance.integers(pixels, size=tries), chance.integers(colours, size=tries)
    levels = levels_of(response, sample.values)
    frames = order[_ranks(levels[order[:, None], pixel, colour], chance)]
    unclipped = (levels[frames, pixel, colour] < _CLIPPED).all(0)
    still = _still(levels[order], sample.times[order], response, len(patches))[pixel]
    usable = np.flatnonzero(unclipped & still & (frames[0] != frames[1]))[:_COMPARISONS]
    frames, pixel, colour = frames[:, usable], pixel[usable], colour[usable]
    contrast = contrast_of(patches.values).swapaxes(0, 1).reshape(count, -1) / np.float32(
        span(response)
    )

    sides, radiances = [], []
    steps = np.linspace(0, 1, 4 * _STEPS - 3)[:, None].repeat(colours, 1)
    exposures, slopes = exposure_at(response, steps), slope_at(response, steps)
    for frame in frames:
        level = levels[frame, pixel, colour].clip(0, 1)
        highest = np.nan_to_num(highest_colour(levels[frame, pixel])[:, 0])
        time = (sample.times[frame, pixel, 0] / bracket.times.max()).astype(np.float32)
        step = np.rint(level * (len(steps) - 1)).astype(int)
        radiances.append(exposures[step, colour] / time)
        sides.append(
            _Side(
                colour * _STEPS + np.rint(level * (_STEPS - 1)).astype(int),
                (slopes[step, colour] / time) ** 2,
                nearness(highest) ** 2,
                contrast[frame, pixel] ** 2,
                highest > level,
            )
        )
    return (radiances[0] - radiances[1]) ** 2, sides
