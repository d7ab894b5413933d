"""What every widget shares: inputs on top, settings, then buttons, progress and notes."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import napari
from magicgui import widgets
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QFileDialog, QFrame, QProgressBar, QPushButton, QScrollArea, QWidget

from ...core.errors import HdrError
from ...core.files import refuse_inputs
from ...core.notes import Note
from ...pipeline.warm import start_compiling
from ..layers import publish, watch
from ..outcome import Outcome
from ..sources import input_files
from ..task import Task
from .controls import Action, button, column, side_by_side
from .docking import Docking
from .form import add_row, rows
from .notes import Notes

_WIDTH = 330  # px


class Panel(widgets.Container):
    """A subclass adds its controls, and gives `prepare`, which returns the work for Run."""

    hint = ""

    def __init__(self, napari_viewer: napari.Viewer, action: str = "Run") -> None:
        super().__init__(labels=False)
        self.viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.task: Task | None = None
        self.closed = False
        self._steps: Iterator[None] | None = None
        self._step = ""
        self._afterwards: Callable[[], Any] | None = None
        self._controls: list[Any] = []
        self._listening: list[tuple[Any, Callable[..., None]]] = []
        watch(self.viewer)
        start_compiling()

        self.run_button = widgets.PushButton(text=action)
        self.cancel_button = widgets.PushButton(text="Cancel", enabled=False)
        self.run_button.clicked.connect(self.run)
        self.cancel_button.clicked.connect(self.cancel)
        self.status = Notes(self.attempt)
        self._lay_out(with_buttons=bool(action))
        self.say(self.hint)

        self._timer = QTimer(self.native)
        self._timer.timeout.connect(self._tick)
        self.native.destroyed.connect(lambda *_: self._close())
        self._docking = Docking(self.native, self._close)

    # Building

    def _lay_out(self, with_buttons: bool) -> None:
        page, self._page = column()
        self._page.setContentsMargins(0, 0, 4, 0)
        self._page.addStretch(1)
        self._rows: Any = None
        self.scroll = QScrollArea()
        self.scroll.setWidget(page)
        self.scroll.setWidgetResizable(True)
        self.scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroll.setMinimumWidth(_WIDTH)
        self._bar = QProgressBar()
        self._bar.setTextVisible(False)
        self._bar.setMaximumHeight(4)
        line = side_by_side([self.run_button.native, self.cancel_button.native])
        line.layout().setStretch(0, 3)
        line.layout().setStretch(1, 1)
        footer, self.footer = column()
        self.footer.addWidget(line)
        self.footer.addWidget(self._bar)
        layout = self.native.layout()
        layout.setContentsMargins(6, 4, 6, 4)
        layout.setSpacing(4)
        layout.addWidget(self.scroll, 100)
        layout.addWidget(footer)
        layout.addWidget(self.status)
        footer.setVisible(with_buttons)

    def row(self, label: str, control: widgets.Widget, help: str) -> Any:
        if self._rows is None:
            holder, layout = rows()
            self.add(holder)
            self._rows = layout
        self._controls.append(control)
        return add_row(self._rows, label, control, help)

    def show_row(self, control: widgets.Widget, visible: bool) -> None:
        control.native.parent().layout().setRowVisible(control.native, visible)

    def add(self, part: Any) -> Any:
        """Across the whole width, where text has the height that it needs."""
        native = part if isinstance(part, QWidget) else part.native
        self._page.insertWidget(self._page.count() - 1, native)
        self._rows = None
        return part

    def buttons(self, *actions: tuple[str, Callable[[], Any], str]) -> list[QPushButton]:
        """A row of them, each from its text, what it does and its tooltip."""
        made = [button(Action(*action), self.attempt) for action in actions]
        self.add(side_by_side(made))
        return made

    def listen(self, event: Any, callback: Callable[[], Any]) -> None:
        def call(*_: Any) -> None:
            if not self.closed:
                callback()

        event.connect(call)
        self._listening.append((event, call))

    def _close(self) -> None:
        self.closed = True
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

    def cures(self, doubt: Note) -> list[Action]:
        """The buttons to put under a doubt."""
        return []

    def run(self) -> None:
        if not self.closed:
            self.attempt(lambda: self.start(self.prepare()))

    def attempt(self, action: Callable[[], Any]) -> None:
        try:
            action()
        except HdrError as error:
            self.say(str(error))

    def say(self, *lines: str) -> None:
        self.status.say(lines, self.cures)

    def start(
        self, work: Callable[[], Outcome], then: Callable[[Outcome], None] | None = None
    ) -> None:
        """`then` stands in for `show_outcome`."""
        if self.busy:
            raise HdrError("Wait for the work in hand, or cancel it.")
        self._then = then or self.show_outcome
        self._step = ""
        self.run_button.enabled = False
        self.cancel_button.enabled = True
        self.task = Task(lambda: work().sampled(), self._finished)
        self._timer.start(50)

    def afterwards(self, action: Callable[[], Any]) -> None:
        """Once the outcome that is being shown is done with."""
        self._afterwards = action

    def cancel(self) -> None:
        if self.task is not None:
            self.task.cancel()

    def _finished(self, outcome: Any, message: str) -> None:
        assert self.task is not None
        warnings, self.task = self.task.warnings, None
        if not self.closed:
            self._steps = self._deliver(outcome, message, warnings)
            self._timer.start(0)

    def _deliver(self, outcome: Any, message: str, warnings: list[str]) -> Iterator[None]:
        """A layer at a time, so that the window stays alive in between."""
        if message:
            self.say(message)
            return
        yield from publish(self.viewer, outcome.specs, outcome.outdated)
        outcome.delivered()
        self._then(outcome)
        self.say(*(outcome.notes + warnings or ["Done."]))

    def _tick(self) -> None:
        if self.task is not None:
            self._bar.setValue(int(100 * self.task.done))
            if (step := self.task.step or "Working") != self._step:
                self._step = step
                self.say(f"{step}…")
            return
        more = False
        try:
            more = self._steps is not None and next(self._steps, False) is None
        finally:
            if not more:
                self._timer.stop()
                self._bar.reset()
                self._steps = None
                self.run_button.enabled = True
                self.cancel_button.enabled = False
        if not more and self._afterwards is not None:
            action, self._afterwards = self._afterwards, None
            self.attempt(action)

    # Files

    def ask_to_save(self, name: str, patterns: str) -> Path | None:
        """A name that is typed with no suffix gets that of the chosen filter."""
        chosen, pattern = QFileDialog.getSaveFileName(self.native, "Save", name, patterns)
        if not chosen:
            return None
        path = Path(chosen)
        if not path.suffix and "(*" in pattern:
            path = Path(chosen + pattern.split("(*")[1].split()[0].rstrip(")"))
            if path.exists():  # the dialog could not ask about this name
                raise HdrError(f"{path.name} exists. Choose it by its whole name to replace it.")
        refuse_inputs(path, input_files(self.viewer))
        return path

    def ask_to_open(self, patterns: str) -> list[Path]:
        return list(map(Path, QFileDialog.getOpenFileNames(self.native, "Open", "", patterns)[0]))

    def ask_for_folder(self) -> list[Path]:
        folder = QFileDialog.getExistingDirectory(self.native, "Open a bracket")
        return [Path(folder)] if folder else []
