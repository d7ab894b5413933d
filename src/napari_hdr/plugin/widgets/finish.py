"""Finishing any ordinary image layer."""

from collections.abc import Callable

import napari
from napari.layers import Image

from ...tonemapping.finishing import finish
from ..layers import facts
from ..parts.panel import LayerChoice, Panel
from ..results import Outcome, picture_specs
from ..sources import data_of, place_of


class FinishWidget(Panel):
    hint = "Open a picture, or tone map a radiance first."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.source = LayerChoice(
            self,
            "picture",
            "Any ordinary image layer.",
            lambda x: isinstance(x, Image) and facts(x).get("kind") in (None, "tonemapped"),
            ("tonemapped",),
        )
        self.settings = self.form("finish", flat=True)

    def prepare(self) -> Callable[[], Outcome]:
        layer, settings = self.source.require()[0], self.settings.values
        data, place = data_of(layer), place_of(layer)

        def work() -> Outcome:
            picture = finish(data(), **settings)
            return Outcome(
                picture_specs(picture, place, kind="finished"), [f"Gamma {picture.gamma:.3g}."]
            ).made_with(settings)

        return work
