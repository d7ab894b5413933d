"""What a merge meets in the survey's patches: missing, clipped and disagreeing pixels."""

from typing import NamedTuple

import numpy as np

from ..camera.pairs import covered, placements_of
from ..core.bracket import Bracket
from ..core.patches import Patches
from ..core.placement import Placement
from ..core.planes import plane_index
from ..core.types import Array
from .merger import Merger
from .model import Model
from .outliers import REACH, too_bright
from .readings import ALONE, Readings

_PLAINLY = 8  # standard deviations, which noise never reaches in a survey


class Seen(NamedTuple):
    """Masks, as (patch, row, column). Each is true where that holds for any colour."""

    missing: Array
    blown: Array
    lit: Array  # plainly above the noise
    disagreeing: Array  # too bright in some frame; only a linear sensor's are tested
    overflowing: Array  # clipped in the longest frame, though a shorter one says it should not be


def look(bracket: Bracket, patches: Patches, merger: Merger) -> Seen:
    placements = placements_of(bracket, patches)
    height, width = patches.values.shape[2:4]
    masks = np.zeros((len(Seen._fields), len(patches), height, width), bool)
    for plane in np.unique(patches.plane):
        in_plane = patches.plane == plane
        model = merger.model(plane_index(plane, bracket.further))
        masks[:, in_plane] = _in_one_plane(patches[in_plane], model, placements.get(plane))
    return Seen(*masks)


def _as_picture(values: Array) -> Array:
    """From (patch, exposure, row, column, colour) to frames of patches, one under another."""
    _, count, _, width, colours = values.shape
    return values.swapaxes(0, 1).reshape(count, -1, width, colours)


def _in_one_plane(patches: Patches, model: Model, placement: Placement | None) -> Seen:
    frames = model.camera.without_dead_pixels(_as_picture(patches.values))
    model = model.meeting(frames)
    there = np.array(True) if placement is None else _as_picture(covered(patches, placement))
    readings = model.read(frames, there, ALONE)
    if (dark := model.camera.sensor.dark) is not None:
        excess = dark.excess[:, patches.places[0], patches.places[1]]
        readings = model.with_dark(readings, _as_picture(excess.swapaxes(0, 1)))

    measured = readings
    bright = np.zeros(frames.shape, bool)
    if model.linear:
        measured = _only_measured(readings, patches, model, placement)
        bright = _plainly_too_bright(measured, patches, model, placement)
    longest = model.order[-1]
    by_colour = Seen(
        missing=readings.missing,
        blown=readings.blown,
        lit=np.nan_to_num(measured.mean()) > _PLAINLY * np.sqrt(measured.mean_variance()),
        disagreeing=np.asarray(bright.any(0)),
        overflowing=bright[longest] & readings.clipped[longest],
    )
    height, width = patches.values.shape[2:4]
    return Seen(*(mask.any(-1).reshape(-1, height, width) for mask in by_colour))


def _only_measured(
    readings: Readings, patches: Patches, model: Model, placement: Placement | None
) -> Readings:
    """Without the colours that a mosaic's pixels did not measure, if those can still be told."""
    pattern = model.camera.sensor.pattern
    if pattern is None or placement is not None:
        return readings
    measuring = patches.measuring(pattern).reshape(readings.radiance.shape[1:])
    return readings._replace(covered=readings.covered & measuring)


def _plainly_too_bright(
    readings: Readings, patches: Patches, model: Model, placement: Placement | None
) -> Array:
    resampled = placement is not None and bool(placement.resampled.any())
    bright = too_bright(readings, model, resampled, _PLAINLY)
    if resampled:  # at a patch's rim, the test cannot see what interpolation drew on
        inner = np.zeros((*patches.values.shape[2:4], 1), bool)
        inner[REACH:-REACH, REACH:-REACH] = True
        bright &= np.tile(inner, (len(patches), 1, 1))
    return bright
