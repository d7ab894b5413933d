"""Removing ghosts, and painting to fix what is left."""

from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from qtpy.QtCore import QTimer

from ...core.bracket import Bracket
from ...core.types import Array
from ...ghosts.deghost import deghost
from ...tonemapping.tonemap import tonemap
from ..layers import facts, find, put
from ..parts.stage import BracketPanel
from ..results import MERGE_KINDS, Outcome, judged, merge_specs, picture_specs
from ..sources import bracket_source, place_of
from ..specs import Place, Spec


def painted(panel: BracketPanel) -> Array | None:
    layer = find(panel.viewer, bracket_source(panel.source.require()).family, "paint")
    return np.array(layer.data) if layer is not None and layer.data.any() else None


class GhostsWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.form("ghosts")
        self.buttons(
            (
                "Paint to fix",
                lambda: self.paint(False),
                "Paint where the exposure now on the slider should be used.",
            ),
            (
                "Erase a false ghost",
                lambda: self.paint(True),
                "Paint where every exposure should be merged.",
            ),
        )
        self._after_stroke = QTimer(self.native, singleShot=True, interval=300)
        self._after_stroke.timeout.connect(
            lambda: self._after_stroke.start() if self.busy else self.run()
        )
        self._brush: Any = None

    def paint(self, erase: bool) -> None:
        layers = self.source.require()
        image, family = layers[0], bracket_source(layers).family
        image = image if facts(image) else find(self.viewer, family, "exposures")
        if image is None:
            self.say("Press Run first.")
            return
        bracket, layer = facts(image)["bracket"], find(self.viewer, family, "paint")
        if layer is None or layer.data.shape != bracket.size:
            layer = put(
                self.viewer,
                Spec(
                    "paint",
                    np.zeros(bracket.size, np.uint16),
                    place_of(image, 0),
                    shown=True,
                    type="labels",
                ),
            )
            layer.opacity, layer.brush_size = 0.35, max(bracket.size) // 30
        if layer is not self._brush:
            self._brush = layer
            self.listen(layer.events.paint, self._after_stroke.start)
        frame = int(np.clip(round(self.viewer.dims.point[-image.ndim]), 0, len(bracket) - 1))
        layer.selected_label = len(bracket) + 1 if erase else frame + 1
        self._offer_brush()
        self.say(
            f"Label k takes exposure k − 1, and label {len(bracket) + 1} merges them all. The "
            "result follows each stroke."
        )

    def _offer_brush(self) -> None:
        layers = self.viewer.layers
        if self._brush is not None and self._brush in layers:
            layers.move(layers.index(self._brush), len(layers))
            layers.selection.active, self._brush.visible, self._brush.mode = (
                self._brush,
                True,
                "paint",
            )

    def prepare(self) -> Callable[[], Outcome]:
        settings, paint, with_response = self.settings.values, painted(self), self.chosen_response()

        def work(bracket: Bracket, place: Place, shot: Any) -> Outcome:
            result = deghost(*with_response(bracket), paint=paint, **settings)
            specs = merge_specs(result, place, every=False, shown=False) + picture_specs(
                tonemap(result), place
            )
            specs.sort(key=lambda spec: spec.kind == "segments")  # over the picture, to be seen
            notes = (
                []
                if result.reference is None
                else [f"Movers are shown as in {bracket.names[result.reference]}."]
            )
            return judged(Outcome(specs, [*notes, *result.notes], MERGE_KINDS), shot)

        return self.on_bracket(work, settings)

    def show_outcome(self, outcome: Outcome) -> None:
        self._offer_brush()
