"""Two layers side by side, with every metric that suits them and each error map as a layer."""

from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Layer

from ...core.errors import HdrError
from ...core.settings import settings_of
from ...core.tables import write_table
from ...core.types import Array
from ...metrics.compare import as_displayed, compare, meaning
from ..outcome import Outcome
from ..ownership import kind_of
from ..parts.choice import LayerChoice
from ..parts.controls import clear, column, plain_label
from ..parts.form import Form
from ..parts.naming import file_name
from ..parts.panel import Panel
from ..results import in_bytes
from ..sources import RADIANCES, data_of, is_picture, place_of
from ..specs import Spec

_MAPS = "fidelity", "stops", "daly", "delta-e", "s-cielab"
_KINDS = None, "tonemapped", "finished", "picture", *RADIANCES
_GAP = 0.02  # of the width, between the two


def _comparable(layer: Layer) -> bool:
    return isinstance(layer, Image) and kind_of(layer) in _KINDS


class CompareWidget(Panel):
    hint = "Choose two layers: two pictures, two radiance maps, or one of each for TMQI."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.first = LayerChoice(
            self, "reference", "The image to measure against.", _comparable, follow=False
        )
        self.second = LayerChoice(self, "test", "The image to judge.", _comparable)
        self.settings = self.add(Form(lambda _: settings_of(compare)))
        holder, self._figures = column()
        self._figures.setSpacing(0)
        self.add(holder)
        self.buttons(("Export CSV…", self.export, "Write the figures, with what each means."))
        self.rows: list[dict[str, Any]] = []
        self._compared: list[object] = []
        for choice in self.first, self.second:
            choice.control.changed.connect(self._forget_if_stale)
        self.listen(self.viewer.layers.events, self._forget_if_stale)

    def _chosen(self) -> list[object]:
        return [getattr(choice.layer, "data", None) for choice in (self.first, self.second)]

    def _forget_if_stale(self) -> None:
        same = all(now is then for now, then in zip(self._chosen(), self._compared))
        if self.rows and not same:
            self.rows, self._compared = [], []
            clear(self._figures)
            self.say("The layers have changed. Press Run.")

    def prepare(self) -> Callable[[], Outcome]:
        a, b, settings = self.first.require()[0], self.second.require()[0], self.settings.values
        first, second, place = data_of(a), data_of(b), place_of(b)
        pictures, names = (is_picture(a), is_picture(b)), {"reference": a.name, "test": b.name}
        chosen = self._chosen()

        def work() -> Outcome:
            result = compare(first(), second(), pictures, **settings)
            both = _side_by_side(*as_displayed(first(), second(), pictures, settings["rescale"]))
            specs = [Spec(kind, image, place) for kind, image in result.maps.items()]
            specs.append(Spec("side-by-side", both, place, True, shown=True))
            rows = [
                names | {"metric": _named(figure), "value": value, "meaning": meaning(figure)}
                for figure, value in result.figures.items()
            ]
            kinds = " and ".join("a picture" if picture else "radiance" for picture in pictures)
            notes = [
                f"Compared as {kinds}. The reference is on the left.",
                "Each error map is a layer. Click its eye to see it.",
            ]
            return Outcome(specs, notes, _MAPS, (rows, chosen)).made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        self.rows, self._compared = outcome.value
        clear(self._figures)
        for row in self.rows:
            figure = plain_label(f"{row['metric']}: {row['value']:.4g}")
            figure.setStyleSheet("font-weight: bold; padding-top: 5px")
            self._figures.addWidget(figure)
            self._figures.addWidget(plain_label(row["meaning"]))
        self.viewer.fit_to_view()

    def export(self) -> None:
        if not (rows := self.rows):
            raise HdrError("Press Run first.")
        name = file_name(self.viewer, place_of(self.second.require()[0]), "-comparison.csv")
        if path := self.ask_to_save(name, "CSV (*.csv)"):
            write_table(path, rows)
            self.say(f"Saved {path.name}.")


def _named(figure: str) -> str:
    return figure.replace("of first", "of the reference").replace("of second", "of the test")


def _side_by_side(left: Array, right: Array) -> Array:
    left, right = (
        np.broadcast_to(np.atleast_3d(in_bytes(x)), (*x.shape[:2], 3)) for x in (left, right)
    )
    gap = np.zeros((len(left), round(_GAP * left.shape[1]), 3), np.uint8)
    return np.concatenate([left, gap, right], 1)
