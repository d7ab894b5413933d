"""Small pieces of Qt that every widget uses."""

import html
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QLabel, QLayout, QPushButton, QVBoxLayout, QWidget


class Action(NamedTuple):
    """What a button says, and does."""

    text: str
    do: Callable[[], Any]
    help: str = ""


def tooltip(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def plain_label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setMinimumWidth(1)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def button(action: Action, attempt: Callable[[Callable[[], Any]], None]) -> QPushButton:
    made = QPushButton(action.text)
    made.setToolTip(tooltip(action.help) if action.help else "")
    made.clicked.connect(lambda _=False: attempt(action.do))
    return made


def side_by_side(parts: Iterable[QWidget]) -> QWidget:
    holder = QWidget()
    line = QHBoxLayout(holder)
    line.setContentsMargins(0, 0, 0, 0)
    line.setSpacing(4)
    for part in parts:
        line.addWidget(part)
    return holder


def column() -> tuple[QWidget, QVBoxLayout]:
    holder = QWidget()
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    return holder, layout


def clear(layout: QLayout) -> None:
    while layout.count():
        if (part := layout.takeAt(0).widget()) is not None:
            part.hide()
            part.deleteLater()
