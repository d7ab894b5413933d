"""Merging or fusing."""

from collections.abc import Callable
from typing import Any

import napari

from ...core.bracket import Bracket
from ...merging.fusion import Fused
from ...merging.result import Merged
from ...pipeline.stages import calibrate, combine, correct_from_files
from ...tonemapping.tonemap import Picture
from ..parts.form import Form, fold
from ..parts.stage import BracketPanel
from ..results import MERGE_KINDS, Outcome, judged, merge_specs, picture_specs
from ..specs import Place


class MergeWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.form("merge")
        self.correction, self.calibration = (
            Form.for_stage("correct", flat=True),
            Form.for_stage("calibrate", flat=True),
        )
        self.add(fold("Dark and flat, unless Align did it", self.correction.native))
        self.add(fold("Calibrate", self.calibration.native))

    def prepare(self) -> Callable[[], Outcome]:
        settings, correction, calibration = (
            f.values for f in (self.settings, self.correction, self.calibration)
        )
        with_response = self.chosen_response()

        def work(bracket: Bracket, place: Place, shot: Any) -> Outcome:
            bracket, response = with_response(correct_from_files(bracket, **correction))
            merged = calibrate(combine(bracket, response, **settings), **calibration)
            specs, notes = (
                merge_specs(merged, place, every=True),
                list(getattr(merged, "notes", ())),
            )
            if isinstance(merged, Fused):
                specs += picture_specs(Picture(merged.image, "fusion"), place)
            elif isinstance(merged, Merged):
                used = merged.merger.camera.response
                notes[:0] = [
                    f"Response: {used.method}. Unit: {merged.unit}.",
                    merged.merger.camera.summary,
                ]
            return judged(Outcome(specs, notes, MERGE_KINDS), shot)

        return self.on_bracket(work, settings | correction | calibration)
