"""Aligning one plane: each frame against its neighbour, outwards from the reference."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import ndimage

from ..core.gaps import Gaps
from ..core.notes import Note, doubt, fact
from ..core.sensor import Flat
from ..core.threads import in_parallel
from ..core.types import Array
from .flow import Neighbours, find_flow
from .grey import GreyRange, pyramid, to_grey
from .mosaic import evened
from .motions import Link, Motion, any_move, displacement, translation, unmoved
from .mtb import find_shift
from .refine import find_motion

Method = Literal["auto", "mtb", "flow"]

CONFIDENT = 0.5  # a frame with less confidence follows its neighbour
# Pixels. Within this of a shift by whole pixels, resampling would blur a picture more than it
# corrects. In a measurement a far smaller move already shows beside the noise. Chosen by trial.
STILL_PICTURE = 0.25
STILL_MEASUREMENT = 0.05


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
        return self.flow is None and not any_move(self.matrices)

    def snapped(self, size: tuple[int, ...], within: float) -> "Pose":
        """Each motion as a shift by whole pixels, if that is `within` so many pixels of it.

        What that leaves undone joins the errors.
        """
        matrices = np.stack([_snapped(matrix, size, within) for matrix in self.matrices])
        undone = [displacement(rest, size) for rest in np.linalg.solve(matrices, self.matrices)]
        return replace(self, matrices=matrices, errors=np.hypot(self.errors, undone))


def _snapped(matrix: Array, size: tuple[int, ...], within: float) -> Array:
    whole = translation(np.rint(matrix[:2, 2]) + 0.0)  # adding zero turns −0 into 0
    return whole if displacement(np.linalg.solve(whole, matrix), size) < within else matrix


@dataclass(frozen=True, eq=False)
class Finder:
    """All that aligning a plane needs besides its frames."""

    method: Method
    reference: int
    motion: Motion
    tolerance: int
    max_shift: int
    times: Array
    names: tuple[str, ...]
    limits: GreyRange
    still: float  # pixels, within which a motion counts as a shift by whole ones
    mosaic: bool
    gaps: Gaps
    flat: Flat | None

    def find(self, frames: Array) -> Pose:
        """`frames` has the axes (exposure, row, column, colour)."""
        pyramids = [pyramid(to_grey(frame, *self.limits)) for frame in self._scene(frames)]
        pairs = self._outwards()
        links = in_parallel(lambda pair: self._link(pyramids, pair), pairs)
        pose = _chained(pairs, links).snapped(frames.shape[1:3], self.still)
        unsure = [self.names[p.new] for p, link in zip(pairs, links) if link.confidence < CONFIDENT]
        pose = replace(pose, notes=_unsure_notes(unsure, others_moved=any_move(pose.matrices)))
        if self.method != "flow":
            return pose
        flow, step = find_flow(pyramids, pose.matrices, pairs, self.times)
        return replace(pose, flow=flow, flow_step=step)

    @property
    def _order(self) -> list[int]:
        """Frame numbers from the shortest exposure to the longest."""
        return np.argsort(self.times, kind="stable").tolist()

    def _outwards(self) -> list[Neighbours]:
        """From the reference down to the darkest frame, and then up to the lightest."""
        order = self._order
        at = order.index(self.reference)
        return [Neighbours(*pair) for pair in (*pairwise(order[at::-1]), *pairwise(order[at:]))]

    def _link(self, pyramids: list[list[Array]], pair: Neighbours) -> Link:
        """From the known frame to the new one."""
        known, new = pyramids[pair.known], pyramids[pair.new]
        if self.method == "mtb":
            return find_shift(known, new, self.tolerance, self.max_shift)
        if self._order.index(pair.new) < self._order.index(pair.known):
            return find_motion(light=known, dark=new, motion=self.motion)
        backwards = find_motion(light=new, dark=known, motion=self.motion)
        return backwards._replace(matrix=np.linalg.inv(backwards.matrix))

    def _scene(self, frames: Array) -> list[Array]:
        """Without what belongs to the sensor, which stays put and would hold the frames still."""
        frames = self.gaps.blanked(frames)
        if self.flat is not None:
            black = self.flat.rough_black
            evenly_lit = black + (frames - black) / self.flat.sensitivity(black)
            frames = np.where(frames < self.limits.white, evenly_lit, frames)
        scene = [evened(frame) for frame in frames] if self.mosaic else list(frames)
        filled = [_filled(frame) for frame in scene]
        if self.gaps.padding:  # blanking made floats of a picture's 8 bits
            return [frame.astype(np.uint8) for frame in filled]
        return filled


def _chained(pairs: list[Neighbours], links: list[Link]) -> Pose:
    """Each frame's motion from the reference. It is as sure as the weakest link on the way."""
    count = len(pairs) + 1
    matrices = unmoved(count)
    confidence = np.ones(count)
    errors = np.zeros(count)
    for (known, new), link in zip(pairs, links):
        confidence[new] = min(link.confidence, confidence[known])
        if link.confidence < CONFIDENT:
            link = Link(np.eye(3), 0.0)
        matrices[new] = link.matrix @ matrices[known]
        errors[new] = np.hypot(link.error, errors[known])
    return Pose(matrices, confidence, errors)


def _filled(frame: Array) -> Array:
    """Each missing pixel takes the nearest that is there, so that a gap has no edge."""
    if frame.dtype.kind != "f":
        return frame
    missing = np.isnan(frame).any(-1)
    if not missing.any():
        return frame
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return frame[tuple(nearest)]


def _unsure_notes(names: list[str], others_moved: bool) -> tuple[Note, ...]:
    """On a tripod or a fixed stage, a frame that is left alone is in the right place."""
    if not names:
        return ()
    listed = ", ".join(names)
    if not others_moved:
        text = f"There is too little to align by in {listed}. Nothing was moved."
        return (fact("unaligned", text),)
    text = (
        f"There is too little to align by in {listed}, so each follows its neighbour. "
        "If edges look doubled, correct its shift by hand, or leave it out."
    )
    return (doubt("unaligned", text),)
