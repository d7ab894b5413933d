"""Aligning a bracket: each frame against its neighbour, outwards from the reference."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import is_huge
from ..core.progress import report
from ..core.settings import About, checked
from ..core.threads import in_parallel
from ..core.types import Array
from .flow import find_flow
from .grey import grey_range, pyramid, to_grey
from .mtb import find_shift
from .refine import Motion, displacement, find_motion
from .result import Alignment

_STILL = 0.25  # pixels; resampling would blur more than so small a move corrects


@checked
def align(
    bracket: Bracket,
    method: Annotated[
        Literal["auto", "mtb", "flow"],
        About(
            "'auto': sub-pixel, with rotation. 'mtb': whole pixels. 'flow': local too.", common=True
        ),
    ] = "auto",
    reference: Annotated[
        int | None, About("The frame that stays put, from 0. By default the middle one.", 0, 999)
    ] = None,
    *,
    motion: Annotated[Motion, About("What the camera may have done, except for 'mtb'.")] = "rigid",
    tolerance: Annotated[
        int, About("Levels of 255 around the threshold that the bitmaps exclude.", 0, 64)
    ] = 4,
    max_shift: Annotated[
        int, About("The largest shift between neighbours that 'mtb' looks for.", 1, 1024)
    ] = 128,
) -> Alignment:
    """Find how the camera moved. A frame is moved only on evidence.

    Examples
    --------
    >>> scene = np.kron(np.random.default_rng(0).random((20, 20)), np.ones((8, 8)))
    >>> frames = np.uint8([100 * scene, 250 * np.roll(scene, (3, -2), (0, 1))])
    >>> hdr.align(hdr.Bracket(frames, [1, 8]), "mtb", reference=0).shifts[1]
    array([ 3., -2.])
    """
    report("Aligning")
    order, count = bracket.order.tolist(), len(bracket)
    reference = order[count // 2] if reference is None else int(reference)
    if reference >= count:
        raise HdrError(f"There is no frame {reference}. The reference must be 0 to {count - 1}.")
    matrices, confidence = np.tile(np.eye(3), (count, 1, 1)), np.ones(count)
    if is_huge(bracket.frames, bracket.rgb):
        note = "The frames are too large to align, and are left as they are."
        return Alignment(matrices, np.eye(count)[reference], reference, bracket, notes=(note,))

    plane = bracket.samples[0]
    limits = grey_range(plane, bracket.white) if plane.dtype != np.uint8 else (0, 255)
    pyramids = [pyramid(to_grey(frame, *limits)) for frame in plane]
    at = order.index(reference)
    links = [*pairwise(order[at::-1]), *pairwise(order[at:])]

    def between(link: tuple[int, int]) -> tuple[Array, float]:
        known, new = (pyramids[n] for n in link)
        if method == "mtb":
            return find_shift(known, new, tolerance, max_shift)
        if order.index(link[1]) < at:
            return find_motion(known, new, motion)
        matrix, sureness = find_motion(new, known, motion)
        return np.linalg.inv(matrix), sureness

    notes = []
    for (known, new), (matrix, sureness) in zip(links, in_parallel(between, links)):
        confidence[new] = min(sureness, confidence[known])
        matrices[new] = matrix @ matrices[known] if sureness >= 0.5 else matrices[known]
        if sureness < 0.5:
            name, neighbour = bracket.names[new], bracket.names[known]
            notes.append(f"{name} gives too little evidence to align, and follows {neighbour}.")
    matrices[[displacement(matrix, bracket.size) < _STILL for matrix in matrices]] = np.eye(3)
    if bracket.further and (matrices != np.eye(3)).any():
        notes.append("The motion was found in the stack's middle plane, and is applied to all.")
    flow, step = (
        find_flow(pyramids, matrices, links, bracket.times) if method == "flow" else (None, 1)
    )
    return Alignment(
        matrices,
        confidence,
        reference,
        bracket,
        tolerance,
        flow=flow,
        flow_step=step,
        notes=tuple(notes),
    )
