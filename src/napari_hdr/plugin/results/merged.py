"""The layers of a merge, by any method."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from ...core.colour import luminance
from ...core.planes import Index
from ...core.types import Array, Stack
from ...ghosts.deghost import Deghosted
from ...merging.errors import luminance_sigma
from ...merging.fusion import Fused
from ...merging.luma_chroma import LumaChroma
from ...merging.result import Merged
from ...merging.sketch import relative, sketch_of
from ..place import Place
from ..specs import Spec
from ..types import Options
from .later import later
from .radiance import missing_spec, radiance_spec

_OF_FUSION = "contrast", "saturation", "exposedness", "weights"  # each is an attribute of `Fused`
MERGE_KINDS = (
    *_OF_FUSION,
    "luminance",
    "chrominance",
    "ghost-variance",
    "uncertainty",
    "relative-uncertainty",
    "snr",
    "contribution",
    "lower-bound",
    "segments",
    "radiance",
    "missing",
    "error",
)


def merge_specs(
    merged: Merged | LumaChroma | Fused, place: Place, *, shown: bool = True
) -> list[Spec]:
    """Every layer that it has to show. Only the radiance, if it has any, can be `shown`."""
    if isinstance(merged, Fused):
        return [_fusion_spec(merged, kind, place) for kind in _OF_FUSION]
    radiance = radiance_spec(merged, place, shown=shown)
    if isinstance(merged, LumaChroma):
        return [
            Spec("chrominance", merged.chrominance[..., 0], place, key="U"),
            Spec("chrominance", merged.chrominance[..., 1], place, key="V"),
            Spec("luminance", merged.luminance, place),
            radiance,
        ]
    specs = _diagnostics(merged, place)
    if isinstance(merged, Deghosted):
        segments = later(lambda: merged.segments, merged.bracket, np.int32)
        specs.append(Spec("segments", segments, place, type="labels"))
    specs.append(radiance)
    if any(note.code == "missing" for note in merged.notes):
        specs.append(missing_spec(merged.radiance, merged.bracket.rgb, place))
    return specs


def _fusion_spec(fused: Fused, kind: str, place: Place) -> Spec:
    data = later(partial(getattr, fused, kind), fused.bracket, each=True)
    return Spec(kind, data, place, each=True)


def _diagnostics(merged: Merged, place: Place) -> list[Spec]:
    """What says how far the radiance can be trusted. Each is grey, and stands in with a sketch."""
    bracket = merged.bracket

    def spec(
        kind: str,
        whole: Callable[[], Stack],
        dtype: DTypeLike = np.float32,
        *,
        each: bool = False,
        sketch_scale: float = 1,
        look: Options | None = None,
    ) -> Spec:
        def coarse(index: Index | None) -> Array | None:
            sketch = sketch_of(merged, index)
            if sketch is None:
                return None
            return getattr(sketch, kind.replace("-", "_")) * sketch_scale

        data = later(whole, bracket, dtype, each=each, coarse=coarse)
        return Spec(kind, data, place, each=each, look=look or {})

    def weights() -> Stack:
        return merged.weights.mean(-1) if bracket.rgb else merged.weights

    def sigma() -> Stack:
        return luminance_sigma(merged.uncertainty, bracket.rgb)

    def percent() -> Stack:
        return 100 * relative(sigma(), luminance(merged.radiance, bracket.rgb))

    by_frame = {"colormap": "turbo", "colorbar": True, "contrast_limits": (0, len(bracket) - 1)}
    return [
        spec("weights", weights, each=True),
        spec("ghost-variance", lambda: merged.ghost_variance),
        spec("uncertainty", sigma),
        spec("relative-uncertainty", percent, sketch_scale=100),
        spec("snr", lambda: merged.snr),
        spec("contribution", lambda: merged.contribution, np.uint16, look=by_frame),
        spec("lower-bound", lambda: merged.lower_bound, bool),
    ]
