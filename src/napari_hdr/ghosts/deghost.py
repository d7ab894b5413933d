"""Merging so that what moved is shown whole, and once."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from scipy import ndimage

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import is_huge, is_lazy, over_planes, with_channels
from ..core.progress import report
from ..core.settings import About, checked
from ..core.types import Array, Stack, floats
from ..merging.merge import merge
from ..merging.model import Model, Readings
from ..merging.result import GHOST_THRESHOLD, Merged, Steering, covered_by, ghost_variance, spans_of
from ..response.model import Response
from .reference import agreement, choose_reference
from .segments import choose_exposures, find_segments

_VALUES = 8_000_000  # pixels over all frames; ghosts are sought on a grid no finer than this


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
        model, rgb, spans, threshold = (
            self._model,
            self.bracket.rgb,
            self.bracket.spans,
            self._threshold,
        )

        def work(plane: Array) -> Array:
            frames = with_channels(plane, rgb)
            readings, step = _coarse(model, frames, spans_of(spans, frames))
            labels = find_segments(ghost_variance(readings)[..., 0], threshold).astype(np.int32)
            return labels.repeat(step, 0).repeat(step, 1)[: frames.shape[1], : frames.shape[2]]

        return over_planes(work, self.bracket.frames, rgb=rgb, lead=1, dtype=np.int32)


def _coarse(model: Model, frames: Array, spans: Array, alone: bool = False) -> tuple[Readings, int]:
    step = math.ceil(math.sqrt(frames[..., 0].size / _VALUES))
    covered = covered_by(spans[:, ::step], frames.shape[2])[:, :, ::step]
    # Judged `alone`, no frame is taken as clipped on another's word, which may be a mover's.
    return model.read(frames[:, ::step, ::step], covered, floats(0.5) if alone else None), step


@checked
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
    ] = 0.15,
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
    model, count = plain._model, len(bracket)
    report("Finding ghosts")
    if is_huge(bracket.frames, bracket.rgb):
        raise HdrError("The frames are too large to remove ghosts from. Crop them first.")
    if reference is not None and reference >= count:
        raise HdrError(f"There is no frame {reference}. The reference must be 0 to {count - 1}.")
    if paint is not None and np.shape(paint) != bracket.size:
        raise HdrError(f"The paint has the shape {np.shape(paint)}, but a frame {bracket.size}.")
    sample = bracket.samples[0]
    if reference is None and method == "reference":
        reference = choose_reference(_coarse(model, sample, spans_of(bracket.spans, sample))[0])
    labels = None if paint is None else np.array(paint)

    def steer(frames: Array, spans: Array) -> Steering:
        readings, step = _coarse(model, frames, spans, alone=method == "reference")
        if method == "segments":
            forced = choose_exposures(readings, 0.9 * model.to_radiance, threshold)
            trust = np.ones_like(forced)
        else:
            trust = agreement(readings, model.order.tolist(), reference or 0, tolerance)
            forced = np.zeros_like(trust)
        if labels is not None:
            _apply_paint(labels[::step, ::step], trust, forced)
        return Steering(trust, forced, step)

    single = not bracket.further and not is_lazy(bracket.frames)
    steering = steer(sample, spans_of(bracket.spans, sample)) if single else None
    return Deghosted(
        bracket,
        model,
        steer if steering is None else lambda *_: steering,
        unit=plain.unit,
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
