"""Small pieces of Qt that every widget uses. Sizes are in pixels, and were chosen by eye."""

import html
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QPainter, QPixmap
from qtpy.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)
from superqt import QCollapsible

from ..types import Callback

Control = TypeVar("Control", bound=widgets.Widget)
Attempt = Callable[[Callback], None]  # does a thing, or says why it cannot be done
_GAP = 4
_NARROWEST_CONTROL = 130
_NO_LIMIT = 10_000
_ARROW_SIZE = 16
_ARROW_GREY = "#8a8f98"  # which shows on both of napari's themes


class Action(NamedTuple):
    """What a button says, and does."""

    text: str
    do: Callback
    help: str = ""


def tooltip(text: str) -> str:
    """As a paragraph, which Qt wraps."""
    return f"<p>{html.escape(text)}</p>"


def plain_label(text: str = "") -> QLabel:
    """It wraps, and never takes a user's text as markup."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setMinimumWidth(1)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def button(action: Action, attempt: Attempt) -> QPushButton:
    made = QPushButton(action.text)
    made.setToolTip(tooltip(action.help) if action.help else "")
    made.clicked.connect(lambda _=False: attempt(action.do))
    return made


def button_row(actions: Iterable[Action], attempt: Attempt) -> QWidget:
    return side_by_side(button(action, attempt) for action in actions)


def side_by_side(parts: Iterable[QWidget]) -> QWidget:
    holder = QWidget()
    line = QHBoxLayout(holder)
    line.setContentsMargins(0, 0, 0, 0)
    line.setSpacing(_GAP)
    for part in parts:
        line.addWidget(part)
    return holder


def column(*parts: QWidget) -> tuple[QWidget, QVBoxLayout]:
    holder = QWidget()
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(_GAP)
    for part in parts:
        layout.addWidget(part)
    return holder, layout


def clear(layout: QLayout) -> None:
    while layout.count():
        if (part := layout.takeAt(0).widget()) is not None:
            part.hide()
            part.deleteLater()


def rows() -> tuple[QWidget, QFormLayout]:
    """For controls, each with its label on the left."""
    holder = QWidget()
    layout = QFormLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(_GAP)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return holder, layout


def add_row(layout: QFormLayout, label: str, control: widgets.Widget, help: str) -> None:
    """A control may shrink, so that a long name in it never widens the dock."""
    control.tooltip = tooltip(help)
    control.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    control.native.setMinimumWidth(_NARROWEST_CONTROL)
    if isinstance(control.native, QComboBox):
        control.native.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
    layout.addRow(label, control.native)
    if text := layout.labelForField(control.native):
        text.setToolTip(control.tooltip)


def show_row(control: widgets.Widget, visible: bool) -> None:
    """The control, with its label."""
    control.native.parent().layout().setRowVisible(control.native, visible)


def fold(title: str, content: QWidget) -> QCollapsible:
    """Closed at first."""
    folded = QCollapsible(title, expandedIcon=_arrow("▼"), collapsedIcon=_arrow("▶"))
    folded.setDuration(0)
    folded.layout().setContentsMargins(0, 0, 0, 0)
    folded.content().layout().setContentsMargins(_GAP, 0, 0, 0)
    folded.addWidget(content)
    folded.collapse(animate=False)

    def let_it_grow(is_open: bool) -> None:
        if is_open:
            folded.content().setMaximumHeight(_NO_LIMIT)

    folded.toggled.connect(let_it_grow)
    return folded


def _arrow(symbol: str) -> QIcon:
    pixmap = QPixmap(_ARROW_SIZE, _ARROW_SIZE)
    pixmap.fill(Qt.GlobalColor.transparent)
    painter = QPainter(pixmap)
    painter.setPen(QColor(_ARROW_GREY))
    painter.drawText(pixmap.rect(), Qt.AlignmentFlag.AlignCenter, symbol)
    painter.end()
    return QIcon(pixmap)
