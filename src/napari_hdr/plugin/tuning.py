"""The live look: a preview follows each change, and the full size follows the preview."""

from contextlib import suppress
from dataclasses import replace

import napari
import numpy as np
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..core.errors import HdrError
from ..core.filters import factor_for
from ..core.record import record_of
from ..merging.fusion import Fused
from ..pipeline.recipe import Recipe, stored_text
from ..pipeline.steps import picture_of
from ..tonemapping.finishing import finish
from ..tonemapping.scene import Scene
from ..tonemapping.tonemap import Picture, preview
from .job import LOOK, Job, job_of
from .layers import discard, publish, put
from .outcome import Outcome, Work
from .ownership import facts, family_kinds, find
from .results.pictures import TONE_KINDS, operator_specs, picture_spec
from .specs import Facts
from .subject import Subject
from .task import Task
from .types import LookSource

_AT_REST = 350  # ms without a change, after which the full size is made
_PREVIEW_SIDE = 1024  # px at most, for a picture that is only finished


class Tuner:
    """It belongs to the job, so it ends its work even if the widget that asked is closed."""

    finished = Signal(Outcome)  # at full size
    failed = Signal(str)  # what went wrong

    def __init__(self, viewer: napari.Viewer, job: Job) -> None:
        self._viewer = viewer
        self._job = job
        self.previews = 0  # how many have been shown
        self.previewing = False
        self.with_parts = False  # whether to add the operator's own images
        self._subject: Subject | None = None
        self._behind = False  # whether the look changed while a preview was made
        self._full: Task[Outcome] | None = None
        self._at_rest = QTimer(singleShot=True, interval=_AT_REST)
        self._at_rest.timeout.connect(self._make_full_size)

    @classmethod
    def of(cls, viewer: napari.Viewer, subject: Subject) -> "Tuner":
        job = job_of(viewer, subject.place.family)
        if not isinstance(job.tuner, Tuner):
            job.tuner = cls(viewer, job)
        return job.tuner

    @property
    def settled(self) -> bool:
        return not (self.previewing or self._at_rest.isActive() or self._full)

    def scene(self, subject: Subject) -> Scene:
        """The reduced radiance, made once. Call it off the window's thread."""
        return self._job.previews.get(
            "scene", [subject.identity], {}, lambda: Scene.sampled(subject.get())
        )

    def follow(self, subject: Subject) -> None:
        """Show the job's look, which has just changed."""
        recipe = self._look()
        self._subject = subject
        if self._full is not None:
            self._full.cancel()
        if (layer := find(self._viewer, subject.place.family, subject.kind)) is not None:
            # Whatever reads the layer before the full size is there must get the new look.
            facts(layer)["coming"] = lambda: picture_of(subject.get(), recipe, self._job.cache)
            facts(layer)["recipe"] = _with_look(facts(layer).get("source"), recipe)
        self._at_rest.start()
        self._behind = self.previewing
        if subject.small_enough and not self.previewing:
            self.previewing = True
            Task(lambda: self._preview(subject, recipe), self._show_preview, self._end_preview)

    def full_size(self, subject: Subject) -> Work:
        recipe = self._look()
        present = family_kinds(self._viewer, subject.place.family)
        with_parts = self.with_parts

        def work() -> Outcome:
            source = subject.get()
            picture = picture_of(source, recipe, self._job.cache)
            parts = operator_specs(picture, subject.place)
            own = Facts(source=source, recipe=_with_look(source, recipe))
            specs = [spec for spec in parts if with_parts or spec.kind in present]
            specs.append(picture_spec(picture, subject.place, subject.kind, facts=own))
            notes: list[str] = [*picture.notes]
            if picture.gamma != 1:
                notes.append(f"Gamma {picture.gamma:.3g}.")
            outcome = Outcome(specs, notes, outdated=(*TONE_KINDS, "preview"))
            outcome.delivered = lambda: self._job.offered.update({subject.kind: specs[-1]})
            return outcome.made_with({name: recipe[name] for name in LOOK})

        return work

    def _look(self) -> Recipe:
        """Only its own stages, so that a slip in another's settings does not stop it."""
        return Recipe(**{name: self._job.settings(name) for name in LOOK})

    def _preview(self, subject: Subject, recipe: Recipe) -> Outcome:
        source = subject.get()
        if isinstance(source, Picture | Fused):
            step = factor_for(source.image.shape, _PREVIEW_SIDE)
            middle = slice(step // 2, None, step)
            small = Picture(np.asarray(source.image[middle, middle]), step=step)
        else:
            small = preview(self.scene(subject), **recipe["tonemap"])
        spec = picture_spec(finish(small, **recipe["finish"]), subject.place, "preview")
        return Outcome([replace(spec, step=small.step)]).sampled()

    @property
    def _followed(self) -> Subject:
        assert self._subject is not None, "`follow` starts all that reads this"
        return self._subject

    def _is_wanted(self) -> bool:
        """Not once the job's layers are gone."""
        return job_of(self._viewer, self._followed.place.family) is self._job

    def _show_preview(self, outcome: Outcome) -> None:
        self.previewing = False
        if self._is_wanted():
            put(self._viewer, outcome.specs[0])
            self.previews += 1
        self._catch_up()

    def _end_preview(self, _: str) -> None:
        """It failed. The full size will too, and will say why."""
        self.previewing = False
        self._catch_up()

    def _catch_up(self) -> None:
        if self._behind and self._is_wanted():
            with suppress(HdrError):  # which was said when the setting was typed
                self.follow(self._followed)

    def _make_full_size(self) -> None:
        if self.previewing or self._full is not None:
            self._at_rest.start()
            return
        try:
            work = self.full_size(self._followed)
        except HdrError as error:
            self._show_failure(str(error))
        else:
            self._full = Task(lambda: work().sampled(), self._show_full_size, self._show_failure)

    def _is_overtaken(self) -> bool:
        """Whether the look has changed again, or its layers have gone."""
        return self._at_rest.isActive() or not self._is_wanted()

    def _show_full_size(self, outcome: Outcome) -> None:
        self._full = None
        if self._is_overtaken():
            return
        publish(self._viewer, outcome.specs, outcome.outdated)
        outcome.delivered()
        self.finished.emit(outcome)

    def _show_failure(self, problem: str) -> None:
        """The last good picture comes back."""
        self._full = None
        if self._is_overtaken():
            return
        family = self._followed.place.family
        discard(self._viewer, family, ["preview"])
        if (layer := find(self._viewer, family, self._followed.kind)) is not None:
            layer.visible = True
        self.failed.emit(problem)


def _with_look(source: LookSource | None, look: Recipe) -> str:
    """The recipe that a picture carries, if its radiance came from a bracket."""
    record = record_of(source)
    return stored_text(look, record) if record.origin else ""
