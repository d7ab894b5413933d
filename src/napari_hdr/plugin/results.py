"""The layers that show each stage's result."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..alignment.result import Alignment
from ..checks.bracket import COVERAGE, coverage, shown_white
from ..core.bracket import Bracket
from ..core.colour import is_rgb, luminance
from ..core.display import arrows
from ..core.fisheye import view_of
from ..core.planes import Index, is_huge, is_lazy
from ..core.types import Array, Stack
from ..flare.remove import Deflared
from ..formats.pictures import quantised
from ..formats.stored import SHARED, UNCERTAINTY, Stored
from ..ghosts.deghost import Deghosted
from ..lens.correction import LensCorrected
from ..merging.errors import luminance_sigma
from ..merging.fusion import Fused
from ..merging.luma_chroma import LumaChroma
from ..merging.result import Merged
from ..merging.sketch import SIDE, relative, sketch_of
from ..response.model import Response
from ..tonemapping.tonemap import Picture
from .deferred import Coarse, Deferred
from .place import Place
from .specs import Spec

LENS_KINDS = "vignetting", "circle", "lens"
MERGE_KINDS = (
    "weights",
    "ghost-variance",
    "uncertainty",
    "relative-uncertainty",
    "snr",
    "contribution",
    "lower-bound",
    "missing",
    "luminance",
    "chrominance",
    "contrast",
    "saturation",
    "exposedness",
    "segments",
    "radiance",
    "deflared",
    "flare",
    "hot-pixels",
    "error",
    *LENS_KINDS,
)
TONE_KINDS = (
    "base", "detail", "adaptation", "chosen-scale", "attenuation", "frameworks", "noise", "cones",
    "rods", "contrast-response",
)  # fmt: skip


def later(
    kind: str,
    compute: Callable[[], Stack],
    bracket: Bracket,
    place: Place,
    dtype: Any = np.float32,
    coarse: Callable[[Index | None], Array | None] | None = None,
    **options: Any,
) -> Spec:
    """A hidden grey layer of the bracket's size, computed when it is first shown."""
    shape = bracket.further + bracket.size
    if options.get("each"):
        shape = (len(bracket), *shape)
    small = Coarse(coarse, len(bracket.further)) if coarse else None
    return Spec(kind, Deferred(compute, shape, dtype, bracket.frames.size, small), place, **options)


def frames_spec(
    bracket: Bracket, place: Place, kind: str = "exposures", shown: bool = True, **facts: Any
) -> Spec:
    gamma = (
        0.45
        if bracket.frames.dtype != np.uint8 and (bracket.sensor.linear or not bracket.rgb)
        else 1
    )
    look = {"contrast_limits": (bracket.sensor.black or 0, shown_white(bracket)), "gamma": gamma}
    return Spec(
        kind,
        bracket.frames,
        place,
        bracket.rgb,
        True,
        shown=shown,
        facts={"bracket": bracket} | facts,
        look=look,
    )


def coverage_spec(bracket: Bracket, place: Place) -> Spec:
    look = {"colormap": {None: "transparent", 1: "blue", 2: "#00000000", 3: "red"}}
    spec = later("coverage", lambda: coverage(bracket), bracket, place, np.uint8)
    return replace(spec, type="labels", look=look, facts={"labels": COVERAGE})


def bitmap_specs(alignment: Alignment, bracket: Bracket, place: Place) -> list[Spec]:
    level = max(1, math.ceil(math.log2(max(bracket.size) / SIDE)))
    small = cache(lambda: alignment.bitmaps(level))

    def spec(kind: str, part: str) -> Spec:
        def coarse(_: Index | None) -> Array | None:
            return None if is_huge(bracket.frames, bracket.rgb) else getattr(small(), part)

        whole = partial(getattr, alignment, kind)
        return later(kind, whole, bracket, place, bool, coarse, each=True)

    return [spec("mtb", "above"), spec("exclusion", "trusted")]


def aligned_specs(
    alignment: Alignment, aligned: Bracket, place: Place, crop: bool, shown: bool
) -> list[Spec]:
    """The last is the aligned frames, whose place later stages take."""
    specs = []
    if alignment.flow is not None and not aligned.further:
        look = {
            "edge_color": "yellow",
            "edge_width": max(aligned.size) / 600,
            "length": 4,
            "vector_style": "arrow",
        }
        specs.append(
            Spec(
                "flow",
                arrows(alignment.flow, alignment.flow_step),
                place,
                each=True,
                type="vectors",
                look=look,
            )
        )
    place = place.moved(*(part.start for part in alignment.shared_area)) if crop else place
    return [*specs, frames_spec(aligned, place, "aligned", shown, alignment=alignment)]


def response_spec(response: Response, place: Place, shown: bool = True) -> Spec:
    samples = response.samples
    points = (
        np.empty((0, 2))
        if samples is None
        else samples.positions[:: len(samples.positions) // 1500 + 1]
    )
    look = {
        "symbol": "square",
        "face_color": "transparent",
        "border_color": "red",
        "size": max(samples.size if samples else 0, 5),
    }
    return Spec(
        "response-samples",
        points,
        place,
        shown=shown,
        type="points",
        facts={"response": response},
        look=look,
    )


def radiance_spec(result: Any, place: Place, kind: str = "radiance", shown: bool = True) -> Spec:
    rgb = result.bracket.rgb if hasattr(result, "bracket") else is_rgb(result.radiance)
    return Spec(
        kind,
        result.radiance,
        place,
        rgb,
        shown=shown,
        facts={"result": result, "unit": result.unit, "view": view_of(result)},
    )


def merge_specs(merged: Any, place: Place, shown: bool = True) -> list[Spec]:
    """Every layer that a merge of any method has to show."""
    if isinstance(merged, Fused):
        kinds = "contrast", "saturation", "exposedness", "weights"
        return [
            later(kind, partial(getattr, merged, kind), merged.bracket, place, each=True)
            for kind in kinds
        ]
    radiance = radiance_spec(merged, place, shown=shown)
    if isinstance(merged, LumaChroma):
        parts = [
            Spec("chrominance", merged.chrominance[..., n], place, key=name)
            for n, name in enumerate("UV")
        ]
        return [*parts, Spec("luminance", merged.luminance, place), radiance]
    specs = [*_diagnostics(merged, place), radiance]
    if any(note.code == "missing" for note in merged.notes):
        specs.append(missing_spec(merged.radiance, merged.bracket.rgb, place))
    return specs


def _diagnostics(merged: Merged, place: Place) -> list[Spec]:
    bracket, rgb = merged.bracket, merged.bracket.rgb

    def part(
        kind: str, whole: Callable[[], Stack] | None = None, times: float = 1, **options: Any
    ) -> Spec:
        name = kind.replace("-", "_")

        def coarse(index: Index | None) -> Array | None:
            sketch = sketch_of(merged, index)
            return None if sketch is None else getattr(sketch, name) * times

        whole = whole or partial(getattr, merged, name)
        return later(kind, whole, bracket, place, coarse=coarse, **options)

    def sigma() -> Stack:
        return luminance_sigma(merged.uncertainty, rgb)

    def percent() -> Stack:
        return 100 * relative(sigma(), luminance(merged.radiance, rgb))

    frames = {"colormap": "turbo", "colorbar": True, "contrast_limits": (0, len(bracket) - 1)}
    specs = [
        part("weights", lambda: merged.weights.mean(-1) if rgb else merged.weights, each=True),
        part("ghost-variance"),
        part("uncertainty", sigma),
        part("relative-uncertainty", percent, times=100),
        part("snr"),
        part("contribution", dtype=np.uint16, look=frames),
        part("lower-bound", dtype=bool),
    ]
    if isinstance(merged, Deghosted):
        whole = partial(getattr, merged, "segments")
        specs.append(later("segments", whole, bracket, place, np.int32, type="labels"))
    return specs


def missing_spec(radiance: Stack, rgb: bool, place: Place) -> Spec:
    """Over the pixels that no frame has, which would otherwise look black."""
    missing = np.isnan(luminance(radiance, rgb)).astype(np.uint8)
    look = {"colormap": {None: "transparent", 1: "magenta"}, "opacity": 1.0}
    return Spec("missing", missing, place, shown=True, type="labels", look=look)


def flare_specs(result: Deflared, place: Place, shown: bool = True) -> list[Spec]:
    shape, rgb = result.radiance.shape, is_rgb(result.radiance)
    return [
        Spec("hot-pixels", Deferred(lambda: result.hot, shape[: len(shape) - rgb], bool), place),
        Spec("flare", Deferred(lambda: result.flare, shape), place, rgb),
        radiance_spec(result, place, "deflared", shown),
    ]


def lens_specs(result: LensCorrected, place: Place) -> list[Spec]:
    """The last is the corrected radiance, whose place later stages take."""
    specs = []
    if (passed := result.vignetting) is not None:
        specs.append(Spec("vignetting", luminance(passed, passed.ndim == 3), place))
    if (projection := result.projection) is not None:
        circle = projection.circle
        look = {"face_color": "yellow", "border_width": 0, "size": circle.radius / 100}
        rim = circle.points(np.array([circle.radius]))[..., 0].T
        specs.append(Spec("circle", rim, place, type="points", look=look))
        place = place.moved(*projection.corner)
    return [*specs, radiance_spec(result, place, "lens", shown=False)]


def in_bytes(picture: Stack) -> Stack:
    """As a screen shows it, and as napari's own writer can save it."""
    return picture.map_blocks(quantised, dtype=np.uint8) if is_lazy(picture) else quantised(picture)


def picture_spec(picture: Picture, place: Place, kind: str = "tonemapped", **facts: Any) -> Spec:
    rgb = is_rgb(picture.image)
    facts["result"] = picture
    return Spec(kind, in_bytes(picture.image), place, rgb, shown=True, facts=facts)


def operator_specs(picture: Picture, place: Place) -> list[Spec]:
    """The tone mapper's own images."""
    return [
        Spec(
            name,
            image,
            place,
            step=picture.step,
            type="labels" if name == "frameworks" else "image",
        )
        for name, image in picture.intermediates.items()
    ]


def deferred_errors(stored: Stored, scale: float = 1.0) -> dict[str, Deferred]:
    """A file's uncertainties, for its layer's metadata, which napari copies."""
    return {
        name: Deferred(lambda image=image: image * np.float32(scale), image.shape)  # type: ignore[misc]
        for name, image in stored.extras.items()
        if name in (UNCERTAINTY, SHARED)
    }


def stored_specs(stored: Stored, name: str) -> list[Spec]:
    place = Place.of(name, stored.data.ndim - stored.rgb, stored.space)
    specs = []
    for key, image in stored.extras.items():
        own = place.moved(*stored.origins.get(key, (0, 0)))
        if key == SHARED:
            continue
        if key == UNCERTAINTY:
            specs.append(Spec(key, luminance_sigma(image, is_rgb(image)), own))
        else:
            look = {"gamma": 0.45, "limits": "light"} if is_rgb(image) else {"limits": "range"}
            specs.append(Spec("channel", image, own, is_rgb(image), key=key, look=look))
    has_gaps = any(note.code == "missing" for note in stored.notes)
    own = place.moved(*stored.origins.get("", (0, 0)))
    gaps = [missing_spec(stored.data, stored.rgb, own)] if has_gaps else []
    facts = {
        "unit": stored.unit,
        "recipe": stored.recipe,
        "view": stored.view,
        "errors": deferred_errors(stored),
    }
    return [
        *specs,
        Spec(
            "radiance",
            stored.data,
            own,
            stored.rgb,
            shown=True,
            facts=facts,
        ),
        *gaps,
    ]
