"""Shooting a known scene, so that every later stage can show its error."""

from collections.abc import Callable
from dataclasses import replace

import napari
from magicgui import widgets

from ...core.settings import settings_of
from ...simulation.camera import simulate
from ...simulation.scenes import SCENES
from ..job import job_of
from ..outcome import Outcome
from ..ownership import family_of
from ..parts.choice import LayerChoice
from ..parts.form import Form
from ..parts.panel import Panel
from ..place import Place
from ..results import frames_spec
from ..running import OUTDATED
from ..sources import data_of, is_radiance, place_of, require_linear
from ..specs import Spec

FAMILY = "simulator"


class SimulatorWidget(Panel):
    hint = (
        "Shoot a scene, then run any stage on the exposures. Each says how far it is from the "
        "truth."
    )

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Shoot")
        self.scene = self.row(
            "scene", widgets.ComboBox(choices=list(SCENES)), "One of our synthetic scenes."
        )
        self.source = LayerChoice(
            self, "or radiance", "Any radiance layer, in place of the scene.",
            lambda layer: is_radiance(layer) and family_of(layer) != FAMILY, optional=True,
        )  # fmt: skip
        self.settings = self.add(Form(lambda _: settings_of(simulate)))

    def prepare(self) -> Callable[[], Outcome]:
        layer, name, settings = self.source.layer, self.scene.value, self.settings.values
        if layer is not None:
            require_linear(layer)
        data, own = (None, None) if layer is None else (data_of(layer), place_of(layer))

        def work() -> Outcome:
            shot = simulate(data() if data else name, **settings)
            bracket = shot.bracket
            place = replace(
                own or Place.of(name, len(bracket.further) + 2), name="simulated", family=FAMILY
            )
            specs = [
                Spec("truth", shot.truth, place, bracket.rgb),
                frames_spec(bracket, place, shot=shot),
            ]
            notes = [repr(bracket).strip("<>") + ".", self.hint]
            return Outcome(specs, notes, OUTDATED).made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        job_of(self.viewer, FAMILY).start_afresh()
