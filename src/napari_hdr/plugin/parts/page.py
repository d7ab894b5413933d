"""The part of a widget that scrolls: its inputs and settings, from the top down."""

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFormLayout, QFrame, QScrollArea, QWidget

from .controls import add_row, column, rows

_WIDTH = 330  # px at least; chosen by eye, for a screen 1366 px wide


class Page(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        content, self._column = column()
        self._column.setContentsMargins(0, 0, 4, 0)
        self._column.addStretch(1)
        self._rows: QFormLayout | None = None  # those at the bottom, which a further row joins
        self._controls: list[widgets.Widget] = []  # Qt holds only their native halves
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(_WIDTH)

    def add(self, part: QWidget) -> None:
        """Across the whole width, where text has the height that it needs."""
        before_the_stretch = self._column.count() - 1
        self._column.insertWidget(before_the_stretch, part)
        self._rows = None

    def add_row(self, label: str, control: widgets.Widget, help: str) -> None:
        if self._rows is None:
            holder, layout = rows()
            self.add(holder)
            self._rows = layout
        self._controls.append(control)
        add_row(self._rows, label, control, help)
