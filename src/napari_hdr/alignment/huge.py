"""Aligning frames that are too large to hold, by a reduced copy of them."""

from dataclasses import replace

import numpy as np

from ..core.bracket import Bracket
from ..core.filters import factor_for
from ..core.notes import Note, doubt, fact
from ..core.planes import with_channels
from ..core.tiles import reduced
from ..core.types import Array
from .motions import any_move, enlargement, from_grid, unmoved
from .pose import Finder, Pose

_SIDE = 2048  # of the reduced copy
_FINEST = 0.05  # of its pixels; a smaller move cannot be told from none. Chosen by trial.


def pose_of_huge(bracket: Bracket, finder: Finder) -> Pose:
    """Of the plane that shows most. Every method gives the `motion`, as "auto" does."""
    if finder.mosaic or finder.gaps or finder.flat is not None:
        return _left_alone(len(bracket), finder.reference)
    step = factor_for(bracket.size, _SIDE)
    small = replace(finder, method="auto", still=0).find(_reduced_frames(bracket, step))
    matrices = from_grid(small.matrices, enlargement(step))
    enlarged = Pose(matrices, small.confidence, step * small.errors)
    pose = enlarged.snapped(bracket.size, within=max(finder.still, _FINEST * step))
    return replace(pose, notes=(*small.notes, _note(bracket, step, any_move(pose.matrices))))


def _left_alone(count: int, reference: int) -> Pose:
    text = (
        "Frames this large are not aligned if they have a mosaic, gaps or a flat field. They "
        "are left as they are. If the camera moved, crop them first."
    )
    confidence = np.zeros(count)
    confidence[reference] = 1
    return Pose(unmoved(count), confidence, np.zeros(count), notes=(doubt("too-large", text),))


def _reduced_frames(bracket: Bracket, step: int) -> Array:
    """(exposure, row, column, colour), in the frames' own type, and of whole blocks only."""
    height, width = (side // step * step for side in bracket.size)
    plane = bracket.frames[:, *bracket.survey.key_index, :height, :width]
    rounding = 0.5 if plane.dtype.kind == "u" else 0
    small = [(reduced(frame, step) + rounding).astype(plane.dtype) for frame in plane]
    return with_channels(np.stack(small), bracket.rgb)


def _note(bracket: Bracket, step: int, moved: bool) -> Note:
    text = f"The frames are so large that their motion was sought in a copy {step} times smaller."
    if bracket.further and moved:
        cure = "All planes share one plane's. If they moved apart, align each by itself."
        return doubt("too-large", f"{text} {cure}")
    return fact("too-large", text)
