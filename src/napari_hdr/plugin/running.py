"""Running a job's stages, and choosing which of their layers go into the viewer."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import napari
import numpy as np
from napari.layers import Image

from ..core.errors import HdrError
from ..core.record import record_of
from ..merging.fusion import Fused
from ..pipeline.recipe import stored_text
from ..pipeline.stages import STAGES
from ..pipeline.steps import Steps, picture_of
from ..simulation.camera import Shot
from . import results
from .brackets import bracket_source
from .job import Job, bracket_job
from .outcome import Outcome, judged
from .ownership import family_layers, find, kind_of
from .place import Place
from .specs import Spec

# The layers of each stage, in the order in which the stages run.
KINDS = {
    "load": ("exposures", "coverage"),
    "align": ("mtb", "exclusion", "flow", "aligned"),
    "response": ("response-samples",),
    "merge": results.MERGE_KINDS,
    "tonemap": (*results.TONE_KINDS, "tonemapped"),
}
_ORDER = list(KINDS)
_ALWAYS = "exposures", "missing", "error"
_SHORT_LIVED = "difference-before", "difference-after", "preview"
OUTDATED = (*(kind for kinds in KINDS.values() for kind in kinds), *_SHORT_LIVED)


def job_work(
    viewer: napari.Viewer,
    layers: Sequence[Image],
    stage: str,
    wanted: Collection[str],
    shown: Sequence[str],
    describe: Callable[[Steps], list[str]],
) -> Callable[[], Outcome]:
    """The work of running the job of `layers` up to `stage`.

    Kinds that are `wanted` are added, and the first of `shown` that there is comes into view.
    Layers that are in the viewer already are renewed, of later stages too, so that none is stale.
    """
    source = bracket_source(viewer, layers)
    job = bracket_job(viewer, source)
    paint = find(viewer, source.family, "paint")
    job.set_by_hand(paint=np.array(paint.data) if paint is not None and paint.data.any() else None)
    recipe, by_hand, doubts = job.recipe, job.by_hand, job.doubts
    present = {kind_of(layer) for layer in family_layers(viewer, source.family)}
    reached = [name for name, kinds in KINDS.items() if name == stage or present & set(kinds)]
    kept = {*_ALWAYS, *present, *wanted}

    def work() -> Outcome:
        bracket = job.bracket(source, recipe["load"])
        steps = Steps(bracket, recipe, by_hand, job.cache)
        place = source.place(bracket)
        frames = results.frames_spec(bracket, place, shown=False, **source.facts)
        offered = Outcome([frames, *_specs(steps, place, reached[-1])])
        _judge(offered, steps, source.facts.get("shot"), stage)
        offered.made_with({name: recipe[name] for name in STAGES})
        kinds = [spec.kind for spec in offered.specs]
        in_view = next((kind for kind in shown if kind in kinds), None)
        specs = [
            replace(spec, shown=spec.kind in (in_view, "missing"))
            for spec in offered.specs
            if spec.kind in kept or spec.kind == in_view
        ]
        notes = [*describe(steps), *doubts, *offered.notes]
        return Outcome(specs, notes, OUTDATED, steps, partial(_keep, job, steps, offered.specs))

    return work


def rerun(
    viewer: napari.Viewer,
    family: str,
    stage: str,
    wanted: Collection[str],
    shown: Sequence[str],
    describe: Callable[[Steps], list[str]],
) -> Callable[[], Outcome]:
    """`job_work`, for a widget that starts from one of the job's results."""
    if (frames := find(viewer, family, "exposures")) is None:
        raise HdrError("The layer of exposures is gone. Open the bracket again.")
    return job_work(viewer, [frames], stage, wanted, shown, describe)


def _keep(job: Job, steps: Steps, offered: list[Spec]) -> None:
    job.steps = steps
    job.offered = {spec.kind: spec for spec in offered}
    job.ran.emit()


def _runs(stage: str, last: str) -> bool:
    return _ORDER.index(stage) <= _ORDER.index(last)


def _specs(steps: Steps, place: Place, last: str) -> list[Spec]:
    """All that the stages up to the `last` have to show."""
    specs = [results.coverage_spec(steps.source, place)]
    if _runs("align", last) and steps.alignment is not None:
        cropped = steps.aligned.size != steps.source.size
        specs += results.bitmap_specs(steps.alignment, steps.corrected, place)
        specs += results.aligned_specs(steps.alignment, steps.aligned, place, cropped, False)
        place = specs[-1].place
    if _runs("response", last) and (response := steps.fitted[1]) is not None:
        specs.append(results.response_spec(response, place))
    if not _runs("merge", last):
        return specs
    specs += results.merge_specs(steps.merged, place)
    if steps.deflared is not None:
        specs += results.flare_specs(steps.deflared, place)
    if steps.lens_corrected is not None:
        specs += results.lens_specs(steps.lens_corrected, place)
        place = specs[-1].place
    final = steps.final
    if _runs("tonemap", last) or isinstance(final, Fused):
        picture = picture_of(final, steps.recipe, steps.cache)
        specs += results.operator_specs(picture, place)
        specs.append(results.picture_spec(picture, place, source=final))
    recipe = stored_text(steps.recipe, record_of(final))
    for spec in specs:
        spec.facts["recipe"] = recipe
    return specs


def _judge(outcome: Outcome, steps: Steps, shot: Shot | None, stage: str) -> None:
    if shot is None or stage == "load":
        return
    rows, columns = steps.area
    inside = (..., rows, columns, slice(None)) if shot.bracket.rgb else (..., rows, columns)
    response = steps.fitted[1] if _runs("response", stage) else None
    judged(
        outcome,
        replace(shot, truth=shot.truth[inside]),
        alignment=steps.alignment,
        response=response,
    )
