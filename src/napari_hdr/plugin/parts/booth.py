"""The window in which an observer judges: pictures on mid-grey, no names, answers by key."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from qtpy.QtCore import Qt
from qtpy.QtGui import QCloseEvent, QColor, QKeyEvent, QPainter, QPaintEvent, QPixmap
from qtpy.QtWidgets import QWidget

from ...core.errors import HdrError
from ...core.types import Array
from ...perception.experiments import Experiment, Trial
from .pixmaps import pixmap

_GREY = QColor(119, 119, 119)  # 18% of white
_INK = QColor(30, 30, 30)
# In pixels, and chosen by eye.
_SIZE = 1200, 680
_MARGINS = 24  # around a picture, both sides together
_BELOW_THE_PICTURES = 50
_LINE_HEIGHT = 40


class _Question(NamedTuple):
    text: str
    answers: dict[int, str]  # by key


_QUESTIONS = {
    "pairs": _Question(
        "Which is better? Press the left or right arrow.",
        {Qt.Key.Key_Left: "left", Qt.Key.Key_Right: "right"},
    ),
    "rating": _Question(
        "Press 1 (not good) to 5 (extremely good).",
        {getattr(Qt.Key, f"Key_{n}"): str(n) for n in range(1, 6)},
    ),
    "staircase": _Question(
        "Should the setting be lower or higher? Press the down or up arrow.",
        {Qt.Key.Key_Down: "lower", Qt.Key.Key_Up: "higher"},
    ),
}
_LIKENESS = "Which is more like the middle one? Press the left or right arrow."


class Booth(QWidget):
    """When it closes, `ended` gets what went wrong, or else an empty text."""

    def __init__(
        self,
        parent: QWidget,
        run: Experiment,
        pictures: Callable[[Trial], Sequence[Array]],
        ended: Callable[[str], None],
    ) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.run = run
        self.pictures = pictures
        self._ended = ended
        self._problem = ""
        self._shown: list[QPixmap] = []
        self.setWindowTitle("Experiment")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.resize(*_SIZE)

    @property
    def question(self) -> str:
        likeness = self.run.kind == "pairs" and self.run.reference
        return _LIKENESS if likeness else _QUESTIONS[self.run.kind].text

    def advance(self) -> None:
        if (trial := self.run.trial) is None:
            self.close()
            return
        self._shown = [pixmap(picture) for picture in self.pictures(trial)]
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        answer = _QUESTIONS[self.run.kind].answers.get(event.key())
        if event.key() == Qt.Key.Key_Escape:
            self.close()
        elif answer and not event.isAutoRepeat() and self.run.trial:
            try:
                self.run.answer(answer)
                self.advance()
            except HdrError as error:
                self._problem = str(error)
                self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        super().closeEvent(event)
        self._ended(self._problem)

    def paintEvent(self, _: QPaintEvent) -> None:
        """Each picture is in the middle of its own cell, and the question is under them."""
        painter = QPainter(self)
        painter.fillRect(self.rect(), _GREY)
        width = self.width() // max(len(self._shown), 1)
        height = self.height() - _BELOW_THE_PICTURES
        for n, whole in enumerate(self._shown):
            picture = _fitted(whole, width - _MARGINS, height - _MARGINS)
            left = n * width + (width - picture.width()) // 2
            top = (height - picture.height()) // 2
            painter.drawPixmap(left, top, picture)
        painter.setPen(_INK)
        text = f"{len(self.run.answers) + 1}.  {self.question}  Escape pauses."
        painter.drawText(0, height, self.width(), _LINE_HEIGHT, Qt.AlignmentFlag.AlignCenter, text)
        painter.end()


def _fitted(picture: QPixmap, width: int, height: int) -> QPixmap:
    """Reduced if need be, but never enlarged."""
    if picture.width() <= width and picture.height() <= height:
        return picture
    return picture.scaled(
        width,
        height,
        Qt.AspectRatioMode.KeepAspectRatio,
        Qt.TransformationMode.SmoothTransformation,
    )
