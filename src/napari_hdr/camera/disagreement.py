"""Random pixels of a photograph, each in two frames, from which its errors are learnt."""

from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.patches import Patches
from ..core.survey import Survey
from ..core.types import Array
from ..response.errors import CLIPPED, contrast_of, highest_colour, nearness
from ..response.model import LEVELS, Response, exposure_at, levels_of, slope_at, span
from .pairs import sample_of

_FINE_LEVELS = np.linspace(0, 1, 4 * 255 + 1)  # every 8-bit level, and three between
# Chosen by trial.
_COMPARISONS = 90_000
_TRIES = 2 * _COMPARISONS  # since many are clipped
_BEST_LEVEL = 0.55
_WELL_LIT = 0.25
_MOVED = 2.0  # a patch has moved if its radiance differs by this factor,
_OF_A_PATCH = 0.2  # in this share of its pixels
_FEWEST_STILL = 0.15  # with fewer patches left, it is the times or the curve that are off


class Reading(NamedTuple):
    """One frame of each comparison."""

    radiance: Array
    cell: Array  # its place in a flattened (colour, level) table
    per_level: Array  # the radiance's variance, for a unit variance of level
    nearness: Array  # squared
    contrast: Array  # squared
    outshone: Array  # whether another of the pixel's colours is higher


class Disagreements(NamedTuple):
    squares: Array  # of the difference in radiance
    frames: list[Reading]  # the two that differ so


def disagreements(bracket: Bracket, survey: Survey, response: Response) -> Disagreements:
    """Where neither frame has clipped, and nothing has moved. `response` is `suited`."""
    patches = Patches.joined(survey.patches)
    sample = sample_of(bracket, patches)
    count, pixels, colours = sample.values.shape
    order = sample.order
    levels = levels_of(response, sample.values)

    chance = np.random.default_rng(0)
    tries = min(_TRIES, levels.size)
    pixel = chance.integers(pixels, size=tries)
    colour = chance.integers(colours, size=tries)
    frames = order[_two_frames(levels[order[:, None], pixel, colour], chance)]
    unclipped = (levels[frames, pixel, colour] < CLIPPED).all(0)
    still = _still(levels[order], sample.times[order], response, len(patches))[pixel]
    usable = np.flatnonzero(unclipped & still & (frames[0] != frames[1]))[:_COMPARISONS]
    frames, pixel, colour = frames[:, usable], pixel[usable], colour[usable]

    contrast_in_counts = contrast_of(patches.values).swapaxes(0, 1).reshape(count, -1)
    contrast = contrast_in_counts / np.float32(span(response))
    fine = _FINE_LEVELS[:, None].repeat(colours, 1)
    exposures = exposure_at(response, fine)
    slopes = slope_at(response, fine)

    def reading(frame: Array) -> Reading:
        level = levels[frame, pixel, colour].clip(0, 1)
        highest = np.nan_to_num(highest_colour(levels[frame, pixel])[:, 0])
        time = (sample.times[frame, pixel, 0] / bracket.times.max()).astype(np.float32)
        step = _nearest(level, _FINE_LEVELS)
        return Reading(
            radiance=exposures[step, colour] / time,
            cell=colour * len(LEVELS) + _nearest(level, LEVELS),
            per_level=(slopes[step, colour] / time) ** 2,
            nearness=nearness(highest) ** 2,
            contrast=contrast[frame, pixel] ** 2,
            outshone=highest > level,
        )

    first, second = map(reading, frames)
    return Disagreements((first.radiance - second.radiance) ** 2, [first, second])


def _nearest(levels: Array, steps: Array) -> Array:
    """Which of some even steps from 0 to 1."""
    return np.rint(levels * (len(steps) - 1)).astype(int)


def _two_frames(levels: Array, chance: np.random.Generator) -> Array:
    """(2, comparison), for (exposure, comparison) levels from short to long.

    Half are neighbours. They would hide an error that they share, such as a floor near black. So
    the other half are any frame beside the one that is best exposed.
    """
    count, tries = levels.shape
    first = chance.integers(count, size=tries)
    neighbour = np.minimum(first + 1, count - 1)
    best = np.nan_to_num(np.abs(levels - _BEST_LEVEL), nan=np.inf).argmin(0)
    return np.stack([first, np.where(np.arange(tries) % 2, best, neighbour)])


def _still(levels: Array, times: Array, response: Response, patches: int) -> Array:
    """For each pixel, whether its patch shows the same thing in every frame.

    A mover can own whole ranges of level, where no robust fit could outvote it.
    """
    _, pixels, colours = levels.shape
    green = colours // 2  # or grey
    level = levels[..., green]
    curve = exposure_at(response, LEVELS[:, None].repeat(colours, 1))[:, green]
    radiance = curve[_nearest(np.nan_to_num(level).clip(0, 1), LEVELS)] / times[..., 0]
    # A frame that is well lit can be told from its neighbour, unless that one is only a bound.
    lit = level > _WELL_LIT
    unclipped = level < CLIPPED
    short_is_brighter = (radiance[:-1] > _MOVED * radiance[1:]) & lit[:-1] & unclipped[1:]
    long_is_brighter = (radiance[1:] > _MOVED * radiance[:-1]) & lit[1:] & unclipped[:-1]
    differs = (short_is_brighter | long_is_brighter).any(0)
    still = differs.reshape(patches, -1).mean(1) < _OF_A_PATCH
    if still.mean() < _FEWEST_STILL:
        return np.ones(pixels, bool)
    return still.repeat(pixels // patches)
