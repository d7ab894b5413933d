"""What a merge has to say about its pixels, from the survey's patches."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..camera.pairs import covered, placements_of
from ..core.bracket import Bracket
from ..core.notes import Note, doubt, fact, is_warning
from ..core.patches import Patches
from ..core.pieces import key_piece
from ..core.planes import plane_index
from ..core.survey import Survey
from ..core.types import Array
from .merger import Merger
from .model import ALONE
from .movement import moving
from .outliers import REACH, too_bright

_PLAINLY = 8  # standard deviations, which noise never reaches in a survey
_COHERENT = np.ones((1, 3, 3), bool)
_LINES = np.ones((1, 3, 1), bool), np.ones((1, 1, 3), bool)  # which a hot pixel does not fill
_MOVED = 0.002  # of all pixels
_MOVED_OF_LIT = 0.05  # or of those with any light, in a sparse scene
_BLOWN_IN_A_PICTURE = 0.001
_VALUES = 2_000_000  # pixels over all frames, on which a picture is searched for movement
_MISFIT = 0.02


class _Seen(NamedTuple):
    """Masks, as (patch, row, column)."""

    missing: Array
    blown: Array
    lit: Array
    disagreeing: Array
    overflowing: Array  # clipped in the longest frame, though a shorter one says it should not be


def review(bracket: Bracket, survey: Survey, merger: Merger) -> list[Note]:
    patches = Patches.joined(survey.patches)
    seen = _look(bracket, patches, merger)
    notes = []
    if seen.missing.any():
        share = percent(patches.share(seen.missing))
        notes.append(fact("missing", f"No frame has {share} of the pixels. They are NaN."))
    if patches.share(seen.blown) > (0 if merger.camera.linear else _BLOWN_IN_A_PICTURE):
        notes.append(doubt("clipped", (
            f"{percent(patches.share(seen.blown))} of the pixels clip in every frame, and are "
            "lower bounds. Add a shorter exposure."
        )))  # fmt: skip
    if merger.steer is not None:
        return notes
    note = (
        _disagreement(patches, seen, merger)
        if merger.camera.linear
        else _in_a_picture(bracket, survey, merger)
    )
    return [*notes, note] if note else notes


def clipped_share(bracket: Bracket, merger: Merger) -> float:
    """Of the pixels, how many clip in every frame."""
    patches = Patches.joined(merger.survey_of(bracket).patches)
    return patches.share(_look(bracket, patches, merger).blown)


def _in_a_picture(bracket: Bracket, survey: Survey, merger: Merger) -> Note | None:
    """By the ghost remover's own test, on the plane that shows most."""
    plane = merger.plane(key_piece(bracket, survey))
    readings, _ = plane.coarse(_VALUES, ALONE)
    share = float(moving(readings).mean())
    return _movement(share) if share > _MOVED else None


def _look(bracket: Bracket, patches: Patches, merger: Merger) -> _Seen:
    """Each plane's patches are read as one narrow picture."""
    placements, dark = placements_of(bracket, patches), bracket.sensor.dark
    height, width = patches.values.shape[2:4]
    masks = np.zeros((len(_Seen._fields), len(patches), height, width), bool)

    def as_picture(values: Array) -> Array:
        return values.swapaxes(0, 1).reshape(values.shape[1], -1, width, values.shape[-1])

    for plane in np.unique(patches.plane):
        own, placement = patches[patches.plane == plane], placements.get(plane)
        model = merger.model(plane_index(plane, bracket.further))
        frames = model.camera.without_dead_pixels(as_picture(own.values))
        model = model.meeting(frames)
        there = np.array(True) if placement is None else as_picture(covered(own, placement))
        readings = model.read(frames, there, ALONE)
        missing, blown = readings.missing, readings.blown
        if dark is not None:
            excess = dark.excess[:, own.places[0], own.places[1]]
            readings = model.with_dark(readings, as_picture(excess.swapaxes(0, 1)))
        if model.linear:
            resampled = placement is not None and bool(placement.resampled.any())
            if (pattern := bracket.sensor.pattern) is not None and placement is None:
                readings = readings._replace(
                    covered=readings.covered & own.measuring(pattern).reshape(-1, width, 3)
                )
            bright = too_bright(readings, model, resampled, _PLAINLY)
            if resampled:  # at a patch's rim, the test cannot see what interpolation drew on
                inner = np.zeros((height, width, 1), bool)
                inner[REACH:-REACH, REACH:-REACH] = True
                bright &= np.tile(inner, (len(own), 1, 1))
        else:
            bright = np.zeros(frames.shape, bool)
        longest = model.order[-1]
        found = (
            missing,
            blown,
            np.nan_to_num(readings.mean()) > _PLAINLY * np.sqrt(readings.mean_variance()),
            bright.any(0),
            bright[longest] & readings.clipped[longest],
        )
        masks[:, patches.plane == plane] = np.any(found, -1).reshape(len(found), -1, height, width)
    return _Seen(*masks)


def _disagreement(patches: Patches, seen: _Seen, merger: Merger) -> Note | None:
    """The likeliest cause: movement is coherent in space, and blooming overflows too."""
    share = patches.share(seen.disagreeing)
    coherent = patches.share(ndimage.binary_opening(seen.disagreeing, _COHERENT))
    streaks = [ndimage.binary_opening(seen.overflowing, line) for line in _LINES]
    blooming = patches.share(streaks[0] | streaks[1]) > share / 2
    if any(note.code in ("white", "copy") and is_warning(note) for note in merger.camera.notes):
        return None  # which has named the cause
    if not blooming and coherent > min(_MOVED, _MOVED_OF_LIT * patches.share(seen.lit)):
        return _movement(share)
    if (misfit := float(merger.camera.noise.misfit.max())) > _MISFIT:
        return doubt("movement", (
            f"The frames disagree by {misfit:.1%} beyond their noise, which points to movement, a "
            "drifting focus or uneven bleaching. The uncertainty is widened to match. If the "
            "frames were not aligned, align them."
        ))  # fmt: skip
    if not share:
        return None
    if merger.reject_outliers:
        return fact("outliers", f"Outliers were left out of {percent(share)} of the pixels.")
    cause = "blooming from full wells" if blooming else "cosmic rays or hot pixels"
    return doubt("outliers", (
        f"{percent(share)} of the pixels are outliers in some frame, which points to {cause}. "
        "Set reject_outliers to leave them out."
    ))  # fmt: skip


def _movement(share: float) -> Note:
    return doubt("movement", (
        f"The frames disagree in {percent(share)} of the pixels, which points to movement. "
        "See the ghost variance, and consider removing ghosts."
    ))  # fmt: skip


def percent(share: float) -> str:
    return (
        f"{share:.1%}"
        if share >= 0.001
        else f"{np.format_float_positional(100 * share, 1, fractional=False)}%"
    )
