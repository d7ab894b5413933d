"""Aligning, correcting the shifts by hand, and looking down the pyramid."""

from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from magicgui import widgets

from ...alignment.align import align
from ...alignment.result import Alignment
from ...core.bracket import Bracket
from ...core.errors import HdrError
from ...pipeline.stages import correct_from_files
from ..parts.form import Form, fold
from ..parts.plot import Table
from ..parts.stage import BracketPanel
from ..results import Outcome, aligned_specs, bitmap_specs, judged
from ..specs import Place, Spec


class AlignWidget(BracketPanel):
    prefer = ("exposures",)

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.form("align")
        self.correction = Form.for_stage("correct", flat=True)
        self.add(fold("Dark and flat, before aligning", self.correction.native))
        self.table = Table(self, editable=["down", "right"])
        self.level = self.row(
            "pyramid level", widgets.SpinBox(max=6), "Show the bitmaps at 1/2, 1/4... of the size."
        )
        self.level.changed.connect(lambda _: self.attempt(lambda: self.preview("mtb")))
        self.buttons(
            (
                "Before",
                lambda: self.preview("difference-before"),
                "Bits that differ between neighbours, unaligned.",
            ),
            ("After", lambda: self.preview("difference-after"), "The same, once aligned."),
            ("Use table", self.use_table, "Move the frames by the shifts that you typed."),
        )
        self._last: tuple[Alignment, Bracket, Place, Any] | None = None

    def prepare(self) -> Callable[[], Outcome]:
        settings, correction = self.settings.values, self.correction.values

        def work(bracket: Bracket, place: Place, shot: Any) -> Outcome:
            bracket = correct_from_files(bracket, **correction)
            found = align(bracket, **{k: v for k, v in settings.items() if k != "crop"})
            return _outcome(found, bracket, place, shot, settings["crop"])

        return self.on_bracket(work, settings | correction)

    def _aligned(self) -> tuple[Alignment, Bracket, Place, Any]:
        if self._last is None:
            raise HdrError("Press Run first.")
        return self._last

    def use_table(self) -> None:
        (found, bracket, place, shot), settings = self._aligned(), self.settings.values
        try:
            typed = np.array(
                [
                    [float(t.replace(",", ".")) for t in self.table.texts(c)]
                    for c in ("down", "right")
                ]
            ).T
        except ValueError:
            raise HdrError("Each shift must be a number of pixels.") from None
        shifts = np.where(np.abs(typed - found.shifts) < 0.006, found.shifts, typed)
        self.start(
            lambda: _outcome(
                found.with_shifts(shifts), bracket, place, shot, settings["crop"]
            ).made_with(settings)
        )

    def preview(self, kind: str) -> None:
        (found, _, place, _), level = self._aligned(), self.level.value

        def work() -> Outcome:
            if kind == "mtb":
                images = dict(zip(("exclusion", "mtb"), found.bitmaps(level)[::-1]))
            else:
                images = {kind: found.difference(aligned=kind.endswith("after"), level=level)}
            specs = [
                Spec(k, image, place, each=True, step=2**level, shown=k == kind)
                for k, image in images.items()
            ]
            return Outcome(specs, [f"{specs[-1].title}, at level {level}."])

        self.start(work)

    def show_outcome(self, outcome: Outcome) -> None:
        if outcome.value:
            self._last = outcome.value
            found, bracket = outcome.value[:2]
            self.table.fill(
                [
                    {
                        "frame": name[-14:],
                        "down": f"{dy:.2f}",
                        "right": f"{dx:.2f}",
                        "sure": f"{sure:.0%}",
                    }
                    for name, (dy, dx), sure in zip(bracket.names, found.shifts, found.confidence)
                ]
            )


def _outcome(found: Alignment, bracket: Bracket, place: Place, shot: Any, crop: bool) -> Outcome:
    aligned = found.apply(bracket, crop=crop)
    specs = bitmap_specs(found, bracket, place) + aligned_specs(found, aligned, place, crop, True)
    outdated = "flow", "difference-before", "difference-after"
    return judged(
        Outcome(specs, list(found.notes), outdated, (found, bracket, place, shot)),
        shot,
        alignment=found,
    )
