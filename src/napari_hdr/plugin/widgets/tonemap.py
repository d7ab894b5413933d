"""Live tone mapping: a preview follows each slider, and the full size follows the preview."""

from collections.abc import Callable
from typing import Any

import napari
from magicgui import widgets
from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QListView, QListWidget, QListWidgetItem

from ...core.planes import is_huge
from ...tonemapping.finishing import finish
from ...tonemapping.scene import Scene
from ...tonemapping.tonemap import Picture, gallery, preview, tonemap
from ..layers import put
from ..parts.form import Form, fold
from ..parts.pixmaps import pixmap
from ..parts.plot import ACCENT, Plot
from ..parts.stage import RadiancePanel
from ..parts.task import Task
from ..results import TONE_KINDS, Outcome, picture_specs
from ..sources import data_of


class ToneMapWidget(RadiancePanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings, self.finishing = self.form("tonemap"), Form.for_stage("finish", flat=True)
        self.add(fold("Finish", self.finishing.native))
        self.parts = self.row(
            "intermediates",
            widgets.CheckBox(value=True),
            "Add the operator's own images as hidden layers.",
        )
        self.plot = Plot(self, 170)
        self.buttons(
            ("Gallery", self.show_gallery, "Every operator side by side. Click one to select it.")
        )
        self.gallery = QListWidget(self.native)
        self.gallery.setWindowFlag(Qt.WindowType.Tool)
        self.gallery.setWindowTitle("Tone mappers")
        self.gallery.setViewMode(QListView.ViewMode.IconMode)
        self.gallery.setResizeMode(QListView.ResizeMode.Adjust)
        self.gallery.setMovement(QListView.Movement.Static)
        self.gallery.setIconSize(QSize(210, 140))
        self.gallery.resize(900, 690)
        self.gallery.itemClicked.connect(lambda item: self.settings.set("operator", item.text()))

        self.previews = 0  # how many have been shown
        self._scene: tuple[Any, Scene | None] = (None, None)
        self._previewing, self._stale = False, False
        self._at_rest = QTimer(self.native, singleShot=True, interval=350)
        self._at_rest.timeout.connect(
            lambda: self._at_rest.start() if self.busy or self._previewing else self.run()
        )
        for form in self.settings, self.finishing:
            form.changed.connect(lambda: self.attempt(self._preview))

    @property
    def settled(self) -> bool:
        return not (self.busy or self._previewing or self._at_rest.isActive())

    def _close(self) -> None:
        super()._close()
        self._scene = None, None

    def _scene_getter(self) -> Callable[[], Scene]:
        """The reduced image is made once for each layer's data, and kept."""
        layer = self.source.require()[0]
        data, key = data_of(layer), layer.data

        def get() -> Scene:
            known, scene = self._scene
            if known is not key or scene is None:
                scene = Scene.sampled(data())
                self._scene = key, scene
            return scene

        return get

    def _preview(self) -> None:
        self.cancel()
        layer, scene = self.source.require()[0], self._scene_getter()
        settings, finishing, place = self.settings.values, self.finishing.values, self.radiance()[1]
        self._at_rest.start()
        self._stale = self._previewing
        if (
            self._previewing
            or layer.ndim > 2
            or is_huge(layer.data[0] if layer.multiscale else layer.data, layer.rgb)
        ):
            return

        def show(picture: Picture, message: str) -> None:
            self._previewing = False
            if not self._closed and not message:
                put(self.viewer, picture_specs(picture, place, picture.step)[0])
                self.previews += 1
            if not self._closed and self._stale:
                self.attempt(self._preview)

        self._previewing = True
        Task(lambda: finish(preview(scene(), **settings), **finishing), show)

    def prepare(self) -> Callable[[], Outcome]:
        (radiance, place), scene, parts = self.radiance(), self._scene_getter(), self.parts.value
        settings, finishing = self.settings.values, self.finishing.values

        def work() -> Outcome:
            picture = finish(tonemap(radiance(), **settings), **finishing)
            scene().afresh()  # so that the first preview is as quick as the rest
            notes = [*picture.notes, *[f"Gamma {picture.gamma:.3g}."] * (picture.gamma != 1)]
            return Outcome(
                picture_specs(picture, place, parts=parts), notes, TONE_KINDS, picture
            ).made_with(settings | finishing)

        return work

    def show_gallery(self) -> None:
        scene = self._scene_getter()
        self.start(
            lambda: Outcome(notes=["Click a picture in the gallery."], value=gallery(scene(), 420))
        )

    def show_outcome(self, outcome: Outcome) -> None:
        if isinstance(outcome.value, Picture):
            self.plot.draw(lambda axes: draw_curve(axes, outcome.value))
            return
        self.gallery.clear()
        for name, image in outcome.value.items():
            self.gallery.addItem(QListWidgetItem(QIcon(pixmap(image)), name))
        self.gallery.show()


def draw_curve(axes: Any, picture: Picture) -> None:
    """The tone curve over the log histogram, and for pava over its scatter."""
    edges, shares = picture._histogram()
    axes.stairs(shares, edges, fill=True, color="grey", alpha=0.4)
    if fitted := picture._fitted():
        axes.plot(*fitted[:2], ".", markersize=1, alpha=0.3, color="#3d9be9")
    axes.plot(*(fitted[2:] if fitted else picture.curve()), color=ACCENT)
    axes.set(xscale="log", xlabel="luminance", ylabel="display level", ylim=(0, 1.02))
