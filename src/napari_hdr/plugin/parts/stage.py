"""Widgets that are views of a job: one kind starts from a bracket, the other from radiance."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial

import napari
from napari.layers import Image, Layer

from ...core.errors import HdrError
from ...core.notes import Note
from ...core.settings import only
from ...core.types import Stack
from ..brackets import bracket_source, is_stack
from ..job import Job, bracket_job, job_of
from ..layers import put
from ..outcome import Outcome, Work
from ..ownership import family_of, find
from ..running import Describe, job_work
from ..showing import bring_into_view
from ..sources import RADIANCES, data_of, is_radiance, require_linear, result_of
from ..types import RadianceResult
from .choice import LayerChoice
from .controls import Action
from .cures import cures_for
from .form import Form
from .panel import Panel


class JobPanel(Panel):
    """Its forms show the chosen layer's job, and write to it."""

    source: LayerChoice
    ready = "Press Run."  # what to say once a layer is chosen

    def __init__(self, napari_viewer: napari.Viewer, action: str = "Run") -> None:
        super().__init__(napari_viewer, action)
        self.forms: dict[str, Form] = {}
        self.job: Job = job_of(self.viewer, None)
        self.family: str | None = None
        self._editing = ""  # the stage whose form is writing to the job
        self.when_closed(self._let_go)

    def form(self, stage: str, without: Iterable[str] = ("enabled",), flat: bool = False) -> Form:
        """It still has to be added."""
        form = self.forms[stage] = Form.for_stage(stage, without, flat)
        form.changed.connect(partial(self._edited, stage))
        return form

    def follow_source(self) -> None:
        """Call it once all the controls are there."""
        self.source.control.changed.connect(self.choose_job)
        self.listen(self.viewer.layers.selection.events.changed, self.choose_job)
        self._view(*self.chosen_job())

    def chosen_job(self) -> tuple[str | None, Job]:
        family = family_of(self.source.layer)
        return family, job_of(self.viewer, family)

    def choose_job(self) -> None:
        if self.closed:
            return
        family, job = self.chosen_job()
        if job is not self.job:
            self._view(family, job)

    def _view(self, family: str | None, job: Job) -> None:
        self._stop_viewing()
        self.family = family
        self.job = job
        job.changed.connect(self._job_changed)
        job.ran.connect(self._job_ran)
        for stage, form in self.forms.items():
            form.show(job.settings(stage))
        if not self.busy:
            self.say(self.ready if family else self.hint)
        self.show_settings()
        self.show_results()

    def _stop_viewing(self) -> None:
        self.job.changed.disconnect(self._job_changed, missing_ok=True)
        self.job.ran.disconnect(self._job_ran, missing_ok=True)

    def _let_go(self) -> None:
        self._stop_viewing()
        self.job = Job()  # a closed widget may live on, and must not keep the results

    def _edited(self, stage: str) -> None:
        form = self.forms[stage]
        not_in_the_form = only(self.job.settings(stage), form.without)
        self._editing = stage
        try:
            self.job.replace(stage, form.typed | not_in_the_form)
        finally:
            self._editing = ""
        self.attempt(lambda: self.edited(stage))

    def _job_changed(self, stage: str) -> None:
        if stage in self.forms and stage != self._editing:
            self.forms[stage].show(self.job.settings(stage))
        self.show_settings()
        if self.is_outdated_by(stage) and self.job.steps is not None and not self.busy:
            self.say("A setting has changed. Press Run to see its effect.")

    def _job_ran(self) -> None:
        if not self.busy:
            self.say(*self.about_results())
        self.show_results()

    def is_outdated_by(self, stage: str) -> bool:
        """Whether a change to that stage's settings calls for a press of Run."""
        return stage in self.forms

    def edited(self, stage: str) -> None:
        """Called when the user has changed one of this widget's forms."""

    def show_settings(self) -> None:
        """Called when the job's settings may have changed, for what no form shows."""

    def show_results(self) -> None:
        """Called when there is another job, or the job has new results."""

    def about_results(self) -> list[str]:
        """What to say when another widget has run the job."""
        return [self.ready]

    def bring(self, *kinds: str) -> Layer:
        """Show the first of those layers that the job has to offer."""
        for kind in kinds:
            layer = find(self.viewer, self.family, kind)
            if layer is None and kind in self.job.offered:
                layer = put(self.viewer, replace(self.job.offered[kind], shown=False))
            if layer is not None:
                bring_into_view(self.viewer, layer)
                self.viewer.layers.selection.active = layer
                return layer
        raise HdrError("There is no such layer yet. Press Run, with its stage switched on.")


class BracketPanel(JobPanel):
    hint = (
        "Drop a folder of exposures on the window, select a stack or several layers, or try File "
        "> Open Sample."
    )

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.source = LayerChoice(
            self,
            "bracket",
            "A stack of exposures, or several selected layers.",
            is_stack,
            ("exposures",),
            several=True,
        )

    def chosen_job(self) -> tuple[str | None, Job]:
        if not (layers := self.source.layers):
            return None, job_of(self.viewer, None)
        source = bracket_source(self.viewer, layers)
        return source.family, bracket_job(self.viewer, source)

    def cures(self, doubt: Note) -> list[Action]:
        return cures_for(doubt, self)

    def up_to(
        self,
        stage: str,
        *,
        wanted: Collection[str] = (),
        shown: Sequence[str],
        describe: Describe,
    ) -> Work:
        """The work of running the job as far as a stage. See `job_work`."""
        layers = self.source.require_all()
        return job_work(self.viewer, layers, stage, wanted=wanted, shown=shown, describe=describe)

    def show_outcome(self, outcome: Outcome) -> None:
        """Selected frames are a bracket only until the selection moves, so take our layer."""
        family = outcome.specs[0].place.family if outcome.specs else None
        if (frames := find(self.viewer, family, "exposures")) is not None:
            self.source.layer = frames


class RadiancePanel(JobPanel):
    hint = "Merge a bracket first, or open a radiance file such as an EXR."
    prefer: tuple[str, ...] = RADIANCES

    def __init__(self, napari_viewer: napari.Viewer, action: str = "Run") -> None:
        super().__init__(napari_viewer, action)
        self.source = LayerChoice(
            self, "radiance", "Any image layer with linear values.", is_radiance, self.prefer
        )

    def linear_layer(self) -> Image:
        """The chosen layer, unless it is an ordinary picture."""
        layer = self.source.require()
        require_linear(layer)
        return layer

    def radiance(self) -> Callable[[], RadianceResult | Stack]:
        """A way to get the chosen layer's result, or else its array, off the window's thread."""
        layer = self.linear_layer()
        if (result := result_of(layer)) is None:
            return data_of(layer)
        return lambda: result

    @property
    def is_on_a_run(self) -> bool:
        """Whether the chosen layer is a result of the job, which can then be run again."""
        has_frames = find(self.viewer, self.family, "exposures") is not None
        result = result_of(self.source.require())
        return has_frames and result is not None and self.job.steps is not None
