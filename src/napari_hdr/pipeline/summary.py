"""A run in a few plain lines."""

import numpy as np

from ..alignment.motions import displacement
from ..core.colour import is_rgb
from ..core.planes import sample_planes, thinned
from ..core.units import CANDELAS
from ..formats.stored import Stored
from ..lens.correction import LensCorrected
from ..merging.fusion import Fused
from ..merging.measure import illuminance
from ..merging.result import Merged
from ..merging.review import clipped_share, percent
from ..merging.sketch import sketch_of
from ..metrics.single import dynamic_range
from .run import Run

_STOPS_IN_AN_ORDER = np.log2(10)
_STILL = 0.05  # px, below which a shift would be printed as 0.0


def summary(result: Run) -> list[str]:
    """The frames, the scene's range, the largest shift and the share that clipped."""
    merged = result.merged
    if not isinstance(merged, Merged):
        return [_frames(result), _shift(result)]
    lines = [_frames(result), f"{_shift(result)} {_clipping(merged)}"]
    fisheye = result.lens_corrected
    if fisheye and fisheye.view and merged.unit == CANDELAS:
        lines.append(_illuminance(fisheye))
    if result.recipe["output"]["uncertainty"]:
        lines.append(_uncertainty(merged))
    return lines


def _frames(result: Run) -> str:
    count = len(result.bracket)
    if isinstance(result.merged, Fused):
        return f"{count} frames were fused."
    plane = sample_planes(result.radiance, rgb=result.bracket.rgb)[0]
    stops = _STOPS_IN_AN_ORDER * dynamic_range(thinned(plane))
    return f"{count} frames gave a range of {stops:.1f} stops. Unit: {result.merged.unit}."


def _shift(result: Run) -> str:
    if result.alignment is None:
        return "Not aligned."
    largest = max(displacement(matrix, result.bracket.size) for matrix in result.alignment.matrices)
    if largest >= _STILL or result.alignment.flow is not None:
        return f"Largest shift: {largest:.1f} px."
    # In a time-lapse these are one time point's matrices, and a note speaks of the others.
    return "No frame moved." if result.aligned.placements is None else "Aligned plane by plane."


def _clipping(merged: Merged) -> str:
    share = clipped_share(merged.bracket, merged.merger)
    return f"Clipped: {percent(share)}." if share else "Nothing clipped."


def _illuminance(fisheye: LensCorrected) -> str:
    """Of a stack, the middle plane's. Its uncertainty would take long, and is for Measure."""
    plane = sample_planes(fisheye.radiance, rgb=is_rgb(fisheye.radiance))[0]
    return f"Illuminance at the lens: {illuminance(Stored(plane, view=fisheye.view)):.4g} lx."


def _uncertainty(merged: Merged) -> str:
    sketch = sketch_of(merged)
    shares = np.empty(0) if sketch is None else sketch.relative_uncertainty
    if not np.isfinite(shares).any():
        return "Point at a pixel for its uncertainty."
    return f"A typical pixel is uncertain by {percent(float(np.nanmedian(shares)))}."
