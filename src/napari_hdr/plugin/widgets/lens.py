"""Vignetting, and a fisheye's circle and projection."""

import napari
import numpy as np
from napari.layers import Image, Shapes

from ...core.errors import HdrError
from ...lens.circle import Circle
from ...lens.correction import correct_lens
from ...pipeline.lens import is_wanted
from ...pipeline.steps import Steps
from ..outcome import Outcome, Work
from ..ownership import find
from ..parts.controls import Action
from ..parts.stage import RadiancePanel
from ..regions import add_shapes_over, points_on
from ..results.radiance import LENS_KINDS, lens_specs
from ..running import rerun
from ..sources import place_of, stored_of

_READY_FOR = "Measure gives its illuminance, and a .hdr file of it suits evalglare."


class LensWidget(RadiancePanel):
    prefer = ("deflared", "radiance")
    ready = "Choose a fisheye's projection, or give the vignetting. Then press Run."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.add(self.form("lens"))
        self.buttons(
            Action("Draw the circle", self.draw, "If it is not found: drag over its bounds.")
        )
        self.drawn: Shapes | None = None
        self.follow_source()

    def _grid(self) -> Image:
        """The layer in whose pixels the circle is given. A run's is in those of its frames."""
        frames = find(self.viewer, self.family, "exposures") if self.is_on_a_run else None
        return self.source.require() if frames is None else frames

    def draw(self) -> None:
        if self.drawn is None or self.drawn not in self.viewer.layers:
            self.drawn = add_shapes_over(self.viewer, self.source.require(), "fisheye's circle")
            self.listen(self.drawn.events.data, lambda: self.attempt(self._take_the_circle))
        self.viewer.layers.selection.active = self.drawn
        self.drawn.mode = "add_ellipse"
        self.say("Hold Shift, and drag from corner to corner of the circle's bounds.")

    def _take_the_circle(self) -> None:
        assert self.drawn is not None
        if self.drawn.nshapes:
            corners = points_on(self._grid(), self.drawn, self.drawn.data[-1])
            radius = float(np.ptp(corners, axis=0).mean() / 2)
            row, column = corners.mean(0).tolist()
            self.job.set("lens", circle=str(Circle(row, column, radius)))

    def prepare(self) -> Work:
        place = place_of(self.linear_layer())
        settings = self.settings.values
        if not is_wanted(settings):
            raise HdrError(self.ready)
        if self.is_on_a_run:
            return rerun(
                self.viewer, place.family, wanted=LENS_KINDS, shown=["lens"], describe=_describe
            )
        stored = stored_of(self.source.layer, uncertainty=True)

        def work() -> Outcome:
            result = correct_lens(stored(), **settings)
            notes: list[str] = [*result.notes]
            if result.view:
                notes.append(_READY_FOR)
            specs = lens_specs(result, place, shown=True)
            return Outcome(specs, notes, LENS_KINDS).made_with(settings)

        return work


def _describe(steps: Steps) -> list[str]:
    result = steps.lens_corrected
    assert result is not None
    done = "The lens is corrected, here and in the Pipeline."
    return [f"{done} {_READY_FOR}" if result.view else done, *result.notes]
