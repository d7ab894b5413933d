"""Movement is what the model of a reading cannot explain, and is coherent in space."""

from typing import Literal, NamedTuple

import numpy as np

from ..core.kernels import f32, inline, kernel
from ..core.threads import with_margins
from ..core.types import Array
from ..response.errors import highest_colour
from .readings import Readings

# All of these were chosen by trial.
TOLERANCE = 0.15  # of the dimmer of two frames, by which they may differ beyond their errors
_SIGMAS = 2.5  # of one pixel, for the mean of nine: compressed noise does not average out
_MOST = 4  # times what is allowed; so that no one pixel decides for its neighbours
_NEAR_BLACK = 0.15  # the share by which a frame may be off there, where a curve is least sure
_BLEED = 0.03  # of a pixel's strongest colour, by which a colour matrix can move its weakest
_SURELY = 0.7  # of a clipped value: cameras bend so much below white that no more is certain
_BENT = 0.15  # of a clipped colour, by which the pixel's other colours may be off
_GROSS = 1.0  # beyond the tolerance: a difference that is movement even if it leaves no ghost
_WELL_LIT = 0.5  # of `Readings.lit`
_VISIBLE = 0.05  # of the radiance; a ghost that changes it by less is not worth a note

_LOOKS_AROUND = 3  # pixels: one for the mean of nine, and two for coherence


class Claim(NamedTuple):
    """What is said of each pixel. Where it is `bounded`, the truth is that or brighter."""

    radiance: Array
    sigma: Array
    bounded: Array


def claim_of(readings: Readings, frame: int) -> Claim:
    """One frame's reading, made less sure near black and where a colour clips."""
    shape = readings.radiance.shape[1:]
    radiance = _flat(readings.radiance[frame])
    variance = _flat(readings.variance[frame])
    lit = _flat(readings.lit[frame])
    clipped = _flat(readings.clipped[frame])
    claim = Claim(np.empty_like(radiance), np.empty_like(variance), np.empty_like(clipped))
    _claim(radiance, variance, lit, clipped, shape[-1], *claim)
    return Claim(*(part.reshape(shape) for part in claim))


def _flat(image: Array) -> Array:
    """In one layout, so that a kernel is compiled once."""
    return np.require(image, bool if image.dtype == bool else np.float32, ["C", "W"]).ravel()


@kernel
def _claim(
    radiance: Array, variance: Array, lit: Array, clipped: Array, colours: int,
    claimed: Array, sigma: Array, bounded: Array,
) -> None:  # fmt: skip
    """Fill in the last three."""
    bounds = np.empty(len(radiance), np.float32)  # of the pixel's brightest colour that clips
    for i in range(len(bounds)):
        bounds[i] = radiance[i] if clipped[i] & (colours == 3) else f32(0)
    _to_highest(bounds, colours)
    for i in range(len(radiance)):
        near_black = f32(_NEAR_BLACK) * (f32(1) - lit[i]) * radiance[i]
        bent = f32(0) if clipped[i] else f32(_BENT) * bounds[i]
        sigma[i] = max(np.sqrt(variance[i] + near_black**2), bent)
    for i in range(len(radiance)):
        dipped = (bounds[i] > 0) & (radiance[i] > f32(_SURELY) * bounds[i])  # by ringing
        bounded[i] = clipped[i] | dipped
    for i in range(len(radiance)):
        claimed[i] = f32(_SURELY) * radiance[i] if bounded[i] else radiance[i]


@inline
def _to_highest(values: Array, colours: int) -> None:
    """Give each colour of a pixel the value of its highest."""
    if colours == 1:
        return
    for pixel in range(len(values) // 3):
        i = 3 * pixel
        values[i] = values[i + 1] = values[i + 2] = max(values[i], values[i + 1], values[i + 2])


def disagreement(own: Claim, other: Claim, covered: Array, tolerance: float) -> Array:
    """(row, column), in the worst colour. Above 1 is more than errors and `tolerance` allow."""
    shape = own.radiance.shape
    own = Claim(*map(_flat, own))
    other = Claim(*map(_flat, other))
    excess = _excess(own, other, _flat(covered), shape[-1], f32(tolerance)).reshape(shape)
    sum_of_nine = _over_nine(np.add, excess)  # signed, so that noise and edges cancel
    return highest_colour(np.abs(sum_of_nine))[..., 0] / 9


@kernel
def _excess(own: Claim, other: Claim, covered: Array, colours: int, tolerance: float) -> Array:
    """The signed difference, over what is allowed."""
    # Unpacked, and with no loop that reads behind a test: else the loops would not vectorise.
    radiance, sigma, bounded = own
    other_radiance, other_sigma, other_bounded = other
    size = len(covered)
    strongest = np.empty(size, np.float32)
    excess = np.empty(size, np.float32)
    for i in range(size):
        strongest[i] = min(abs(radiance[i]), abs(other_radiance[i]))
    _to_highest(strongest, colours)
    bleed = f32(_BLEED if colours == 3 else 0)
    for i in range(size):
        errors = f32(_SIGMAS) * np.sqrt(sigma[i] ** 2 + other_sigma[i] ** 2)
        dimmer = min(abs(radiance[i]), abs(other_radiance[i]))
        allowed = errors + tolerance * dimmer + bleed * strongest[i]
        excess[i] = (radiance[i] - other_radiance[i]) / allowed
    for i in range(size):
        # A lower bound is contradicted only by a darker value.
        highest = f32(0) if other_bounded[i] else f32(_MOST)
        lowest = f32(0) if bounded[i] else f32(-_MOST)
        limited = min(max(excess[i], lowest), highest)
        excess[i] = limited if covered[i] else f32(0)
    return excess


def coherent(excess: Array) -> Array:
    """What disagrees over an area. A line or a speck is an edge, or noise."""
    eroded = _over_nine(np.logical_and, excess > 1, "constant")
    return _over_nine(np.logical_or, eroded)


def _over_nine(join: np.ufunc, image: Array, edge: Literal["edge", "constant"] = "edge") -> Array:
    """Each pixel joined with its eight neighbours. SciPy's filters take ten times as long."""
    padded = np.pad(image, [(1, 1), (1, 1), (0, 0)][: image.ndim], edge)
    columns = join(join(padded[:-2], padded[1:-1]), padded[2:])
    return join(join(columns[:, :-2], columns[:, 1:-1]), columns[:, 2:])


def moving(readings: Readings, tolerance: float = TOLERANCE) -> Array:
    """(row, column): where frames that disagree with the merge leave a visible ghost in it.

    Or where one shows something else altogether, as when a lamp blinks.
    """
    _, height, width, colours = readings.radiance.shape
    return with_margins(
        lambda rows: _moving(readings.band(rows), tolerance), height, width * colours, _LOOKS_AROUND
    )


def _moving(readings: Readings, tolerance: float) -> Array:
    mean = np.nan_to_num(readings.mean())
    # A picture's errors go together from frame to frame, so the merge is no surer than they are.
    sigma = (readings.weight * np.sqrt(readings.variance)).sum(0)
    merged = Claim(mean, sigma, readings.blown)
    ghost = np.zeros_like(mean)  # what the frames that disagree put into the merge
    gross = np.zeros(mean.shape[:2], bool)
    for frame, weight in enumerate(readings.weight):
        claim = claim_of(readings, frame)
        covered = readings.covered[frame]
        differs = coherent(disagreement(claim, merged, covered, tolerance))
        if not differs.any():
            continue
        difference = np.abs(readings.radiance[frame][differs] - mean[differs])
        ghost[differs] += weight[differs] * difference
        # Near black, a little stray light would be gross too.
        telling = covered & ((readings.lit[frame] > _WELL_LIT) | (claim.radiance < mean))
        gross |= coherent(disagreement(claim, merged, telling, tolerance + _GROSS))
    every_colour = np.ones(mean.shape[-1], np.float32)  # a product is quicker than so short a sum
    visible = ghost @ every_colour > _VISIBLE * np.abs(mean) @ every_colour
    return gross | visible
