"""A table that shows text as text."""

from collections.abc import Mapping, Sequence

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHeaderView, QStyledItemDelegate

# In pixels, and chosen by eye.
_ROW_HEIGHT = 22
_AROUND_THE_ROWS = 46  # the header, and a scroll bar


class Table(widgets.Table):
    """Hidden while it has no rows."""

    def __init__(self, editable: Sequence[str] = (), tallest: int = 220) -> None:
        super().__init__()
        self._tallest = tallest
        self.filling = False  # while it is, a changed cell is not the user's doing
        self._editable = editable
        self.native.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.native.setMinimumWidth(1)
        self.native.setItemDelegate(QStyledItemDelegate(self.native))  # magicgui's reformats
        self.native.hide()

    def fill(self, rows: Sequence[Mapping[str, object]]) -> None:
        self.filling = True
        with self.changed.blocked():
            self._set_cells(rows)
        self.filling = False
        self.native.resizeColumnsToContents()
        header = self.native.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        header.setStretchLastSection(True)
        self.native.setFixedHeight(min(_ROW_HEIGHT * len(rows) + _AROUND_THE_ROWS, self._tallest))
        self.native.setVisible(bool(rows))

    def _set_cells(self, rows: Sequence[Mapping[str, object]]) -> None:
        columns = list(rows[0]) if rows else []
        cells = [[_as_text(value) for value in row.values()] for row in rows]
        self.value = {"data": cells, "columns": columns, "index": list(range(len(rows)))}
        for row, texts in enumerate(cells):
            for column, name in enumerate(columns):
                item = self.native.item(row, column)
                item.setText(texts[column])
                if name not in self._editable:
                    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)

    def texts(self, column: str) -> list[str]:
        at = self.column_headers.index(column)
        return [self.native.item(row, at).text() for row in range(self.native.rowCount())]


def _as_text(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
