"""What every widget shares: inputs on top, settings, then buttons, progress and notes."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import napari
from magicgui import widgets
from napari.layers import Image, Layer
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import (
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import HdrError
from ...core.files import refuse_inputs
from ...core.notes import is_warning
from ..layers import family_of, find, publish, watch
from ..results import Outcome
from ..sources import input_files
from .form import Form, add_row, rows, tooltip
from .task import Task


def plain_label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setMinimumWidth(1)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


class _OnUndock(QObject):
    """napari takes a closed widget out of its dock, but may never delete it."""

    def __init__(self, widget: QWidget, action: Callable[[], None]) -> None:
        super().__init__(widget)
        self._action = action
        widget.installEventFilter(self)

    def eventFilter(self, widget: QWidget, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange and widget.parent() is None:
            self._action()
        return False


class Panel(widgets.Container):
    """A subclass adds its controls, and gives `prepare`, which returns the work for Run."""

    hint = ""

    def __init__(self, napari_viewer: napari.Viewer, action: str = "Run") -> None:
        super().__init__(labels=False)
        self.viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.task: Task | None = None
        self._steps: Iterator[None] | None = None
        self._controls: list[Any] = []
        self._closed = False
        watch(self.viewer)

        body, self.rows = rows()
        self.rows.setContentsMargins(0, 0, 4, 0)
        self.scroll, self.status, self._bar, line = (
            QScrollArea(),
            plain_label(self.hint),
            QProgressBar(),
            QHBoxLayout(),
        )
        page = QWidget()
        column = QVBoxLayout(page)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(body)
        column.addStretch(1)
        self.scroll.setWidget(page)
        self.scroll.setWidgetResizable(True)
        self.scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroll.setMinimumWidth(320)
        self.run_button, self.cancel_button = (
            widgets.PushButton(text=action),
            widgets.PushButton(text="Cancel", enabled=False),
        )
        self.run_button.clicked.connect(self.run)
        self.cancel_button.clicked.connect(self.cancel)
        self._bar.setTextVisible(False)
        self._bar.setMaximumHeight(6)
        notes = self._notes = QScrollArea()
        notes.setWidget(self.status)
        notes.setWidgetResizable(True)
        notes.setFrameShape(QFrame.Shape.NoFrame)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        line.addWidget(self.run_button.native, 3)
        line.addWidget(self.cancel_button.native, 1)
        layout = self.native.layout()
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self.scroll, 100)
        layout.addLayout(line)
        layout.addWidget(self._bar)
        layout.addWidget(notes)
        for part in (
            (self.run_button.native, self.cancel_button.native, self._bar) if not action else ()
        ):
            part.hide()
        self.say(self.hint)
        self._timer = QTimer(self.native)
        self._timer.timeout.connect(self._tick)
        self._listening: list[tuple[Any, Callable[..., None]]] = []
        self.native.destroyed.connect(lambda *_: self._close())
        self._undock = _OnUndock(self.native, self._close)

    # Building

    def row(self, label: str, control: widgets.Widget, help: str) -> Any:
        self._controls.append(control)
        return add_row(self.rows, label, control, help)

    def add(self, part: Any) -> Any:
        self.rows.addRow(getattr(part, "native", part))
        return part

    def form(self, stage: str, **options: Any) -> Form:
        return self.add(Form.for_stage(stage, **options))

    def buttons(self, *actions: tuple[str, Callable[[], Any], str]) -> list[widgets.PushButton]:
        """A row of them, each from its text, what it does and its tooltip."""
        holder, made = QWidget(), []
        line = QHBoxLayout(holder)
        line.setContentsMargins(0, 0, 0, 0)
        for text, action, help in actions:
            made.append(widgets.PushButton(text=text, tooltip=tooltip(help)))
            made[-1].native.clicked.connect(lambda _=False, action=action: self.attempt(action))
            line.addWidget(made[-1].native)
        self._controls += made
        self.add(holder)
        return made

    def listen(self, event: Any, callback: Callable[[], Any]) -> None:
        def call(_: Any = None) -> None:
            if not self._closed:
                callback()

        event.connect(call)
        self._listening.append((event, call))

    def _close(self) -> None:
        self._closed = True
        self.cancel()
        self._steps = None
        while self._listening:
            event, call = self._listening.pop()
            event.disconnect(call)

    # Running

    @property
    def busy(self) -> bool:
        return self.task is not None or self._steps is not None

    def prepare(self) -> Callable[[], Outcome]:
        raise NotImplementedError

    def show_outcome(self, outcome: Outcome) -> None:
        """Called once its layers are in the viewer."""

    def show_error(self, error: HdrError) -> None:
        """Called when the work refused its input."""

    def run(self) -> None:
        if not self._closed:
            self.attempt(lambda: self.start(self.prepare()))

    def attempt(self, action: Callable[[], Any]) -> None:
        try:
            action()
        except HdrError as error:
            self.say(str(error))

    def say(self, *lines: str) -> None:
        """Doubts come first, and are marked."""
        doubts = [f"⚠ {line}" for line in lines if is_warning(line)]
        self.status.setText("\n".join([*doubts, *(line for line in lines if not is_warning(line))]))
        self._notes.setFixedHeight(
            min(max(self.status.heightForWidth(max(self._notes.width() - 20, 300)), 36) + 4, 130)
        )

    def start(self, work: Callable[[], Outcome]) -> None:
        if self.busy:
            raise HdrError("Wait for the work in hand, or cancel it.")
        self.run_button.enabled, self.cancel_button.enabled = False, True
        self.task = Task(work, self._finished)
        self._timer.start(50)

    def cancel(self) -> None:
        if self.task is not None:
            self.task.cancel()

    def _finished(self, outcome: Any, message: str) -> None:
        assert self.task is not None
        warnings, self.task = self.task.warnings, None
        if not self._closed:
            self._steps = self._deliver(outcome, message, warnings)
            self._timer.start(0)

    def _deliver(self, outcome: Any, message: str, warnings: list[str]) -> Iterator[None]:
        """A layer at a time, so that the window stays alive in between."""
        if message:
            self.say(message)
            if isinstance(outcome, HdrError):
                self.show_error(outcome)
            return
        yield from publish(self.viewer, outcome.specs, outcome.outdated)
        self.say(*(outcome.notes + warnings or ["Done."]))
        self.show_outcome(outcome)

    def _tick(self) -> None:
        if self.task is not None:
            self._bar.setValue(int(100 * self.task.done))
            self.status.setText(f"{self.task.step or 'Working'}…")
            return
        more = False
        try:
            more = self._steps is not None and next(self._steps, False) is None
        finally:
            if not more:
                self._timer.stop()
                self._bar.reset()
                self._steps, self.run_button.enabled, self.cancel_button.enabled = None, True, False

    # Files

    def ask_to_save(self, name: str, patterns: str) -> Path | None:
        chosen = QFileDialog.getSaveFileName(self.native, "Save", name, patterns)[0]
        if chosen:
            refuse_inputs(Path(chosen), input_files(self.viewer))
        return Path(chosen) if chosen else None

    def ask_to_open(self, patterns: str) -> list[Path]:
        return list(map(Path, QFileDialog.getOpenFileNames(self.native, "Open", "", patterns)[0]))


class LayerChoice:
    """A layer that suits. It follows the selection, to the relative of `prefer` for one of ours."""

    def __init__(
        self,
        panel: Panel,
        label: str,
        help: str,
        suits: Callable[[Layer], bool],
        prefer: Sequence[str] = (),
        *,
        optional: bool = False,
        several: bool = False,
        follow: bool = True,
    ) -> None:
        self._panel, self._suits, self._prefer = panel, suits, prefer
        self._optional, self._several, self._follows = optional, several, follow and not optional
        self.control = panel.row(label, widgets.ComboBox(choices=self._choices), help)
        layers = panel.viewer.layers
        for event in layers.events.inserted, layers.events.removed, layers.events.renamed:
            panel.listen(event, self.control.reset_choices)
        panel.listen(layers.selection.events.changed, self._follow)
        self._follow()

    def _selected(self) -> list[Layer]:
        chosen = [
            x
            for x in self._panel.viewer.layers.selection
            if isinstance(x, Image) and not family_of(x)
        ]
        return chosen if self._several and len(chosen) > 1 else []

    def _choices(self, _: object = None) -> list[tuple[str, str]]:
        choices = [(x.name, str(x.unique_id)) for x in self._panel.viewer.layers if self._suits(x)]
        return (
            [("none", "")] * self._optional
            + choices
            + [("the selected layers", "selected")] * bool(self._selected())
        )

    def _follow(self) -> None:
        self.control.reset_choices()
        viewer = self._panel.viewer
        active = viewer.layers.selection.active
        if self._selected():
            self.control.value = "selected"
        elif self._follows and active is not None and not self._panel.busy:
            relative = find(viewer, family_of(active), *self._prefer)
            chosen = (
                relative
                if relative is not None and (self._several or not self._suits(active))
                else active
            )
            if chosen in viewer.layers and self._suits(chosen):
                self.control.value = str(chosen.unique_id)

    @property
    def layer(self) -> Layer | None:
        return next(
            (x for x in self._panel.viewer.layers if str(x.unique_id) == self.control.value), None
        )

    @layer.setter
    def layer(self, layer: Layer | None) -> None:
        self.control.reset_choices()
        self.control.value = "" if layer is None else str(layer.unique_id)

    def require(self) -> list[Layer]:
        layers = (
            self._selected()
            if self.control.value == "selected"
            else [self.layer] * (self.layer is not None)
        )
        if not layers:
            raise HdrError(self._panel.hint)
        return layers
