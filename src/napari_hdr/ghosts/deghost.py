"""Merging so that what moved is shown whole, and once."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from scipy import ndimage

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.pieces import Piece, key_piece, over_pieces
from ..core.planes import Index, is_huge, is_lazy
from ..core.progress import report
from ..core.settings import About, stage
from ..core.tiles import shared_by_tiles
from ..core.types import Array, Stack
from ..merging.merge import merge
from ..merging.merger import Plane
from ..merging.model import ALONE
from ..merging.movement import TOLERANCE
from ..merging.result import Merged
from ..merging.steering import Steering
from ..merging.variance import GHOST_THRESHOLD, ghost_variance
from ..response.model import Response
from .grid import coarse
from .reference import agreement, choose_reference
from .segments import choose_exposures, find_segments

_VALUES = 8_000_000  # pixels over all frames; ghosts are sought on a grid no finer than this
_PLANES_KEPT = 2


@dataclass(frozen=True, eq=False, repr=False)
class Deghosted(Merged):
    """A `Merged` with ghosts removed.

    Attributes
    ----------
    reference
        The frame whose instant is shown, for the method "reference".
    segments
        A label for each region that moved.
    """

    reference: int | None = field(default=None, kw_only=True)
    _threshold: float = field(default=GHOST_THRESHOLD, kw_only=True)

    @cached_property
    def segments(self) -> Stack:
        merger, threshold, bracket = self.merger, self._threshold, self.bracket
        kept: dict[Index, tuple[Array, int]] = {}

        def find(piece: Piece) -> tuple[Array, int]:
            readings, step = coarse(merger.plane(piece), bracket, _VALUES)
            return find_segments(ghost_variance(readings)[..., 0], threshold), step

        def work(piece: Piece) -> Array:
            labels, step = shared_by_tiles(kept, piece.index, lambda: find(piece), 1)
            cells = np.ix_(*(np.arange(part.start, part.stop) // step for part in piece.area))
            return labels[cells].astype(np.int32)[..., None]

        tiled = is_huge(bracket.frames, bracket.rgb)
        return over_pieces(work, bracket, depth=1, dtype=np.int32, tiled=tiled)


@stage("ghosts")
def deghost(
    bracket: Bracket,
    response: Response | None = None,
    method: Annotated[
        Literal["reference", "segments"],
        About("Agree with one frame, or take the chapter's one exposure a region.", common=True),
    ] = "reference",
    *,
    reference: Annotated[
        int | None,
        About("The frame whose instant is shown. By default the best exposed.", 0, 999, True),
    ] = None,
    tolerance: Annotated[
        float, About("The share by which frames may differ, beyond noise, for 'reference'.", 0, 2)
    ] = TOLERANCE,
    threshold: Annotated[
        float, About("The variance above which a region is a segment.", 0.001, 10)
    ] = GHOST_THRESHOLD,
    paint: Array | None = None,
    **merge_settings: Any,
) -> Deghosted:
    """Merge an aligned bracket, leaving out what the frames disagree on.

    `paint` is a label image of one plane. Label k takes a region from frame k − 1, and any label
    above the number of frames erases a false ghost, so that all frames are merged there.
    """
    plain = merge(bracket, response, **merge_settings)
    count = len(bracket)
    report("Finding ghosts")
    if reference is not None and reference >= count:
        raise HdrError(f"There is no frame {reference}. The reference must be 0 to {count - 1}.")
    if paint is not None and np.shape(paint) != bracket.size:
        raise HdrError(f"The paint has the shape {np.shape(paint)}, but a frame {bracket.size}.")
    key_plane = plain.merger.plane(key_piece(bracket))
    if reference is None and method == "reference":
        reference = choose_reference(coarse(key_plane, bracket, _VALUES // 4, ALONE)[0])
    labels = None if paint is None else np.array(paint)

    # Only a huge plane is read from the bracket again. Else a lazy one need not travel with this.
    source = bracket if is_huge(bracket.frames, bracket.rgb) else None

    def steer(plane: Plane) -> Steering:
        model = plane.model
        # No frame is taken as clipped on another's word, which may be a mover's.
        readings, step = coarse(plane, source, _VALUES, ALONE if method == "reference" else None)
        if method == "segments":
            limits = 0.9 * (model.to_radiance * model.camera.span).min((1, 2, 3))
            forced = choose_exposures(readings, limits, threshold)
            trust = np.ones_like(forced)
        else:
            trust = agreement(readings, model.order.tolist(), reference or 0, tolerance)
            forced = np.zeros_like(trust)
        if labels is not None:
            _apply_paint(labels[::step, ::step], trust, forced)
        return Steering(trust, forced, step)

    is_tiled = source is not None
    is_single = not bracket.further and (is_tiled or not is_lazy(bracket.frames))
    kept = {key_plane.piece.index: steer(key_plane)} if is_single else {}

    def steer_once(plane: Plane) -> Steering:
        if not (is_tiled or is_single):
            return steer(plane)
        return shared_by_tiles(kept, plane.piece.index, lambda: steer(plane), _PLANES_KEPT)

    return Deghosted(
        bracket,
        replace(plain.merger, steer=steer_once),
        unit=plain.unit,
        record=plain.record,
        reference=reference if method == "reference" else None,
        _threshold=threshold,
    )


def _apply_paint(labels: Array, trust: Array, forced: Array) -> None:
    for label in np.unique(labels[labels > 0]):
        inside = labels == label
        share = np.maximum(ndimage.uniform_filter(inside.astype(np.float32), 5), inside).clip(0, 1)
        share[(labels > 0) & ~inside] = 0
        forced *= 1 - share
        if label <= len(forced):
            forced[label - 1] += share
        else:
            trust[:, inside] = 1
