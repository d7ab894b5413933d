"""Aligning one plane: each frame against its neighbour, outwards from the reference."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..core.gaps import Gaps
from ..core.notes import Note, doubt, fact
from ..core.sensor import Flat
from ..core.threads import in_parallel
from ..core.types import Array
from .flow import find_flow
from .grey import pyramid, to_grey
from .mosaic import evened
from .motions import displacement, translation
from .mtb import find_shift
from .refine import Link, find_motion

CONFIDENT = 0.5
# Pixels. Within this of a shift by whole pixels, resampling would blur a picture more than it
# corrects. In a measurement a far smaller move already shows beside the noise.
STILL_PICTURE, STILL_MEASUREMENT = 0.25, 0.05


@dataclass(frozen=True, eq=False)
class Pose:
    """How one plane's frames lie against the reference."""

    matrices: Array
    confidence: Array
    errors: Array  # pixels
    flow: Array | None = None
    flow_step: int = 1
    notes: tuple[Note, ...] = ()

    @property
    def still(self) -> bool:
        return self.flow is None and bool((self.matrices == np.eye(3)).all())


@dataclass(frozen=True, eq=False)
class Finder:
    """All that aligning a plane needs besides its frames."""

    method: str
    reference: int
    motion: str
    tolerance: int
    max_shift: int
    times: Array
    names: tuple[str, ...]
    limits: tuple[float, float]  # the values that become 0 and 255 in grey
    still: float
    mosaic: bool
    gaps: Gaps
    flat: Flat | None

    def find(self, frames: Array) -> Pose:
        """`frames` has the axes (exposure, row, column, colour)."""
        pyramids = [pyramid(to_grey(frame, *self.limits)) for frame in self._scene(frames)]
        order = np.argsort(self.times, kind="stable").tolist()
        at = order.index(self.reference)
        links = [*pairwise(order[at::-1]), *pairwise(order[at:])]

        def between(link: tuple[int, int]) -> Link:
            known, new = (pyramids[n] for n in link)
            if self.method == "mtb":
                return find_shift(known, new, self.tolerance, self.max_shift)
            if order.index(link[1]) < at:
                return find_motion(known, new, self.motion)
            found = find_motion(new, known, self.motion)
            return found._replace(matrix=np.linalg.inv(found.matrix))

        count, unsure = len(frames), []
        matrices, confidence, errors = (
            np.tile(np.eye(3), (count, 1, 1)),
            np.ones(count),
            np.zeros(count),
        )
        for (known, new), found in zip(links, in_parallel(between, links)):
            confidence[new] = min(found.confidence, confidence[known])
            if found.confidence < CONFIDENT:
                found = Link(np.eye(3), 0.0)
                unsure.append(self.names[new])
            matrices[new] = found.matrix @ matrices[known]
            errors[new] = np.hypot(found.error, errors[known])
        size = frames.shape[1:3]
        snapped = np.stack([self.snapped(matrix, size) for matrix in matrices])
        errors = np.hypot(
            errors, [displacement(m, size) for m in np.linalg.solve(snapped, matrices)]
        )
        matrices = snapped
        notes = _unsure_notes(unsure, others_moved=bool((matrices != np.eye(3)).any()))
        if self.method != "flow":
            return Pose(matrices, confidence, errors, notes=notes)
        flow, step = find_flow(pyramids, matrices, links, self.times)
        return Pose(matrices, confidence, errors, flow, step, notes)

    def _scene(self, frames: Array) -> list[Array]:
        """Without what belongs to the sensor, which stays put and would hold the frames still."""
        frames = self.gaps.blanked(frames)
        if self.flat is not None:
            black = self.flat.rough_black
            evenly_lit = black + (frames - black) / self.flat.sensitivity(black)
            frames = np.where(frames < self.limits[1], evenly_lit, frames)
        scene = [evened(frame) for frame in frames] if self.mosaic else list(frames)
        filled = [_filled(frame) for frame in scene]
        return [frame.astype(np.uint8) for frame in filled] if self.gaps.padding else filled

    def snapped(self, matrix: Array, size: tuple[int, ...]) -> Array:
        """A shift by whole pixels, if the motion is near enough to one."""
        whole = translation(np.rint(matrix[:2, 2]) + 0.0)
        return whole if displacement(np.linalg.solve(whole, matrix), size) < self.still else matrix


def _filled(frame: Array) -> Array:
    """Each missing pixel takes the nearest that is there, so that a gap has no edge."""
    if frame.dtype.kind != "f" or not (missing := np.isnan(frame).any(-1)).any():
        return frame
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return frame[tuple(nearest)]


def _unsure_notes(names: list[str], others_moved: bool) -> tuple[Note, ...]:
    """On a tripod or a fixed stage, a frame that is left alone is in the right place."""
    if not names:
        return ()
    listed = ", ".join(names)
    if not others_moved:
        return (
            fact("unaligned", f"There is too little to align by in {listed}. Nothing was moved."),
        )
    return (doubt("unaligned", (
        f"There is too little to align by in {listed}, so each follows its neighbour. "
        "If edges look doubled, correct its shift by hand, or leave it out."
    )),)  # fmt: skip
