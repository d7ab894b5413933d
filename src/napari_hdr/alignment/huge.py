"""Aligning frames that are too large to hold, by a reduced copy of them."""

from dataclasses import replace

import numpy as np

from ..core.bracket import Bracket
from ..core.filters import factor_for
from ..core.notes import Note, doubt, fact
from ..core.planes import with_channels
from ..core.tiles import reduced
from ..core.types import Array
from .motions import displacement, translation
from .pose import Finder, Pose

_SIDE = 2048  # of the reduced copy
_FINEST = 0.05  # of its pixels; a smaller move cannot be told from none


def pose_of_huge(bracket: Bracket, finder: Finder) -> Pose:
    """Of the plane that shows most. Every method gives the `motion`, as "auto" does."""
    count = len(bracket)
    if finder.mosaic or finder.gaps or finder.flat is not None:
        note = doubt("too-large", (
            "Frames this large are not aligned if they have a mosaic, gaps or a flat field. They "
            "are left as they are. If the camera moved, crop them first."
        ))  # fmt: skip
        unmoved = np.tile(np.eye(3), (count, 1, 1))
        return Pose(unmoved, np.eye(count)[finder.reference], np.zeros(count), notes=(note,))
    step = factor_for(bracket.size, _SIDE)
    height, width = (side // step * step for side in bracket.size)
    plane = bracket.frames[:, *bracket.survey.key_index, :height, :width]
    small = np.stack([_in_its_type(reduced(frame, step), frame.dtype) for frame in plane])
    pose = replace(finder, method="auto", still=0).find(with_channels(small, bracket.rgb))

    enlarging = translation(np.full(2, (step - 1) / 2)) @ np.diag([step, step, 1.0])
    matrices = enlarging @ pose.matrices @ np.linalg.inv(enlarging)
    still = max(finder.still, _FINEST * step)
    snapped = np.stack([replace(finder, still=still).snapped(m, bracket.size) for m in matrices])
    slips = [displacement(matrix, bracket.size) for matrix in np.linalg.solve(snapped, matrices)]
    notes = *pose.notes, _note(bracket, step, bool((snapped != np.eye(3)).any()))
    return Pose(snapped, pose.confidence, np.hypot(step * pose.errors, slips), notes=notes)


def _in_its_type(image: Array, dtype: np.dtype) -> Array:
    return (image + 0.5 if dtype.kind == "u" else image).astype(dtype)


def _note(bracket: Bracket, step: int, moved: bool) -> Note:
    text = f"The frames are so large that their motion was sought in a copy {step} times smaller."
    if bracket.further and moved:
        cure = "All planes share one plane's. If they moved apart, align each by itself."
        return doubt("too-large", f"{text} {cure}")
    return fact("too-large", text)
