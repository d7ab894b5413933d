"""Point at a pixel, and see why it is as it is."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import napari
import numpy as np
from magicgui import widgets
from matplotlib.axes import Axes
from napari.layers import Image

from ...core.colour import luminance
from ...core.types import Array, Stack
from ...merging.probe import Probe, probe
from ...merging.result import Merged
from ...tonemapping.tonemap import Picture
from ..layers import discard, put
from ..ownership import facts, family_of, find, kind_of
from ..parts.curves import DARKEST_STOP, draw_response, draw_tone_curve
from ..parts.panel import Panel
from ..parts.plot import ACCENT, CHANNELS, Plot
from ..sources import longer_side, pixel_at, place_of, result_of
from ..specs import Spec
from ..task import Task
from ..types import MouseEvent

# All chosen by eye.
_RINGS_ACROSS = 40  # the image's longer side, in widths of the ring that marks the pixel
_BAR_WIDTH = 0.22  # of the distance between two frames
_DARKEST_DOT = 2 ** (DARKEST_STOP + 0.2)  # a darker exposure is drawn here, just inside the plot
_MOST_LEVEL_LABELS = 9  # more than these are turned on their sides


class _Toned(NamedTuple):
    """Where the pixel lies on a picture's tone curve."""

    picture: Picture
    luminance: float
    level: float


class _Pixel(NamedTuple):
    at: tuple[int, ...]
    reading: Probe
    unit: str
    toned: _Toned | None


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
        self._next: Sequence[float] | None = None  # where the pointer went during a reading
        if any(kind_of(layer) == "radiance" for layer in self.viewer.layers):
            self.say("Point at a pixel.")
        self.viewer.mouse_move_callbacks.append(self._moved)
        self.viewer.mouse_drag_callbacks.append(self._clicked)
        self.when_closed(self._leave_the_canvas)

    def _moved(self, _: napari.Viewer, event: MouseEvent) -> None:
        if self.follow.value and self.native.isVisible():
            self.point_at(event.position)

    def _clicked(self, _: napari.Viewer, event: MouseEvent) -> None:
        self.point_at(event.position)

    def _leave_the_canvas(self) -> None:
        self.viewer.mouse_move_callbacks.remove(self._moved)
        self.viewer.mouse_drag_callbacks.remove(self._clicked)
        if self._marked is not None:
            discard(self.viewer, self._marked, ["probe"])

    def point_at(self, position: Sequence[float]) -> None:
        """`position` is in the viewer's coordinates."""
        if self.waiting:
            self._next = position
            return
        self._next = None
        if (found := self._merge_in_view()) is None:
            return
        layer, merged = found
        if (index := pixel_at(layer, position)) is None:
            return
        work = partial(_read, merged, index, self._picture_of(layer))
        self.waiting = True
        Task(work, partial(self._show, layer), self._give_up)

    def _merge_in_view(self) -> tuple[Image, Merged] | None:
        """That of the selected layer's family, or else the highest in the list."""
        layers = self.viewer.layers
        for relative in layers.selection.active, *reversed(layers):
            layer = find(self.viewer, family_of(relative), "radiance")
            if layer is not None and isinstance(merged := result_of(layer), Merged):
                return layer, merged
        return None

    def _picture_of(self, radiance: Image) -> Picture | None:
        """If it has a tone curve, and the same pixels."""
        picture = facts(find(self.viewer, family_of(radiance), "tonemapped")).get("result")
        if not (isinstance(picture, Picture) and picture.has_curve):
            return None
        return picture if picture.image.shape == radiance.data.shape else None

    def _give_up(self, _: str) -> None:
        self.waiting = False

    def _show(self, layer: Image, pixel: _Pixel) -> None:
        self.waiting = False
        if self.closed:
            return
        self.reading = pixel.reading
        self._mark(layer, pixel.at)
        self.plot.draw(partial(_draw, pixel), rows=4 if pixel.toned else 3)
        self.say(_describe(pixel))
        if self._next is not None:
            self.point_at(self._next)

    def _mark(self, layer: Image, index: tuple[int, ...]) -> None:
        if layer not in self.viewer.layers:
            return
        place = place_of(layer)
        if self._marked is not None and self._marked != place.family:
            discard(self.viewer, self._marked, ["probe"])
        self._marked = place.family
        size = longer_side(layer) / _RINGS_ACROSS
        look = {"symbol": "ring", "face_color": ACCENT, "border_color": "black", "size": size}
        ring = Spec("probe", np.array([index]), place, shown=True, type="points", look=look)
        put(self.viewer, ring)


def _read(merged: Merged, index: tuple[int, ...], picture: Picture | None) -> _Pixel:
    def grey(image: Stack) -> float:
        return float(luminance(np.asarray(image[index]), merged.bracket.rgb))

    toned = None if picture is None else _Toned(picture, grey(merged.radiance), grey(picture.image))
    return _Pixel(index, probe(merged, index), merged.unit, toned)


def _describe(pixel: _Pixel) -> str:
    channels = zip(pixel.reading.merged, pixel.reading.uncertainty)
    values = ", ".join(f"{value:.4g} ± {sigma:.2g}" for value, sigma in channels)
    shown = f", shown at {pixel.toned.level:.2f}" if pixel.toned else ""
    return f"Pixel {pixel.at}: {values} {pixel.unit}{shown}."


def _draw(
    pixel: _Pixel, response: Axes, weights: Axes, radiances: Axes, tones: Axes | None = None
) -> None:
    _draw_on_the_response(response, pixel.reading)
    _draw_weights(weights, pixel.reading)
    _draw_radiances(radiances, pixel.reading)
    if tones is not None and (toned := pixel.toned):
        draw_tone_curve(tones, toned.picture)
        tones.plot(toned.luminance, toned.level, "o", color=ACCENT, markeredgecolor="white")


def _colours(reading: Probe) -> list[str]:
    return CHANNELS[reading.values.shape[1]]


def _places(reading: Probe, channel: int) -> Array:
    """Along the axis of frames, with each frame's channels side by side."""
    middle = len(_colours(reading)) // 2
    return np.arange(len(reading.times)) + _BAR_WIDTH * (channel - middle)


def _all_frames(reading: Probe) -> tuple[float, float]:
    return -0.6, len(reading.times) - 0.4


def _draw_on_the_response(axes: Axes, reading: Probe) -> None:
    draw_response(axes, reading.response, with_samples=False)
    for channel, colour in enumerate(_colours(reading)):
        stops = np.log2(reading.exposures[:, channel].clip(_DARKEST_DOT))
        axes.plot(stops, reading.levels[:, channel], "o", color=colour, markersize=3.5)


def _draw_weights(axes: Axes, reading: Probe) -> None:
    colours = _colours(reading)
    for channel, colour in enumerate(colours):
        axes.bar(_places(reading, channel), reading.weights[:, channel], _BAR_WIDTH, color=colour)
    frames = np.arange(len(reading.times))
    axes.set(xlabel="value in each exposure", xlim=_all_frames(reading), xticks=frames)
    axes.set(ylabel="weight", ylim=(0, 1))
    values = reading.values[:, len(colours) // 2]  # of green, if it is in colour
    rotation = 90 if len(frames) > _MOST_LEVEL_LABELS else 0
    axes.set_xticklabels([f"{value:.4g}" for value in values], rotation=rotation)


def _draw_radiances(axes: Axes, reading: Probe) -> None:
    """What each frame says, with its error bar, and a line at what they were merged to."""
    for channel, colour in enumerate(_colours(reading)):
        radiances = reading.radiances[:, channel]
        sigmas = reading.sigmas[:, channel]
        places = _places(reading, channel)
        axes.errorbar(places, radiances, sigmas, fmt="o", color=colour, markersize=3)
        axes.axhline(reading.merged[channel], color=colour, linewidth=0.7)
    bottom = min(0, 2 * reading.merged.min())
    top = 2 * float(np.abs(reading.merged).max() + reading.uncertainty.max())
    axes.set(xlabel="exposure", xlim=_all_frames(reading), ylabel="radiance", ylim=(bottom, top))
