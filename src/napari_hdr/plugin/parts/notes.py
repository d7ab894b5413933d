"""What a widget has to say: plain lines, then doubts with their cures, then what was assumed."""

from collections.abc import Callable, Sequence

from qtpy.QtGui import QResizeEvent
from qtpy.QtWidgets import QFrame, QScrollArea

from ...core.notes import Note, is_warning
from .controls import Action, Attempt, button_row, clear, column, plain_label

# In pixels, and chosen by eye.
_TALLEST = 170  # beyond which it scrolls
_ONE_LINE = 18
_BORDER = 2
_NARROWEST = 300  # what its width is taken as, before it has been laid out
_SCROLL_BAR = 16


class Notes(QScrollArea):
    def __init__(self, attempt: Attempt) -> None:
        super().__init__()
        self._attempt = attempt
        self._lines: list[str] = []
        page, self._column = column()
        self._column.setSpacing(2)
        self.setWidget(page)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def text(self) -> str:
        return "\n".join(self._lines)

    def say(self, lines: Sequence[str], cures: Callable[[Note], list[Action]]) -> None:
        plain = [line for line in lines if line and not isinstance(line, Note)]
        notes = [line for line in lines if isinstance(line, Note)]
        clear(self._column)
        self._lines = []
        self._add(plain)
        for doubt in filter(is_warning, notes):
            self._add([f"⚠ {doubt}"])
            if actions := cures(doubt):
                self._column.addWidget(button_row(actions, self._attempt))
        self._add([note for note in notes if not is_warning(note)])
        self._column.addStretch(1)
        self._fit()

    def _add(self, lines: Sequence[str]) -> None:
        if lines:
            self._lines += lines
            self._column.addWidget(plain_label("\n".join(lines)))

    def _fit(self) -> None:
        for n in range(self._column.count()):
            if (part := self._column.itemAt(n).widget()) is not None:
                part.show()  # a part that is not yet shown has no height
        needed = self._column.totalHeightForWidth(max(self.width(), _NARROWEST) - _SCROLL_BAR)
        self.setFixedHeight(min(max(needed, _ONE_LINE) + _BORDER, _TALLEST))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit()
