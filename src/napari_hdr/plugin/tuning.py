"""The live look: a preview follows each change, and the full size follows the preview."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import napari
import numpy as np
from napari.layers import Image
from psygnal import Signal
from qtpy.QtCore import QTimer

from ..core.errors import HdrError
from ..core.filters import factor_for
from ..core.planes import as_image, is_huge
from ..core.record import record_of
from ..core.types import Stack
from ..formats.stored import UNCERTAINTY
from ..merging.fusion import Fused
from ..pipeline.recipe import Recipe, stored_text
from ..pipeline.steps import picture_of
from ..tonemapping.finishing import finish
from ..tonemapping.scene import Scene
from ..tonemapping.tonemap import Picture, preview
from .deferred import Deferred
from .job import LOOK, Job, job_of
from .layers import discard, publish, put
from .outcome import Outcome
from .ownership import facts, family_layers, find, is_ours, is_untouched, kind_of
from .place import Place
from .results import TONE_KINDS, operator_specs, picture_spec
from .sources import data_of, is_picture, place_of, result_of
from .task import Task

_AT_REST = 350  # ms without a change, after which the full size is made
_PREVIEW_SIDE = 1024


@dataclass(frozen=True)
class Subject:
    """What a look is put on: radiance, or a picture that is only finished."""

    get: Callable[[], Any]  # call it off the window's thread
    identity: object
    place: Place
    kind: str  # of the layer that shows the result
    small_enough: bool  # for a preview

    @classmethod
    def of(cls, layer: Image, as_picture: bool = False) -> "Subject":
        """A picture of ours stands for what it was made from."""
        finest = layer.data[0] if layer.multiscale else layer.data
        about = place_of(layer), "tonemapped", layer.ndim == 2 and not is_huge(finest, layer.rgb)
        source = facts(layer).get("source") if is_ours(layer) and is_untouched(layer) else None
        if source is not None:
            return cls(lambda: source, source, about[0], str(kind_of(layer)), about[2])
        data, result = data_of(layer), result_of(layer)
        if as_picture or is_picture(layer):
            return cls(
                lambda: Picture(as_image(data())), layer.data, about[0], "finished", about[2]
            )
        if result is not None:
            return cls(lambda: result, result, *about)
        known = facts(layer) if is_untouched(layer) else {}
        unit, errors = known.get("unit", "relative"), known.get("errors", {}).get(UNCERTAINTY)
        return cls(lambda: _Radiance(data(), unit, errors), layer.data, *about)


@dataclass(frozen=True, eq=False, repr=False)
class _Radiance:
    """A bare array as a result, which the copies of a layer's metadata share."""

    radiance: Stack
    unit: str
    _errors: Deferred | None

    @property
    def uncertainty(self) -> Stack | None:
        return None if self._errors is None else self._errors.get()

    def __deepcopy__(self, _: object) -> "_Radiance":
        return self


class Tuner:
    """It belongs to the job, so it ends its work even if the widget that asked is closed."""

    finished = Signal(object, str)  # the outcome at full size, or else what went wrong

    def __init__(self, viewer: napari.Viewer, job: Job) -> None:
        self._viewer = viewer
        self._job = job
        self.previews = 0  # how many have been shown
        self.previewing = False
        self.with_parts = False  # whether to add the operator's own images
        self._subject: Subject | None = None
        self._behind = False  # whether the look changed while a preview was made
        self._full: Task | None = None
        self._at_rest = QTimer(singleShot=True, interval=_AT_REST)
        self._at_rest.timeout.connect(self._make_full_size)

    @classmethod
    def of(cls, viewer: napari.Viewer, subject: Subject) -> "Tuner":
        job = job_of(viewer, subject.place.family)
        job.tuner = job.tuner or cls(viewer, job)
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
            facts(layer)["coming"] = lambda: picture_of(subject.get(), recipe, self._job.cache)
            facts(layer)["recipe"] = _with_look(facts(layer).get("source"), recipe)
        self._at_rest.start()
        self._behind = self.previewing
        if subject.small_enough and not self.previewing:
            self.previewing = True
            Task(lambda: self._preview(subject, recipe), self._show_preview)

    def full_size(self, subject: Subject) -> Callable[[], Outcome]:
        recipe = self._look()
        present = {kind_of(layer) for layer in family_layers(self._viewer, subject.place.family)}
        with_parts = self.with_parts

        def work() -> Outcome:
            source = subject.get()
            picture = picture_of(source, recipe, self._job.cache)
            parts = operator_specs(picture, subject.place)
            own = {"source": source, "recipe": _with_look(source, recipe)}
            specs = [spec for spec in parts if with_parts or spec.kind in present]
            specs.append(picture_spec(picture, subject.place, subject.kind, **own))
            notes: list[str] = [*picture.notes]
            if picture.gamma != 1:
                notes.append(f"Gamma {picture.gamma:.3g}.")
            outcome = Outcome(specs, notes, (*TONE_KINDS, "preview"), picture)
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

    def _is_wanted(self) -> bool:
        """Not once the job's layers are gone."""
        assert self._subject is not None
        return job_of(self._viewer, self._subject.place.family) is self._job

    def _show_preview(self, outcome: Outcome, problem: str) -> None:
        self.previewing = False
        if not problem and self._is_wanted():
            put(self._viewer, outcome.specs[0])
            self.previews += 1
        if self._behind and self._subject is not None and self._is_wanted():
            with suppress(HdrError):  # which was said when the setting was typed
                self.follow(self._subject)

    def _make_full_size(self) -> None:
        assert self._subject is not None
        if self.previewing or self._full is not None:
            self._at_rest.start()
            return
        try:
            work = self.full_size(self._subject)
        except HdrError as error:
            self._show_full_size(error, str(error))
        else:
            self._full = Task(lambda: work().sampled(), self._show_full_size)

    def _show_full_size(self, outcome: Any, problem: str) -> None:
        assert self._subject is not None
        self._full = None
        if self._at_rest.isActive() or not self._is_wanted():
            return
        family = self._subject.place.family
        if problem:
            discard(self._viewer, family, ["preview"])
            if (layer := find(self._viewer, family, self._subject.kind)) is not None:
                layer.visible = True
        else:
            list(publish(self._viewer, outcome.specs, outcome.outdated))
            outcome.delivered()
        self.finished.emit(outcome, problem)


def _with_look(source: object, look: Recipe) -> str:
    """The recipe that a picture carries, if its radiance came from a bracket."""
    record = record_of(source)
    return stored_text(look, record) if record.origin else ""
