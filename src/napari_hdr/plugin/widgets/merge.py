"""Merging or fusing."""

import napari

from ...ghosts.deghost import Deghosted
from ...merging.result import Merged
from ...pipeline.run import run_steps
from ...pipeline.steps import Steps
from ..outcome import Work
from ..parts.controls import fold
from ..parts.stage import BracketPanel
from ..results.merged import MERGE_KINDS

_LAYERS = {*MERGE_KINDS, "deflared", "lens"} - {"relative-uncertainty", "segments"}


class MergeWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.add(self.form("merge"))
        self.add(fold("Dark and flat", self.form("correct", flat=True).native))
        self.add(fold("Calibrate", self.form("calibrate", flat=True).native))
        self.follow_source()

    def prepare(self) -> Work:
        return self.up_to(
            "merge", wanted=_LAYERS, shown=["radiance", "tonemapped"], describe=_describe
        )


def _describe(steps: Steps) -> list[str]:
    merged = steps.merged
    lines = []
    if isinstance(merged, Merged):
        camera = merged.merger.camera
        lines = [f"Response: {camera.response.method}. Unit: {merged.unit}.", camera.summary]
    if isinstance(merged, Deghosted):
        lines.append("Ghosts are removed. The Pipeline's settings can switch that off.")
    return [*lines, *run_steps(steps).notes]
