"""The window in which an observer judges: pictures on mid-grey, no names, answers by key."""

from collections.abc import Callable, Sequence
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QPainter, QPixmap
from qtpy.QtWidgets import QWidget

from ...core.errors import HdrError
from ...core.types import Array
from ...perception.experiments import Experiment, Trial
from .pixmaps import pixmap

_GREY = QColor(119, 119, 119)  # 18% of white
_KEYS = {
    "pairs": (
        {Qt.Key.Key_Left: "left", Qt.Key.Key_Right: "right"},
        "Which is better? Press the left or right arrow.",
    ),
    "rating": (
        {getattr(Qt.Key, f"Key_{n}"): str(n) for n in range(1, 6)},
        "Press 1 (not good) to 5 (extremely good).",
    ),
    "staircase": (
        {Qt.Key.Key_Down: "lower", Qt.Key.Key_Up: "higher"},
        "Should the setting be lower or higher? Press the down or up arrow.",
    ),
}
_LIKENESS = "Which is more like the middle one? Press the left or right arrow."


class Booth(QWidget):
    def __init__(
        self,
        parent: QWidget,
        run: Experiment,
        pictures: Callable[[Trial], Sequence[Array]],
        ended: Callable[[str], None],
    ) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.run, self._pictures, self._ended, self._problem = run, pictures, ended, ""
        self._shown: list[QPixmap] = []
        self.setWindowTitle("Experiment")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.resize(1200, 680)

    @property
    def question(self) -> str:
        likeness = self.run.kind == "pairs" and self.run.reference
        return _LIKENESS if likeness else _KEYS[self.run.kind][1]

    def advance(self) -> None:
        if (trial := self.run.trial) is None:
            self.close()
            return
        self._shown = [pixmap(picture) for picture in self._pictures(trial)]
        self.update()

    def keyPressEvent(self, event: Any) -> None:
        answer = _KEYS[self.run.kind][0].get(event.key())
        if event.key() == Qt.Key.Key_Escape:
            self.close()
        elif answer and not event.isAutoRepeat() and self.run.trial:
            try:
                self.run.answer(answer)
                self.advance()
            except HdrError as error:
                self._problem = str(error)
                self.close()

    def closeEvent(self, event: Any) -> None:
        super().closeEvent(event)
        self._ended(self._problem)

    def paintEvent(self, _: Any) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), _GREY)
        width, height = self.width() // max(len(self._shown), 1), self.height() - 50
        for n, picture in enumerate(self._shown):
            if picture.width() > width - 24 or picture.height() > height - 24:
                picture = picture.scaled(
                    width - 24,
                    height - 24,
                    Qt.AspectRatioMode.KeepAspectRatio,
                    Qt.TransformationMode.SmoothTransformation,
                )
            painter.drawPixmap(
                n * width + (width - picture.width()) // 2,
                (height - picture.height()) // 2,
                picture,
            )
        painter.setPen(QColor(30, 30, 30))
        text = f"{len(self.run.answers) + 1}.  {self.question}  Escape pauses."
        painter.drawText(0, height, self.width(), 40, Qt.AlignmentFlag.AlignCenter, text)
        painter.end()
