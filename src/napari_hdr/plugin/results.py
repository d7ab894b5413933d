"""The layers that show each stage's result."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..alignment.result import Alignment
from ..checks.bracket import shown_white
from ..core.bracket import Bracket
from ..core.colour import is_rgb, luminance
from ..core.display import arrows
from ..core.planes import is_lazy
from ..core.types import Stack
from ..flare.remove import Deflared
from ..formats.stored import SHARED, UNCERTAINTY, Stored
from ..ghosts.deghost import Deghosted
from ..merging.errors import luminance_sigma
from ..merging.fusion import Fused
from ..merging.luma_chroma import LumaChroma
from ..pipeline.run import Run
from ..pipeline.stages import STAGES
from ..response.model import Response
from ..simulation import judge
from ..simulation.camera import Shot
from ..tonemapping.tonemap import Picture
from .deferred import Deferred
from .specs import Place, Spec

MERGE_KINDS = (
    "weights",
    "ghost-variance",
    "uncertainty",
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
)
TONE_KINDS = ("base", "detail", "adaptation", "chosen-scale", "attenuation", "frameworks")


@dataclass
class Outcome:
    """What a widget's work gives: layers, and words. It is made off the window's thread."""

    specs: list[Spec] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    outdated: tuple[str, ...] = ()
    value: Any = None

    def made_with(self, settings: dict[str, Any]) -> "Outcome":
        self.specs = [
            replace(spec, facts={"settings": settings} | spec.facts) for spec in self.specs
        ]
        return self


def later(
    kind: str,
    compute: Callable[[], Stack],
    bracket: Bracket,
    place: Place,
    dtype: Any = np.float32,
    **options: Any,
) -> Spec:
    """A hidden layer of the bracket's size, computed when it is first shown."""
    shape = (
        (len(bracket),) * options.get("each", False)
        + bracket.further
        + bracket.size
        + (3,) * options.get("rgb", False)
    )
    return Spec(kind, Deferred(compute, shape, dtype, bracket.frames.size), place, **options)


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


def bitmap_specs(alignment: Alignment, bracket: Bracket, place: Place) -> list[Spec]:
    return [
        later("mtb", lambda: alignment.mtb, bracket, place, bool, each=True),
        later("exclusion", lambda: alignment.exclusion, bracket, place, bool, each=True),
    ]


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
        facts={"result": result, "unit": result.unit},
    )


def merge_specs(merged: Any, place: Place, *, every: bool, shown: bool = True) -> list[Spec]:
    """`every` adds the layers that a whole run leaves out, to keep the list short."""
    if isinstance(merged, LumaChroma):
        parts = [
            Spec("chrominance", merged.chrominance[..., n], place, key=name)
            for n, name in enumerate("UV")
        ]
        return [
            *parts,
            Spec("luminance", merged.luminance, place),
            radiance_spec(merged, place, shown=shown),
        ]
    bracket, rgb = merged.bracket, merged.bracket.rgb

    def part(kind: str, dtype: Any = np.float32, **options: Any) -> Spec:
        return later(
            kind, lambda: getattr(merged, kind.replace("-", "_")), bracket, place, dtype, **options
        )

    if isinstance(merged, Fused):
        return [
            part(kind, each=True) for kind in ("contrast", "saturation", "exposedness", "weights")
        ]
    specs = [part("weights", each=True, rgb=rgb), part("ghost-variance")]
    specs.append(
        later("uncertainty", lambda: luminance_sigma(merged.uncertainty, rgb), bracket, place)
    )
    if every:
        frames = {"colormap": "turbo", "colorbar": True, "contrast_limits": (0, len(bracket) - 1)}
        specs += [part("snr"), part("contribution", np.uint16, look=frames)]
        specs.append(
            part(
                "lower-bound",
                bool,
                look={"colormap": "red", "blending": "additive", "contrast_limits": (0, 1)},
            )
        )
    if isinstance(merged, Deghosted):
        specs.append(part("segments", np.int32, type="labels"))
    specs.append(radiance_spec(merged, place, shown=shown))
    if any(note.code == "missing" for note in merged.notes):
        specs.append(missing_spec(merged.radiance, rgb, place))
    return specs


def missing_spec(radiance: Stack, rgb: bool, place: Place) -> Spec:
    """Over the pixels that no frame has, which would otherwise look black."""
    missing = np.isnan(luminance(radiance, rgb)).astype(np.uint8)
    look = {"colormap": {None: "transparent", 1: "magenta"}, "opacity": 1.0}
    return Spec("missing", missing, place, shown=True, type="labels", look=look)


def flare_specs(result: Deflared, place: Place, shown: bool = True) -> list[Spec]:
    shape, rgb = result.radiance.shape, is_rgb(result.radiance)
    look = {"colormap": "red", "blending": "additive", "contrast_limits": (0, 1)}
    return [
        Spec(
            "hot-pixels",
            Deferred(lambda: result.hot, shape[: len(shape) - rgb], bool),
            place,
            look=look,
        ),
        Spec("flare", Deferred(lambda: result.flare, shape), place, rgb),
        radiance_spec(result, place, "deflared", shown),
    ]


def picture_specs(
    picture: Picture, place: Place, step: int = 1, parts: bool = False, kind: str = "tonemapped"
) -> list[Spec]:
    """A `step` above 1 is a preview."""
    specs = [
        Spec(
            name,
            image,
            place,
            step=picture.step,
            type="labels" if name == "frameworks" else "image",
        )
        for name, image in picture.intermediates.items()
    ]
    own = Spec(
        kind,
        picture.image,
        place,
        is_rgb(picture.image),
        step=step,
        shown=True,
        facts={"result": picture},
    )
    return [*specs, own] if parts else [own]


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


def judged(
    outcome: Outcome, shot: Shot | None, *, alignment: Any = None, response: Any = None
) -> Outcome:
    """With the simulator's truth, each stage can say how wrong it is."""
    if shot is None:
        return outcome
    if alignment is not None:
        outcome.notes.append(
            "Against the truth, the alignment is off by up to "
            f"{judge.alignment_error(shot, alignment):.2f} px."
        )
    if response is not None:
        outcome.notes.append(
            "Against the truth, the response is off by "
            f"{judge.response_error(shot, response):.3f} stops."
        )
    last = next((s for s in outcome.specs[::-1] if s.kind in ("radiance", "deflared")), None)
    if last and last.data.shape == shot.truth.shape and not is_lazy(last.data):
        rms, stops = judge.radiance_error(shot, last.data)
        outcome.notes.append(f"Against the truth, the radiance is off by {rms:.3f} stops RMS.")
        outcome.specs.insert(outcome.specs.index(last), Spec("error", stops, last.place))
    return outcome


def run_outcome(result: Run, place: Place, shot: Shot | None = None) -> Outcome:
    specs, alignment = [], result.alignment
    if alignment is not None:
        aligned = result.aligned
        specs += bitmap_specs(alignment, result.bracket, place)
        specs += aligned_specs(
            alignment, aligned, place, aligned.size != result.bracket.size, False
        )
        place = specs[-1].place
    specs += merge_specs(result.merged, place, every=False, shown=False)
    specs += flare_specs(result.deflared, place, False) if result.deflared else []
    specs += picture_specs(result.picture, place)
    notes = [f"Times: {result.aligned.times_source}.", *result.notes, *result.picture.notes]
    outdated = ("mtb", "exclusion", "aligned", "flow", *MERGE_KINDS, *TONE_KINDS)
    outcome = judged(
        Outcome(specs, notes, outdated, result), shot, alignment=alignment, response=result.response
    )
    stored_recipe = result.stored_recipe
    for spec in outcome.specs:
        spec.facts["recipe"] = stored_recipe
    return outcome.made_with({name: result.recipe[name] for name in STAGES})
