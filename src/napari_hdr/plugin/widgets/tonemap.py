"""Live tone mapping: a preview follows each slider, and the full size follows the preview."""

from collections.abc import Callable, Sequence
from typing import Any

import napari
from magicgui import widgets
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QListView, QListWidget, QListWidgetItem

from ...core.errors import HdrError
from ...tonemapping.tonemap import Picture, gallery
from ..outcome import Outcome
from ..ownership import find
from ..parts.docking import open_widget
from ..parts.look import Look
from ..parts.pixmaps import pixmap
from ..parts.plot import ACCENT, Plot
from ..parts.stage import RadiancePanel
from ..sources import require_linear, result_of
from ..tuning import Subject, Tuner


class ToneMapWidget(RadiancePanel):
    ready = "The picture follows each change."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.add(self.form("tonemap"))
        self.parts = self.row(
            "intermediates",
            widgets.CheckBox(value=True),
            "Add the operator's own images as hidden layers.",
        )
        self.plot = Plot(self, 170)
        self.buttons(
            ("Gallery", self.show_gallery, "Every operator side by side. Click one to select it."),
            ("Pick grey", self.pick_grey, "Balance the colours on something that should be grey."),
            ("Finish…", lambda: open_widget(self.viewer, "Finish"), "Black, white and gamma."),
        )
        self.gallery = QListWidget(self.native)
        self.gallery.setWindowFlag(Qt.WindowType.Tool)
        self.gallery.setWindowTitle("Tone mappers")
        self.gallery.setViewMode(QListView.ViewMode.IconMode)
        self.gallery.setResizeMode(QListView.ResizeMode.Adjust)
        self.gallery.setMovement(QListView.Movement.Static)
        self.gallery.setIconSize(QSize(180, 120))
        self.gallery.resize(1140, 640)
        self.gallery.itemClicked.connect(lambda item: self.settings.set("operator", item.text()))

        self.look = Look(self, self._tuned)
        self.follow_source()

    @property
    def settled(self) -> bool:
        return self.look.settled

    def _close(self) -> None:
        self._stop_picking()
        super()._close()
        self.look.leave()

    def _tuning(self) -> tuple[Tuner, Subject]:
        layer = self.source.require()[0]
        require_linear(layer)
        subject = Subject.of(layer)
        tuner = self.look.tuner_for(subject)
        tuner.with_parts = self.parts.value
        return tuner, subject

    def is_outdated_by(self, stage: str) -> bool:
        return False

    def edited(self, stage: str) -> None:
        tuner, subject = self._tuning()
        tuner.follow(subject)

    def prepare(self) -> Callable[[], Outcome]:
        tuner, subject = self._tuning()
        return tuner.full_size(subject)

    def _tuned(self, outcome: Outcome) -> None:
        self.say(*outcome.notes or [self.ready])
        self.show_results()

    def show_outcome(self, outcome: Outcome) -> None:
        self.show_results()

    def show_results(self) -> None:
        layer = find(self.viewer, self.family, "tonemapped")
        picture = None if layer is None else result_of(layer)
        if picture is None or picture.operator == "fusion":
            self.plot.clear()
        else:
            self.plot.draw(lambda axes: draw_curve(axes, picture))

    def pick_grey(self) -> None:
        self._tuning()
        self._stop_picking()
        self.viewer.mouse_drag_callbacks.append(self._clicked)
        self.say("Click on something grey or white.")

    def _stop_picking(self) -> None:
        if self._clicked in self.viewer.mouse_drag_callbacks:
            self.viewer.mouse_drag_callbacks.remove(self._clicked)

    def _clicked(self, _: Any, event: Any) -> None:
        self._stop_picking()
        self.attempt(lambda: self._balance_at(event.position))

    def _balance_at(self, position: Sequence[float]) -> None:
        layer = self.source.require()[0]
        row, column = (round(float(at)) for at in layer.world_to_data(position)[-2:])
        if min(row, column) < 0:
            raise HdrError("That lies outside the image. Press Pick grey again.")
        self.settings.set("grey", f"{row} {column}")

    def show_gallery(self) -> None:
        tuner, subject = self._tuning()
        notes = ["Click a picture in the gallery."]
        self.start(
            lambda: Outcome(notes=notes, value=gallery(tuner.scene(subject), 420)),
            self._fill_gallery,
        )

    def _fill_gallery(self, outcome: Outcome) -> None:
        self.gallery.clear()
        for name, image in outcome.value.items():
            self.gallery.addItem(QListWidgetItem(QIcon(pixmap(image)), name))
        self.gallery.show()


def draw_curve(axes: Any, picture: Picture) -> None:
    """The tone curve over the log histogram, and for pava over its scatter."""
    edges, shares = picture.luminance_histogram()
    axes.stairs(shares, edges, fill=True, color="grey", alpha=0.4)
    if fitted := picture.fitted_curve():
        axes.plot(*fitted[:2], ".", markersize=1, alpha=0.3, color="#3d9be9")
    axes.plot(*(fitted[2:] if fitted else picture.curve()), color=ACCENT)
    axes.set(xscale="log", xlabel="luminance", ylabel="display level", ylim=(0, 1.02))
