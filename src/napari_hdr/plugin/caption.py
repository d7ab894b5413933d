"""The line over the canvas: the channel and exposure in view, or the radiance pointed at."""

from collections.abc import Sequence

import napari
from napari.layers import Layer

from ..core.bracket import format_time
from .hover import Hover
from .ownership import facts, family_of, find
from .showing import is_opaque
from .types import MouseEvent


def layer_in_view(viewer: napari.Viewer) -> Layer | None:
    """The image that covers all others."""
    from_the_top = reversed(viewer.layers)
    return next((layer for layer in from_the_top if layer.visible and is_opaque(layer)), None)


def exposure_on_slider(viewer: napari.Viewer, layer: Layer) -> int:
    """Of a layer whose first axis is the exposure."""
    number = round(float(layer.world_to_data(viewer.dims.point)[0]))
    return min(max(number, 0), len(layer.data) - 1)


def slide_to_exposure(viewer: napari.Viewer, layer: Layer, number: int) -> None:
    world = layer.data_to_world([number] + [0] * (layer.ndim - 1))
    viewer.dims.set_point(viewer.dims.ndim - layer.ndim, world[0])


class Caption:
    """It leaves alone any text that someone else put there."""

    def __init__(self, viewer: napari.Viewer) -> None:
        self._viewer = viewer
        self._text = ""
        self._position: Sequence[float] | None = None
        self._hover = Hover(self.update)
        layers = viewer.layers.events
        for event in viewer.dims.events.current_step, layers.removed, layers.reordered:
            event.connect(lambda _: self.update(), position="last")
        viewer.mouse_move_callbacks.append(self._moved)

    def _moved(self, _: napari.Viewer, event: MouseEvent) -> None:
        self._position = event.position
        self.update()

    def update(self) -> None:
        layer = layer_in_view(self._viewer)
        if layer is None:
            self._hover.forget()
        text = "" if layer is None else self._text_for(layer)
        overlay = self._viewer.canvas.overlays.text
        if overlay.text in ("", self._text) and text != overlay.text:
            overlay.text = self._text = text
            overlay.visible = bool(text)
            overlay.position = "top_left"

    def _text_for(self, layer: Layer) -> str:
        parts = self._channel(layer), self._exposure(layer) or self._reading(layer)
        return " · ".join(part for part in parts if part)

    def _channel(self, layer: Layer) -> str:
        names = layer.metadata.get("channel_names", ())
        if not (facts(layer) and names) or layer.ndim > self._viewer.dims.ndim:
            return ""
        labels = list(layer.axis_labels)
        point = layer.world_to_data(self._viewer.dims.point)
        number = round(float(point[labels.index("c")])) if "c" in labels else 0
        return str(names[min(max(number, 0), len(names) - 1)])

    def _exposure(self, layer: Layer) -> str:
        viewer = self._viewer
        frames = layer if "bracket" in facts(layer) else find(viewer, family_of(layer), "exposures")
        if not facts(layer).get("each") or frames is None or layer.ndim > viewer.dims.ndim:
            return ""
        if viewer.dims.axis_labels[-layer.ndim] != "exposure":
            viewer.dims.set_axis_label(viewer.dims.ndim - layer.ndim, "exposure")
        bracket = facts(frames)["bracket"]
        number = min(exposure_on_slider(viewer, layer), len(bracket) - 1)
        source = " (estimated)" if bracket.estimated else ""
        return f"exposure {number}: {format_time(bracket.times[number])}{source}"

    def _reading(self, layer: Layer) -> str:
        """The family's radiance under the pointer, whichever of its layers is in view."""
        radiance = find(self._viewer, family_of(layer), "lens", "deflared", "radiance")
        if radiance is None or self._position is None or len(self._position) < 2:
            return ""
        on_sliders = self._viewer.dims.point[:-2]
        return self._hover.text(radiance, (*on_sliders, *self._position[-2:]))
