"""Pictures for Qt."""

from qtpy.QtGui import QImage, QPixmap

from ...core.types import Array
from ...formats.pictures import quantised


def pixmap(picture: Array) -> QPixmap:
    levels = quantised(picture)
    kind = QImage.Format.Format_RGB888 if levels.ndim == 3 else QImage.Format.Format_Grayscale8
    height, width = levels.shape[:2]
    bytes_in_a_row = levels[0].size
    # A copy, since a QImage only borrows the bytes that it is given.
    return QPixmap.fromImage(QImage(levels.tobytes(), width, height, bytes_in_a_row, kind).copy())
