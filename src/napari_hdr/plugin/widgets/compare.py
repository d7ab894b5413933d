"""Two layers side by side, with every metric that suits them and each error map as a layer."""

from typing import NamedTuple

import napari
import numpy as np
from napari.layers import Image, Layer

from ...core.errors import HdrError
from ...core.tables import write_table
from ...core.types import Array
from ...metrics.compare import as_displayed, compare, meaning
from ..outcome import Outcome, Work
from ..ownership import kind_of
from ..parts.choice import LayerChoice
from ..parts.controls import Action, clear, column, plain_label
from ..parts.dialogs import ask_to_save, file_name
from ..parts.form import Form
from ..parts.panel import Panel
from ..results.pictures import in_bytes
from ..sources import RADIANCES, data_of, is_picture, place_of
from ..specs import Spec
from ..types import Row

_MAPS = "fidelity", "stops", "daly", "delta-e", "s-cielab"
_KINDS = None, "tonemapped", "finished", "picture", *RADIANCES
_GAP = 0.02  # of the width, between the two; chosen by eye


class _Figures(NamedTuple):
    rows: list[Row]
    compared: list[object]  # the two layers' data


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
        self.settings = self.add(Form.for_function(compare))
        holder, self._figures = column()
        self._figures.setSpacing(0)
        self.add(holder)
        self.buttons(Action("Export CSV…", self.export, "Write the figures, with what each means."))
        self.rows: list[Row] = []
        self._compared: list[object] = []
        for choice in self.first, self.second:
            choice.control.changed.connect(self._forget_if_stale)
        self.listen(self.viewer.layers.events, self._forget_if_stale)

    def _chosen(self) -> list[object]:
        return [getattr(choice.layer, "data", None) for choice in (self.first, self.second)]

    def _forget_if_stale(self) -> None:
        same = all(now is then for now, then in zip(self._chosen(), self._compared))
        if self.rows and not same:
            self.rows = []
            self._compared = []
            clear(self._figures)
            self.say("The layers have changed. Press Run.")

    def prepare(self) -> Work:
        reference = self.first.require()
        test = self.second.require()
        settings = self.settings.values
        first = data_of(reference)
        second = data_of(test)
        place = place_of(test)
        pictures = is_picture(reference), is_picture(test)
        names = {"reference": reference.name, "test": test.name}
        chosen = self._chosen()

        def work() -> Outcome:
            result = compare(first(), second(), pictures, **settings)
            both = _side_by_side(*as_displayed(first(), second(), pictures, settings["rescale"]))
            specs = [Spec(kind, image, place) for kind, image in result.maps.items()]
            specs.append(Spec("side-by-side", both, place, rgb=True, shown=True))
            rows = [
                names | {"metric": _named(figure), "value": value, "meaning": meaning(figure)}
                for figure, value in result.figures.items()
            ]
            kinds = " and ".join("a picture" if picture else "radiance" for picture in pictures)
            notes = [
                f"Compared as {kinds}. The reference is on the left.",
                "Each error map is a layer. Click its eye to see it.",
            ]
            return Outcome(specs, notes, _MAPS, _Figures(rows, chosen)).made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        assert isinstance(outcome.value, _Figures)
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
        name = file_name(self.viewer, place_of(self.second.require()), "-comparison.csv")
        if path := ask_to_save(self, name, "CSV (*.csv)"):
            write_table(path, rows)
            self.say(f"Saved {path.name}.")


def _named(figure: str) -> str:
    return figure.replace("of first", "of the reference").replace("of second", "of the test")


def _side_by_side(left: Array, right: Array) -> Array:
    gap = np.zeros((len(left), round(_GAP * left.shape[1]), 3), np.uint8)
    return np.concatenate([_in_colour(left), gap, _in_colour(right)], 1)


def _in_colour(picture: Array) -> Array:
    """In bytes, with three channels even if it is grey."""
    return np.broadcast_to(np.atleast_3d(in_bytes(picture)), (*picture.shape[:2], 3))
