"""Point at a pixel, and see why it is as it is."""

from collections.abc import Sequence
from typing import Any

import napari
import numpy as np
from magicgui import widgets

from ...core.colour import luminance
from ...merging.probe import Probe, probe
from ...merging.result import Merged
from ...tonemapping.tonemap import Picture
from ..layers import discard, put
from ..ownership import facts, family_of, find
from ..parts.panel import Panel
from ..parts.plot import ACCENT, CHANNELS, Plot
from ..sources import place_of, result_of
from ..specs import Spec
from ..task import Task
from .response import draw_response
from .tonemap import draw_curve


class ProbeWidget(Panel):
    hint = "Run the Pipeline or Merge, then point at a pixel."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "")
        self.follow = self.row(
            "follow the pointer", widgets.CheckBox(value=True), "Switch off to probe by clicking."
        )
        self.plot = Plot(self, 500)
        self.reading: Probe | None = None
        self.waiting = False
        self._marked: str | None = None  # the family whose pixel is marked
        self._next: Sequence[float] | None = None
        if any(facts(layer).get("kind") == "radiance" for layer in self.viewer.layers):
            self.say("Point at a pixel.")
        self.viewer.mouse_move_callbacks.append(self._moved)
        self.viewer.mouse_drag_callbacks.append(self._clicked)

    def _moved(self, _: Any, event: Any) -> None:
        if self.follow.value and self.native.isVisible():
            self.point_at(event.position)

    def _clicked(self, _: Any, event: Any) -> None:
        self.point_at(event.position)

    def _close(self) -> None:
        if not self.closed:
            self.viewer.mouse_move_callbacks.remove(self._moved)
            self.viewer.mouse_drag_callbacks.remove(self._clicked)
            if self._marked is not None:
                discard(self.viewer, self._marked, ["probe"])
        super()._close()

    def _mark(self, layer: Any, index: tuple[int, ...]) -> None:
        if layer not in self.viewer.layers:
            return
        place = place_of(layer)
        if self._marked not in (None, place.family):
            discard(self.viewer, str(self._marked), ["probe"])
        self._marked = place.family
        look = {
            "symbol": "ring",
            "face_color": ACCENT,
            "border_color": "black",
            "size": max(layer.level_shapes[0][: layer.ndim][-2:]) / 40,
        }
        put(
            self.viewer,
            Spec("probe", np.array([index]), place, shown=True, type="points", look=look),
        )

    def point_at(self, position: Sequence[float]) -> None:
        """`position` is in the viewer's coordinates."""
        self._next = position if self.waiting else None
        families = [
            family_of(x)
            for x in (self.viewer.layers.selection.active, *list(self.viewer.layers)[::-1])
        ]
        layers = [find(self.viewer, family, "radiance") for family in families]
        layer = next(
            (x for x in layers if x is not None and isinstance(result_of(x), Merged)), None
        )
        if self.waiting or layer is None:
            return
        merged, index = (
            result_of(layer),
            tuple(round(float(v)) for v in layer.world_to_data(position)),
        )
        if not all(0 <= at < n for at, n in zip(index, layer.data.shape)):
            return
        picture = facts(find(self.viewer, family_of(layer), "tonemapped")).get("result")
        shown = (
            picture
            if picture and picture.has_curve and picture.image.shape == layer.data.shape
            else None
        )

        def work() -> tuple[Probe, Any]:
            rgb = merged.bracket.rgb
            toned = shown and [
                float(luminance(np.asarray(image[index]), rgb))
                for image in (merged.radiance, shown.image)
            ]
            return probe(merged, index), toned

        def show(result: Any, message: str) -> None:
            self.waiting = False
            if self.closed or message:
                return
            self.reading, toned = result
            self._mark(layer, index)
            self.plot.draw(lambda *axes: _draw(axes, result[0], shown, toned), 4 if shown else 3)
            values = ", ".join(
                f"{v:.4g} ± {s:.2g}" for v, s in zip(result[0].merged, result[0].uncertainty)
            )
            self.say(
                f"Pixel {index}: {values} {merged.unit}"
                + (f", shown at {toned[1]:.2f}." if toned else ".")
            )
            if self._next is not None:
                self.point_at(self._next)

        self.waiting = True
        Task(work, show)


def _draw(axes: Sequence[Any], reading: Probe, picture: Picture | None, toned: Any) -> None:
    frames, colours = np.arange(len(reading.times)), CHANNELS[reading.values.shape[1]]
    draw_response(axes[0], reading.response, samples=False)
    for c, colour in enumerate(colours):
        at, stops = (
            frames + 0.22 * (c - len(colours) // 2),
            np.log2(reading.exposures[:, c].clip(2**-11.8)),
        )
        axes[0].plot(
            stops,
            reading.levels[:, c],
            "o",
            color=colour,
            markersize=3.5,
        )
        axes[1].bar(at, reading.weights[:, c], 0.22, color=colour)
        axes[2].errorbar(
            at, reading.radiances[:, c], reading.sigmas[:, c], fmt="o", color=colour, markersize=3
        )
        axes[2].axhline(reading.merged[c], color=colour, linewidth=0.7)
    reach = (-0.6, len(frames) - 0.4)
    axes[1].set(
        ylabel="weight", ylim=(0, 1), xlim=reach, xticks=frames, xlabel="value in each exposure"
    )
    axes[1].set_xticklabels(
        [f"{v:.4g}" for v in reading.values[:, len(colours) // 2]], rotation=90 * (len(frames) > 9)
    )
    top = 2 * float(np.abs(reading.merged).max() + reading.uncertainty.max())
    axes[2].set(
        ylabel="radiance",
        xlabel="exposure",
        xlim=reach,
        ylim=(min(0, 2 * reading.merged.min()), top),
    )
    if picture is not None:
        draw_curve(axes[3], picture)
        axes[3].plot(*toned, "o", color=ACCENT, markeredgecolor="white")
