"""A plot in napari's theme."""

from collections.abc import Callable

import matplotlib
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme
from qtpy.QtGui import QWheelEvent

from .panel import Panel

# Chosen by eye, to show on both of napari's themes.
ACCENT = "#f0883e"
BLUE = "#3d9be9"
CHANNELS = {1: [BLUE], 3: ["#e5534b", "#3fb950", BLUE]}  # by how many there are
_FONT_SIZE = 8
_INKED = (
    "text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color", "lines.color",
)  # fmt: skip
_STYLE = {
    "font.size": _FONT_SIZE,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class _Canvas(FigureCanvasQTAgg):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the wheel is for the scroll bar


class Plot:
    """It adds itself to the panel, and is hidden until it has something to show."""

    def __init__(self, panel: Panel, height: int = 190) -> None:
        self._viewer = panel.viewer
        self.figure = Figure(layout="constrained")
        self.native = _Canvas(self.figure)
        self.native.setFixedHeight(height)
        self.native.setMinimumWidth(1)
        self._last: tuple[Callable[..., None], int] | None = None
        panel.add(self)
        self.native.hide()
        panel.listen(panel.viewer.events.theme, self._draw_again)

    def clear(self) -> None:
        self._last = None
        self.native.hide()

    def draw(self, paint: Callable[..., None], rows: int = 1) -> None:
        """`paint` is given an `Axes` for each row."""
        self._last = paint, rows
        theme = get_theme(self._viewer.theme)
        ink = theme.text.as_hex()
        paper = theme.background.as_hex()
        style: dict = _STYLE | dict.fromkeys(_INKED, ink) | {"axes.facecolor": paper}
        with matplotlib.rc_context(style):
            self.figure.clear()
            self.figure.set_facecolor(paper)
            paint(*self.figure.subplots(rows, squeeze=False)[:, 0])
            for axes in self.figure.axes:
                axes.tick_params(which="both", colors=ink, labelsize=_FONT_SIZE)
        self.native.show()
        self.native.draw_idle()

    def _draw_again(self) -> None:
        if self._last is not None:
            self.draw(*self._last)
