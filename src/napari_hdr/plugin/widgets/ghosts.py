"""Removing ghosts, and painting to fix what is left."""

import napari
import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QTimer

from ...core.errors import HdrError
from ...ghosts.deghost import Deghosted
from ...pipeline.steps import Steps
from ..caption import exposure_on_slider
from ..layers import put
from ..outcome import Outcome, Work
from ..ownership import facts, find
from ..parts.controls import Action
from ..parts.stage import BracketPanel
from ..sources import place_of
from ..specs import Spec

_LAYERS = "weights", "ghost-variance", "segments", "radiance"
# All chosen by eye.
_BRUSHES_ACROSS = 30  # the image's longer side, in widths of the brush
_PAINT_OPACITY = 0.35
_AT_REST = 300  # ms after a stroke, before the result follows


class GhostsWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.add(self.form("ghosts"))
        self.buttons(
            Action(
                "Paint to fix",
                lambda: self.paint(erase=False),
                "Paint where the exposure now on the slider should be used.",
            ),
            Action(
                "Erase a false ghost",
                lambda: self.paint(erase=True),
                "Paint where every exposure should be merged.",
            ),
        )
        self._after_stroke = QTimer(self.native, singleShot=True, interval=_AT_REST)
        self._after_stroke.timeout.connect(self._run_when_free)
        self._brush: Labels | None = None
        self.follow_source()

    def _run_when_free(self) -> None:
        if self.busy:
            self._after_stroke.start()
        else:
            self.run()

    def paint(self, erase: bool) -> None:
        """A label is its frame's number, counted from 1. The one after the last means all."""
        self.source.require()
        if (frames := find(self.viewer, self.family, "exposures")) is None:
            raise HdrError("Press Run first.")
        bracket = facts(frames)["bracket"]
        layer = self._paint_layer(frames)
        if layer is not self._brush:
            self._brush = layer
            self.listen(layer.events.paint, self._after_stroke.start)
        frame = exposure_on_slider(self.viewer, frames)
        layer.selected_label = len(bracket) + 1 if erase else frame + 1
        self._offer_brush()
        if erase:
            self.say("Where you paint, all frames are merged. The result follows each stroke.")
        else:
            self.say(
                f"Where you paint, only {bracket.names[frame]} is used. The result follows each "
                "stroke. For another frame, move the exposure slider and press Paint to fix again."
            )

    def _paint_layer(self, frames: Image) -> Labels:
        """The one that there is, if it fits the frames, or else a blank one."""
        size = facts(frames)["bracket"].size
        layer = find(self.viewer, self.family, "paint")
        if layer is None or layer.data.shape != size:
            blank = np.zeros(size, np.uint16)
            place = place_of(frames).without(0)
            layer = put(self.viewer, Spec("paint", blank, place, shown=True, type="labels"))
            layer.opacity = _PAINT_OPACITY
            layer.brush_size = max(size) // _BRUSHES_ACROSS
        return layer

    def _offer_brush(self) -> None:
        layers = self.viewer.layers
        if self._brush is not None and self._brush in layers:
            layers.move(layers.index(self._brush), len(layers))
            layers.selection.active = self._brush
            self._brush.visible = True
            self._brush.mode = "paint"

    def prepare(self) -> Work:
        self.source.require()
        self.job.set("ghosts", enabled=True)
        return self.up_to("tonemap", wanted=_LAYERS, shown=["tonemapped"], describe=_describe)

    def show_outcome(self, outcome: Outcome) -> None:
        super().show_outcome(outcome)
        self._offer_brush()


def _describe(steps: Steps) -> list[str]:
    merged = steps.merged
    assert isinstance(merged, Deghosted)
    lines = ["The layer of segments outlines what moved."]
    if merged.reference is not None:
        lines.insert(0, f"Movers are shown as in {merged.bracket.names[merged.reference]}.")
    return [*lines, *merged.notes]
