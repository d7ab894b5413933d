"""What every widget shares: inputs on top, settings, then buttons, progress and notes."""

from collections.abc import Callable
from functools import partial
from typing import Protocol, TypeVar

import napari
from magicgui import widgets
from qtpy.QtWidgets import QPushButton, QWidget

from ...core.errors import HdrError
from ...core.notes import Note
from ...pipeline.warm import start_compiling
from ..layers import unwrapped, watch
from ..outcome import Outcome, Work
from ..types import Callback
from .controls import Action, Control, button, button_row, column, side_by_side
from .docking import Docking
from .notes import Notes
from .page import Page
from .runner import Runner


class _HasNative(Protocol):
    @property
    def native(self) -> QWidget: ...


class _Emitter(Protocol):
    def connect(self, callback: Callable[..., None], /) -> object: ...

    def disconnect(self, callback: Callable[..., None], /) -> object: ...


Part = TypeVar("Part", bound=QWidget | _HasNative)


class Panel(widgets.Container):
    """A subclass adds its controls, and gives `prepare`, which returns the work for Run."""

    hint = ""  # what to say while there is nothing to work on

    def __init__(self, napari_viewer: napari.Viewer, action: str = "Run") -> None:
        """`action` is the text of its main button. With none, it has no such button."""
        super().__init__(labels=False)
        self.viewer = unwrapped(napari_viewer)
        self.closed = False
        self._on_closing: list[Callback] = []
        watch(self.viewer)
        start_compiling()

        self.page = Page()
        self.runner = Runner(self.native, self.viewer, action, self.say)
        self.run_button = self.runner.run_button
        self.run_button.clicked.connect(self.run)
        self.status = Notes(self.attempt)
        self._lay_out(with_footer=bool(action))
        self.say(self.hint)

        self.native.destroyed.connect(lambda *_: self._close())
        self._docking = Docking(self.native, self._close)

    # Building

    def _lay_out(self, with_footer: bool) -> None:
        footer, self.footer = column(self.runner.buttons, self.runner.bar)
        layout = self.native.layout()
        layout.setContentsMargins(6, 4, 6, 4)
        layout.setSpacing(4)
        layout.addWidget(self.page, stretch=100)
        layout.addWidget(footer)
        layout.addWidget(self.status)
        footer.setVisible(with_footer)

    def row(self, label: str, control: Control, help: str) -> Control:
        self.page.add_row(label, control, help)
        return control

    def add(self, part: Part) -> Part:
        self.page.add(getattr(part, "native", part))
        return part

    def buttons(self, *actions: Action) -> list[QPushButton]:
        """A row of them, among the settings."""
        made = [button(action, self.attempt) for action in actions]
        self.add(side_by_side(made))
        return made

    def button_row(self, *actions: Action) -> QWidget:
        """It still has to be added."""
        return button_row(actions, self.attempt)

    # Its life

    def listen(self, event: _Emitter, callback: Callback) -> None:
        """For as long as the widget is open."""

        def call(*_: object) -> None:
            if not self.closed:
                callback()

        event.connect(call)
        self.when_closed(partial(event.disconnect, call))

    def when_closed(self, callback: Callback) -> None:
        self._on_closing.append(callback)

    def _close(self) -> None:
        self.closed = True
        self.runner.abandon()
        while self._on_closing:
            self._on_closing.pop()()

    # For a subclass to give

    def prepare(self) -> Work:
        """Read the layers and the controls, and return the work."""
        raise NotImplementedError

    def show_outcome(self, outcome: Outcome) -> None:
        """Called once its layers are in the viewer."""

    def cures(self, doubt: Note) -> list[Action]:
        """The buttons to put under a doubt."""
        return []

    # Running

    @property
    def busy(self) -> bool:
        return self.runner.busy

    def run(self) -> None:
        if not self.closed:
            self.attempt(lambda: self.start(self.prepare()))

    def start(self, work: Work, then: Callable[[Outcome], None] | None = None) -> None:
        """`then` stands in for `show_outcome`."""
        self.runner.start(work, then or self.show_outcome)

    def afterwards(self, action: Callback) -> None:
        """Once the outcome that is being shown is done with."""
        self.runner.afterwards(partial(self.attempt, action))

    def attempt(self, action: Callback) -> None:
        """Do it, or say why it cannot be done."""
        try:
            action()
        except HdrError as error:
            self.say(str(error))

    def say(self, *lines: str) -> None:
        self.status.say(lines, self.cures)
