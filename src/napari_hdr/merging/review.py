"""The notes that a merge gives on its pixels."""

import numpy as np
from scipy import ndimage

from ..core.bracket import Bracket
from ..core.notes import Note, doubt, fact, is_warning
from ..core.patches import Patches
from ..core.pieces import key_piece
from .merger import Merger
from .movement import moving
from .readings import ALONE
from .seen import Seen, look

# What is worth a note. All were chosen by trial.
_MOVED = 0.002  # of all pixels
_MOVED_OF_LIT = 0.05  # or of those with any light, in a sparse scene
_BLOWN_IN_A_PICTURE = 0.001  # of all pixels; for a linear sensor, any at all
_MISFIT = 0.02  # of the signal, by which frames disagree beyond their noise

_VALUES = 2_000_000  # pixels over all frames, on which a picture is searched for movement
# Shapes within a patch. Movement fills a square, blooming a line, and a hot pixel neither.
_SQUARE = np.ones((1, 3, 3), bool)
_COLUMN = np.ones((1, 3, 1), bool)
_ROW = np.ones((1, 1, 3), bool)


def review(bracket: Bracket, merger: Merger) -> list[Note]:
    patches = _patches(bracket, merger)
    seen = look(bracket, patches, merger)
    notes = [_on_missing(patches, seen), _on_clipping(patches, seen, merger)]
    if merger.steer is None:  # else the ghosts have been removed
        if merger.camera.linear:
            notes.append(_on_disagreement(patches, seen, merger))
        else:
            notes.append(_on_movement_in_a_picture(bracket, merger))
    return [note for note in notes if note is not None]


def clipped_share(bracket: Bracket, merger: Merger) -> float:
    """Of the pixels, how many clip in every frame."""
    patches = _patches(bracket, merger)
    return patches.share(look(bracket, patches, merger).blown)


def percent(share: float) -> str:
    """To a tenth of a percent, or below that to one significant digit."""
    if share >= 0.001:
        return f"{share:.1%}"
    return f"{np.format_float_positional(100 * share, 1, fractional=False)}%"


def _patches(bracket: Bracket, merger: Merger) -> Patches:
    return Patches.joined(merger.survey_of(bracket).patches)


def _on_missing(patches: Patches, seen: Seen) -> Note | None:
    if not seen.missing.any():
        return None
    share = patches.share(seen.missing)
    return fact("missing", f"No frame has {percent(share)} of the pixels. They are NaN.")


def _on_clipping(patches: Patches, seen: Seen, merger: Merger) -> Note | None:
    share = patches.share(seen.blown)
    harmless = 0 if merger.camera.linear else _BLOWN_IN_A_PICTURE
    if share <= harmless:
        return None
    return doubt("clipped", (
        f"{percent(share)} of the pixels clip in every frame, and are "
        "lower bounds. Add a shorter exposure."
    ))  # fmt: skip


def _on_movement_in_a_picture(bracket: Bracket, merger: Merger) -> Note | None:
    """By the ghost remover's own test, on the plane that shows most."""
    plane = merger.plane(key_piece(bracket, merger.survey_of(bracket)))
    share = float(moving(plane.coarse(_VALUES, ALONE).readings).mean())
    return _movement(share) if share > _MOVED else None


def _on_disagreement(patches: Patches, seen: Seen, merger: Merger) -> Note | None:
    """A linear sensor's, with its likeliest cause."""
    if any(note.code in ("white", "copy") and is_warning(note) for note in merger.camera.notes):
        return None  # which has named the cause
    share = patches.share(seen.disagreeing)

    in_columns = ndimage.binary_opening(seen.overflowing, _COLUMN)
    in_rows = ndimage.binary_opening(seen.overflowing, _ROW)
    blooming = patches.share(in_columns | in_rows) > share / 2

    coherent = patches.share(ndimage.binary_opening(seen.disagreeing, _SQUARE))
    if not blooming and coherent > min(_MOVED, _MOVED_OF_LIT * patches.share(seen.lit)):
        return _movement(share)

    misfit = float(merger.camera.noise.misfit.max())
    if misfit > _MISFIT:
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
