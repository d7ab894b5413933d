"""Running a job's stages, and choosing which of their layers go into the viewer."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import napari
import numpy as np
from napari.layers import Image

from ..core.errors import HdrError
from ..core.record import record_of
from ..core.types import Array
from ..merging.fusion import Fused
from ..pipeline.recipe import stored_text
from ..pipeline.stages import STAGES
from ..pipeline.steps import Steps, picture_of
from ..response.model import Response
from ..simulation.camera import Shot
from .brackets import bracket_source
from .job import Job, bracket_job
from .outcome import Outcome, Work, judged
from .ownership import family_kinds, find
from .place import Place
from .results.frames import aligned_specs, bitmap_specs, coverage_spec, frames_spec, response_spec
from .results.merged import MERGE_KINDS, merge_specs
from .results.pictures import TONE_KINDS, operator_specs, picture_spec
from .results.radiance import FLARE_KINDS, LENS_KINDS, flare_specs, lens_specs
from .specs import Spec

# The layers of each stage, in the order in which the stages run.
KINDS = {
    "load": ("exposures", "coverage"),
    "align": ("mtb", "exclusion", "flow", "aligned"),
    "response": ("response-samples",),
    "merge": (*MERGE_KINDS, *FLARE_KINDS, *LENS_KINDS),
    "tonemap": (*TONE_KINDS, "tonemapped"),
}
_ORDER = list(KINDS)
_ALWAYS = "exposures", "missing", "error"  # added whether or not a widget asks for them
_SHORT_LIVED = "difference-before", "difference-after", "preview"  # no run renews these
OUTDATED = (*(kind for kinds in KINDS.values() for kind in kinds), *_SHORT_LIVED)

Describe = Callable[[Steps], list[str]]  # what a widget has to say of a run


def job_work(
    viewer: napari.Viewer,
    layers: Sequence[Image],
    stage: str,
    *,
    wanted: Collection[str] = (),
    shown: Sequence[str] = (),
    describe: Describe,
) -> Work:
    """The work of running the job of `layers` up to `stage`. Its outcome's value is the `Steps`.

    Kinds that are `wanted` are added, and the first of `shown` that there is comes into view.
    Layers that are in the viewer already are renewed, of later stages too, so that none is stale.
    """
    source = bracket_source(viewer, layers)
    job = bracket_job(viewer, source)
    job.set_by_hand(paint=_paint_of(viewer, source.family))
    # As they are at this moment: the user may change them while the work runs.
    recipe = job.recipe
    by_hand = job.by_hand
    doubts = job.doubts
    present = set(family_kinds(viewer, source.family))
    last = _last_stage(stage, present)

    def work() -> Outcome:
        bracket = job.bracket(source, recipe["load"])
        steps = Steps(bracket, recipe, by_hand, job.cache)
        place = source.place(bracket)
        frames = frames_spec(bracket, place, shown=False, facts=source.facts)
        offered = Outcome([frames, *stage_specs(steps, place, last)])
        if "shot" in source.facts and stage != "load":
            _judge(offered, steps, source.facts["shot"], stage)
        offered.made_with({name: recipe[name] for name in STAGES})
        return Outcome(
            _chosen(offered.specs, {*_ALWAYS, *present, *wanted}, shown),
            notes=[*describe(steps), *doubts, *offered.notes],
            outdated=OUTDATED,
            value=steps,
            delivered=partial(_keep, job, steps, offered.specs),
        )

    return work


def rerun(
    viewer: napari.Viewer,
    family: str,
    *,
    wanted: Collection[str] = (),
    shown: Sequence[str] = (),
    describe: Describe,
) -> Work:
    """`job_work` as far as the radiance, for a widget that starts from one of the job's results."""
    if (frames := find(viewer, family, "exposures")) is None:
        raise HdrError("The layer of exposures is gone. Open the bracket again.")
    return job_work(viewer, [frames], "merge", wanted=wanted, shown=shown, describe=describe)


def _paint_of(viewer: napari.Viewer, family: str) -> Array | None:
    """A copy, since the user may go on painting."""
    layer = find(viewer, family, "paint")
    return np.array(layer.data) if layer is not None and layer.data.any() else None


def _last_stage(asked: str, present: set[str]) -> str:
    """The one that was asked for, or a later one that has a layer in the viewer."""
    reached = [name for name, kinds in KINDS.items() if name == asked or present & set(kinds)]
    return reached[-1]


def _chosen(offered: list[Spec], kept: set[str], shown: Sequence[str]) -> list[Spec]:
    """Those that go into the viewer. One is in view, with any missing pixels marked over it."""
    kinds = {spec.kind for spec in offered}
    in_view = next((kind for kind in shown if kind in kinds), None)
    return [
        replace(spec, shown=spec.kind in (in_view, "missing"))
        for spec in offered
        if spec.kind in kept or spec.kind == in_view
    ]


def _keep(job: Job, steps: Steps, offered: list[Spec]) -> None:
    job.steps = steps
    job.offered = {spec.kind: spec for spec in offered}
    job.ran.emit()


def _runs(stage: str, last: str) -> bool:
    return _ORDER.index(stage) <= _ORDER.index(last)


def stage_specs(steps: Steps, place: Place, last: str) -> list[Spec]:
    """All that the stages up to the `last` have to show. One that crops moves those after it."""
    specs = [coverage_spec(steps.source, place)]
    if _runs("align", last) and steps.alignment is not None:
        cropped = steps.aligned.size != steps.source.size
        specs += bitmap_specs(steps.alignment, steps.corrected, place)
        specs += aligned_specs(steps.alignment, steps.aligned, place, cropped=cropped)
        place = specs[-1].place
    if _runs("response", last) and (response := _response_of(steps)) is not None:
        specs.append(response_spec(response, place))
    if not _runs("merge", last):
        return specs
    specs += merge_specs(steps.merged, place)
    if steps.deflared is not None:
        specs += flare_specs(steps.deflared, place)
    if steps.lens_corrected is not None:
        specs += lens_specs(steps.lens_corrected, place)
        place = specs[-1].place
    final = steps.final
    if _runs("tonemap", last) or isinstance(final, Fused):  # fusion has only its picture to show
        picture = picture_of(final, steps.recipe, steps.cache)
        specs += operator_specs(picture, place)
        specs.append(picture_spec(picture, place, facts={"source": final}))
    recipe = stored_text(steps.recipe, record_of(final))
    for spec in specs:
        spec.facts["recipe"] = recipe
    return specs


def _response_of(steps: Steps) -> Response | None:
    _, response = steps.fitted
    return response


def _judge(outcome: Outcome, steps: Steps, shot: Shot, stage: str) -> None:
    """Against that part of the truth which the results cover."""
    rows, columns = steps.area
    inside = (..., rows, columns, slice(None)) if shot.bracket.rgb else (..., rows, columns)
    covered = replace(shot, truth=shot.truth[inside])
    response = _response_of(steps) if _runs("response", stage) else None
    judged(outcome, covered, alignment=steps.alignment, response=response)
