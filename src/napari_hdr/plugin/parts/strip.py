"""The Show strip: any stage in one click, with a line on how to read it."""

from functools import partial
from typing import NamedTuple

from napari.layers import Layer
from qtpy.QtWidgets import QCheckBox, QGridLayout, QPushButton, QSizePolicy, QWidget

from ..caption import layer_in_view, slide_to_exposure
from ..ownership import family_of, find, kind_of
from .controls import plain_label, tooltip
from .stage import JobPanel


class View(NamedTuple):
    title: str
    kinds: tuple[str, ...]  # it shows the first of these that there is
    reading: str


VIEWS = (
    View("exposures", ("exposures",), "The frames as shot. The slider below steps through them."),
    View(
        "bitmaps",
        ("mtb",),
        "White is each frame's brighter part. Along the slider, only its position should change.",
    ),
    View(
        "aligned", ("aligned",), "The frames once aligned. Along the slider, nothing should jump."
    ),
    View(
        "weights",
        ("weights",),
        "The share of each pixel that comes from the frame on the slider. Yellow is all of it.",
    ),
    View(
        "ghost variance",
        ("ghost-variance",),
        "Bright where the frames disagree: shapes are movement, and speckle is noise.",
    ),
    View(
        "uncertainty",
        ("uncertainty", "relative-uncertainty"),
        "One standard deviation of luminance: in the radiance's unit, or as a percentage.",
    ),
    View(
        "radiance",
        ("lens", "deflared", "radiance"),
        "Linear light, too wide for a screen. Drag the contrast limits to see each part.",
    ),
    View("picture", ("tonemapped", "preview"), "Tone mapped. Point at it to read the radiance."),
)
_UNCERTAINTY = next(view for view in VIEWS if view.title == "uncertainty")
_COLUMNS = 4
_PRESSED = (
    "QPushButton { padding: 3px 1px } QPushButton:checked { background: #0d6bb8; color: white }"
)


class Strip:
    def __init__(self, panel: JobPanel) -> None:
        self._panel = panel
        self.native = QWidget()
        grid = QGridLayout(self.native)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        self.buttons: dict[View, QPushButton] = {}
        for n, view in enumerate(VIEWS):
            made = self.buttons[view] = QPushButton(view.title)
            made.setCheckable(True)
            made.setStyleSheet(_PRESSED)
            made.setToolTip(tooltip(view.reading))
            made.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
            made.clicked.connect(lambda _=False, view=view: panel.attempt(partial(self.show, view)))
            grid.addWidget(made, *divmod(n, _COLUMNS))
        self.reading = plain_label()
        self.relative = QCheckBox("as a percentage")
        self.relative.setChecked(True)
        self.relative.clicked.connect(lambda _: panel.attempt(partial(self.show, _UNCERTAINTY)))
        for whole_row in self.reading, self.relative:
            grid.addWidget(whole_row, grid.rowCount(), 0, 1, _COLUMNS)
        panel.add(self)
        panel.listen(panel.viewer.layers.events, self.update)

    def show(self, view: View) -> None:
        kinds = view.kinds
        if view is _UNCERTAINTY and self.relative.isChecked():
            kinds = kinds[::-1]
        try:
            layer = self._panel.bring(*kinds)
            if view.title == "weights":
                self._slide_to_the_heaviest(layer)
        finally:
            self.update()

    def _slide_to_the_heaviest(self, weights: Layer) -> None:
        """To the frame that counts most, since another's weights may be black all over."""
        spec = self._panel.job.offered.get("weights")
        sketch = None if spec is None else spec.data.sketch()
        if sketch is not None:
            slide_to_exposure(self._panel.viewer, weights, int(sketch.mean((1, 2)).argmax()))

    def update(self) -> None:
        """It follows the layer list's eyes too."""
        viewer = self._panel.viewer
        family = self._panel.family
        layer = layer_in_view(viewer)
        kind = kind_of(layer) if layer is not None and family_of(layer) == family else None
        current = next((view for view in VIEWS if kind in view.kinds), None)
        for view, made in self.buttons.items():
            offered = any(each in self._panel.job.offered for each in view.kinds)
            made.setEnabled(offered or find(viewer, family, *view.kinds) is not None)
            made.setChecked(view is current)
        self.reading.setText(current.reading if current else "")
        self.relative.setVisible(current is _UNCERTAINTY)
        if kind in ("uncertainty", "relative-uncertainty"):
            self.relative.setChecked(kind != "uncertainty")
