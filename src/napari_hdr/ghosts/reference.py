"""Our default: trust each frame as far as it agrees with a reference, given its errors."""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..core.threads import over_rows, with_margins
from ..core.types import Array
from ..merging.margins import with_margin
from ..merging.movement import Claim, claim_of, coherent, disagreement, moving
from ..merging.readings import Readings

# Choosing the reference. By trial.
_AROUND_MOVERS = 2  # cells, which count too
_USELESS = 0.25  # what a clipped pixel costs, beside a noisy one's share of noise in its power

# Widening a ghost. By eye. Distances are in reaches, so that they follow the size of the image.
_REACHES_IN_IMAGE = 250  # along its longer side
_LEAST_REACH = 2  # cells
_WEAKLY = 0.5  # of the disagreement that marks movement
_GROWTH = 3  # how far a ghost grows over what disagrees that weakly
_DILATION = 3  # and then over anything
_EROSION = 2  # before it shrinks again, with its holes closed
_FEATHER = 1
_ROOM = 10  # around all the ghosts, which holds those four steps
_STEEPNESS = 4  # the power of the feathered edge
_LAST_RESORT = 1e-8  # beside a ghost, a frame counts only where the reference has clipped

_SPARSELY = 16  # every so many rows and columns give a typical error
_AT_A_TIME = 1 << 17  # values, so that NumPy's temporaries stay in the processor's cache


def choose_reference(readings: Readings) -> int:
    """The frame that shows whatever moves with least clipping and noise, or else the whole."""
    moved = moving(readings)
    if moved.any():
        where = ndimage.binary_dilation(moved, iterations=_AROUND_MOVERS)
    else:
        where = np.ones_like(moved)
    radiance, variance = readings.radiance[:, where], readings.variance[:, where]
    share_of_noise = variance / (radiance**2 + variance)
    useless = readings.clipped[:, where] | ~readings.covered[:, where]
    cost = np.where(useless, _USELESS, share_of_noise)
    return int(cost.mean((1, 2)).argmin())


def agreement(readings: Readings, order: list[int], reference: int, tolerance: float) -> Array:
    """(exposure, row, column). Outwards from the reference, each frame meets the merge so far.

    So where the reference is clipped or black, the next frame takes over as the judge.
    """
    trust = np.ones(readings.radiance.shape[:3], np.float32)
    moved = moving(readings, tolerance)
    if not moved.any():
        return trust
    so_far = RunningMerge(readings, reference)
    for judged, frame in pairwise([reference, *outwards_from(reference, order)]):
        so_far.add(judged, trust[judged])
        trust[frame] = feathered(so_far.disagreement(frame, tolerance), moved)
    return trust


def outwards_from(reference: int, order: list[int]) -> list[int]:
    """The shorter frames and then the longer ones, each from the nearest on."""
    at = order.index(reference)
    return [*reversed(order[:at]), *order[at + 1 :]]


class RunningMerge:
    """The merge of the frames that have been trusted so far, each by 1 / its error²."""

    def __init__(self, readings: Readings, reference: int) -> None:
        self._readings = readings
        _, self._height, width, colours = readings.radiance.shape
        self._row_size = width * colours
        sigmas = np.sqrt(readings.variance[reference, ::_SPARSELY, ::_SPARSELY])
        self._typical_sigma = np.float32(np.median(sigmas))  # keeps weights within a float's range
        # Σ weight, Σ weight × radiance, Σ weight × error, and the highest of the lower bounds.
        self._sums = np.zeros((4, self._height, width, colours), np.float32)

    def add(self, frame: int, trust: Array) -> None:
        rows_at_a_time = max(1, _AT_A_TIME // self._row_size)

        def add_rows(top: int, bottom: int) -> None:
            for start in range(top, bottom, rows_at_a_time):
                rows = slice(start, min(start + rows_at_a_time, bottom))
                self._add_band(frame, trust[rows, :, None], rows)

        over_rows(add_rows, self._height)

    def disagreement(self, frame: int, tolerance: float) -> Array:
        """(row, column): above 1 where the frame differs by more than is allowed."""
        of_band = partial(self._band_disagreement, frame, tolerance)
        return with_margins(of_band, self._height, self._row_size, margin=1)

    def _add_band(self, frame: int, trust: Array, rows: slice) -> None:
        band = self._readings.band(rows)
        claim = claim_of(band, frame)
        trust = trust * band.covered[frame]
        weights, total, sigmas, at_least = self._sums[:, rows]
        # Where nothing is known yet, a frame that is trusted at all becomes the judge.
        share = np.where(weights > 0, trust, trust > 0)
        weight = share * ~claim.bounded * (self._typical_sigma / claim.sigma) ** 2
        weights += weight
        total += weight * claim.radiance
        sigmas += weight * claim.sigma
        gives_a_bound = claim.bounded & (share > 0)
        np.maximum(at_least, claim.radiance * gives_a_bound, out=at_least)

    def _band_disagreement(self, frame: int, tolerance: float, rows: slice) -> Array:
        weights, total, sigmas, at_least = self._sums[:, rows]
        known = weights > 0
        weights = np.where(known, weights, np.float32(1))
        so_far = Claim(
            radiance=np.where(known, total / weights, at_least),
            sigma=sigmas / weights,  # errors go together from frame to frame, so do not shrink
            bounded=~known,
        )
        band = self._readings.band(rows)
        return disagreement(claim_of(band, frame), so_far, band.covered[frame], tolerance)


def feathered(excess: Array, moved: Array) -> Array:
    """A frame's trust: none where it clearly differs, and little near that."""
    core = _touching(coherent(excess), moved)  # anything else is the camera's doing
    trust = np.ones(excess.shape, np.float32)
    if not core.any():
        return trust
    reach = max(_LEAST_REACH, round(max(excess.shape) / _REACHES_IN_IMAGE))
    (box,) = ndimage.find_objects(core.view(np.uint8))
    around = tuple(with_margin(side, _ROOM * reach).wider for side in box)
    trust[around] = _widened(core[around], excess[around], reach)
    return trust


def _touching(regions: Array, marked: Array) -> Array:
    """Those connected regions of a mask that have a marked pixel."""
    labels, count = ndimage.label(regions)
    is_kept = np.zeros(count + 1, bool)
    is_kept[labels[marked]] = True
    is_kept[0] = False
    return is_kept[labels]


def _widened(core: Array, excess: Array, reach: int) -> Array:
    """Grow what clearly differs over what weakly does, close its holes, and feather its edge."""

    def side(reaches: int) -> int:
        return 2 * reaches * reach + 1

    grown = ndimage.binary_dilation(core, iterations=_GROWTH * reach, mask=excess > _WEAKLY)
    closed = ndimage.minimum_filter(ndimage.maximum_filter(grown, side(_DILATION)), side(_EROSION))
    outside = 1 - ndimage.uniform_filter(closed.astype(np.float32), side(_FEATHER)).clip(0, 1)
    return np.where(core, 0, np.maximum(outside**_STEEPNESS, _LAST_RESORT))
