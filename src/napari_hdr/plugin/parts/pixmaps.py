"""Pictures for Qt."""

from qtpy.QtGui import QImage, QPixmap

from ...core.types import Array
from ...formats.pictures import quantised


def pixmap(picture: Array) -> QPixmap:
    levels = quantised(picture)
    kind = QImage.Format.Format_RGB888 if levels.ndim == 3 else QImage.Format.Format_Grayscale8
    return QPixmap.fromImage(
        QImage(levels.tobytes(), levels.shape[1], len(levels), levels[0].size, kind).copy()
    )
