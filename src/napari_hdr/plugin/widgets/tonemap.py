"""Live tone mapping: a preview follows each slider, and the full size follows the preview."""

from collections.abc import Sequence

import napari
from magicgui import widgets
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QListView, QListWidget, QListWidgetItem, QWidget

from ...core.errors import HdrError
from ...tonemapping.tonemap import Picture, gallery
from ..outcome import Outcome, Work
from ..ownership import find
from ..parts.controls import Action
from ..parts.curves import draw_tone_curve
from ..parts.docking import open_widget
from ..parts.look import Look
from ..parts.pixmaps import pixmap
from ..parts.plot import Plot
from ..parts.stage import RadiancePanel
from ..sources import result_of
from ..subject import Subject
from ..tuning import Tuner
from ..types import MouseEvent

# In pixels, and chosen by eye.
_GALLERY_SIZE = 1140, 640
_ICON_SIZE = 180, 120
_GALLERY_SIDE = 420  # of each operator's picture, before it is reduced to an icon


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
            Action(
                "Gallery", self.show_gallery, "Every operator side by side. Click one to select it."
            ),
            Action(
                "Pick grey", self.pick_grey, "Balance the colours on something that should be grey."
            ),
            Action(
                "Finish…", lambda: open_widget(self.viewer, "Finish"), "Black, white and gamma."
            ),
        )
        self.gallery = _gallery_window(self.native)
        self.gallery.itemClicked.connect(lambda item: self.settings.set("operator", item.text()))
        self.look = Look(self, self._tuned)
        self.when_closed(self._stop_picking)
        self.follow_source()

    @property
    def settled(self) -> bool:
        return self.look.settled

    def _tuning(self) -> tuple[Tuner, Subject]:
        subject = Subject.of(self.linear_layer())
        tuner = self.look.tuner_for(subject)
        tuner.with_parts = self.parts.value
        return tuner, subject

    def is_outdated_by(self, stage: str) -> bool:
        return False

    def edited(self, stage: str) -> None:
        tuner, subject = self._tuning()
        tuner.follow(subject)

    def prepare(self) -> Work:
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
        if isinstance(picture, Picture) and picture.operator != "fusion":
            self.plot.draw(lambda axes: draw_tone_curve(axes, picture))
        else:
            self.plot.clear()

    def pick_grey(self) -> None:
        self._tuning()
        self._stop_picking()
        self.viewer.mouse_drag_callbacks.append(self._clicked)
        self.say("Click on something grey or white.")

    def _stop_picking(self) -> None:
        if self._clicked in self.viewer.mouse_drag_callbacks:
            self.viewer.mouse_drag_callbacks.remove(self._clicked)

    def _clicked(self, _: napari.Viewer, event: MouseEvent) -> None:
        self._stop_picking()
        self.attempt(lambda: self._balance_at(event.position))

    def _balance_at(self, position: Sequence[float]) -> None:
        layer = self.source.require()
        row, column = (round(float(at)) for at in layer.world_to_data(position)[-2:])
        if min(row, column) < 0:
            raise HdrError("That lies outside the image. Press Pick grey again.")
        self.settings.set("grey", f"{row} {column}")

    def show_gallery(self) -> None:
        tuner, subject = self._tuning()

        def work() -> Outcome:
            pictures = gallery(tuner.scene(subject), _GALLERY_SIDE)
            return Outcome(notes=["Click a picture in the gallery."], value=pictures)

        self.start(work, self._fill_gallery)

    def _fill_gallery(self, outcome: Outcome) -> None:
        assert isinstance(outcome.value, dict)
        self.gallery.clear()
        for name, image in outcome.value.items():
            self.gallery.addItem(QListWidgetItem(QIcon(pixmap(image)), name))
        self.gallery.show()


def _gallery_window(parent: QWidget) -> QListWidget:
    window = QListWidget(parent)
    window.setWindowFlag(Qt.WindowType.Tool)
    window.setWindowTitle("Tone mappers")
    window.setViewMode(QListView.ViewMode.IconMode)
    window.setResizeMode(QListView.ResizeMode.Adjust)
    window.setMovement(QListView.Movement.Static)
    window.setIconSize(QSize(*_ICON_SIZE))
    window.resize(*_GALLERY_SIZE)
    return window
