"""A plot in napari's theme, and a table that shows text as text."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib
from magicgui import widgets
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHeaderView, QStyledItemDelegate

from .panel import Panel

CHANNELS = {1: ["#3d9be9"], 3: ["#e5534b", "#3fb950", "#3d9be9"]}
ACCENT = "#f0883e"
BLUE = CHANNELS[1][0]


class _Canvas(FigureCanvasQTAgg):
    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # the wheel is for the scroll bar


class Plot:
    """Hidden until it has something to show."""

    def __init__(self, panel: Panel, height: int = 190) -> None:
        self.figure, self._viewer = Figure(layout="constrained"), panel.viewer
        self.native = _Canvas(self.figure)
        self.native.setFixedHeight(height)
        self.native.setMinimumWidth(1)
        self._last: tuple[Callable[..., Any], int] | None = None
        panel.add(self)
        self.native.hide()
        panel.listen(
            panel.viewer.events.theme, lambda: self.draw(*self._last) if self._last else None
        )

    def clear(self) -> None:
        self._last = None
        self.native.hide()

    def draw(self, paint: Callable[..., Any], rows: int = 1) -> None:
        self._last, theme = (paint, rows), get_theme(self._viewer.theme)
        ink, paper = theme.text.as_hex(), theme.background.as_hex()
        inked = (
            "text.color",
            "axes.labelcolor",
            "axes.edgecolor",
            "xtick.color",
            "ytick.color",
            "lines.color",
        )
        style = {
            "font.size": 8,
            "axes.facecolor": paper,
            "legend.frameon": False,
            "axes.spines.top": False,
            "axes.spines.right": False,
        }
        with matplotlib.rc_context(dict.fromkeys(inked, ink) | style):  # type: ignore[arg-type]
            self.figure.clear()
            self.figure.set_facecolor(paper)
            paint(*self.figure.subplots(rows, squeeze=False)[:, 0])
            for axes in self.figure.axes:
                axes.tick_params(which="both", colors=ink, labelsize=8)
        self.native.show()
        self.native.draw_idle()


class Table(widgets.Table):
    """Hidden while it has no rows."""

    def __init__(self, editable: Sequence[str] = (), tallest: int = 220) -> None:
        super().__init__()
        self._tallest = tallest
        self.filling = False
        self._editable = editable
        self.native.verticalHeader().setDefaultSectionSize(22)
        self.native.setMinimumWidth(1)
        self.native.setItemDelegate(QStyledItemDelegate(self.native))  # magicgui's reformats
        self.native.hide()

    def fill(self, rows: Sequence[Mapping[str, Any]]) -> None:
        columns = list(rows[0]) if rows else []
        cells = [
            [f"{v:.4g}" if isinstance(v, float) else str(v) for v in row.values()] for row in rows
        ]
        self.filling = True
        with self.changed.blocked():
            self.value = {"data": cells, "columns": columns, "index": list(range(len(rows)))}
            for row in range(len(rows)):
                for column, name in enumerate(columns):
                    item = self.native.item(row, column)
                    item.setText(cells[row][column])
                    if name not in self._editable:
                        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        self.filling = False
        self.native.resizeColumnsToContents()
        header = self.native.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        header.setStretchLastSection(True)
        self.native.setFixedHeight(min(22 * len(rows) + 46, self._tallest))
        self.native.setVisible(bool(rows))

    def texts(self, column: str) -> list[str]:
        at = self.column_headers.index(column)
        return [self.native.item(row, at).text() for row in range(self.native.rowCount())]
