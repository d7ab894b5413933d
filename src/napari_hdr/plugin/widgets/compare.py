"""Every metric for two layers, with each error map as a layer."""

from collections.abc import Callable

import napari
from napari.layers import Image

from ...core.settings import settings_of
from ...metrics.compare import compare
from ..layers import facts
from ..parts.form import Form
from ..parts.panel import LayerChoice, Panel
from ..parts.plot import Table
from ..results import Outcome
from ..sources import PICTURES, RADIANCES, data_of, is_picture, place_of
from ..specs import Spec

_MAPS = "fidelity", "stops", "daly", "delta-e", "s-cielab"


def _comparable(layer: napari.layers.Layer) -> bool:
    return isinstance(layer, Image) and facts(layer).get("kind") in (None, *PICTURES, *RADIANCES)


class CompareWidget(Panel):
    hint = "Choose two layers: two pictures, two radiance maps, or one of each for TMQI."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.first = LayerChoice(
            self, "reference", "The image to measure against.", _comparable, follow=False
        )
        self.second = LayerChoice(self, "test", "The image to judge.", _comparable)
        self.settings = self.add(Form(lambda _: settings_of(compare)))
        self.table = Table(self)

    def prepare(self) -> Callable[[], Outcome]:
        a, b, settings = self.first.require()[0], self.second.require()[0], self.settings.values
        first, second, pictures, place = (
            data_of(a),
            data_of(b),
            (is_picture(a), is_picture(b)),
            place_of(b),
        )

        def work() -> Outcome:
            result = compare(first(), second(), pictures, **settings)
            specs = [Spec(kind, image, place) for kind, image in result.maps.items()]
            kinds = " and ".join("a picture" if picture else "radiance" for picture in pictures)
            return Outcome(
                specs,
                [f"Compared as {kinds}. The error maps are hidden layers."],
                _MAPS,
                result.figures,
            ).made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        self.table.fill([{"metric": name, "value": value} for name, value in outcome.value.items()])
