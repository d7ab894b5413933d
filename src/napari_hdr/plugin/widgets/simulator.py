"""Shooting a known scene, so that every later stage can show its error."""

from dataclasses import replace

import napari
from magicgui import widgets

from ...simulation.camera import simulate
from ...simulation.scenes import SCENES
from ..job import job_of
from ..outcome import Outcome, Work
from ..ownership import family_of
from ..parts.choice import LayerChoice
from ..parts.form import Form
from ..parts.panel import Panel
from ..place import Place, axes_of_a_frame
from ..results.frames import frames_spec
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
            self,
            "or radiance",
            "Any radiance layer, in place of the scene.",
            lambda layer: is_radiance(layer) and family_of(layer) != FAMILY,
            optional=True,
        )
        self.settings = self.add(Form.for_function(simulate))

    def prepare(self) -> Work:
        settings = self.settings.values
        name = self.scene.value
        radiance = own_place = None
        if (layer := self.source.layer) is not None:
            require_linear(layer)
            radiance = data_of(layer)
            own_place = place_of(layer)

        def work() -> Outcome:
            shot = simulate(radiance() if radiance else name, **settings)
            bracket = shot.bracket
            place = own_place or Place.of(name, axes_of_a_frame(bracket))
            place = replace(place, name="simulated", family=FAMILY)
            specs = [
                Spec("truth", shot.truth, place, bracket.rgb),
                frames_spec(bracket, place, facts={"shot": shot}),
            ]
            notes = [repr(bracket).strip("<>") + ".", self.hint]
            return Outcome(specs, notes, OUTDATED).made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        job_of(self.viewer, FAMILY).start_afresh()
