"""Shooting a known scene, so that every later stage can show its error."""

from collections.abc import Callable
from dataclasses import replace

import napari
from magicgui import widgets

from ...core.settings import settings_of
from ...simulation.camera import simulate
from ...simulation.scenes import SCENES
from ..layers import family_of
from ..parts.form import Form
from ..parts.panel import LayerChoice, Panel
from ..results import MERGE_KINDS, TONE_KINDS, Outcome, frames_spec
from ..sources import data_of, is_radiance, place_of
from ..specs import Place, Spec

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
            outdated = (
                "aligned",
                "mtb",
                "exclusion",
                "flow",
                "response-samples",
                "tonemapped",
                *MERGE_KINDS,
                *TONE_KINDS,
            )
            return Outcome(specs, [repr(bracket).strip("<>") + ".", self.hint], outdated).made_with(
                settings
            )

        return work
