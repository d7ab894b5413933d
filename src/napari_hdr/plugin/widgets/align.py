"""Aligning, correcting the shifts by hand, and looking down the pyramid."""

from collections.abc import Callable

import napari
import numpy as np
from magicgui import widgets

from ...alignment.result import Alignment
from ...core.errors import HdrError
from ...pipeline.steps import Steps
from ..outcome import Outcome
from ..parts.form import fold
from ..parts.plot import Table
from ..parts.stage import BracketPanel
from ..specs import Spec

_ROUNDING = 0.006  # px: a cell within this of what was found was left alone


class AlignWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.add(self.form("align"))
        self.add(fold("Dark and flat, before aligning", self.form("correct", flat=True).native))
        self.table = self.add(Table(editable=["down", "right"]))
        self.buttons(
            ("Use typed shifts", self.use_table, "Move the frames as the table says."),
            ("Use found shifts", self.forget_table, "Forget the shifts that you typed."),
        )
        self.level = self.row(
            "halvings", widgets.SpinBox(max=6), "Show the bitmaps at 1/2, 1/4... of the size."
        )
        self.level.changed.connect(lambda _: self.attempt(lambda: self.preview("mtb")))
        self.buttons(
            (
                "Mismatch before",
                lambda: self.preview("difference-before"),
                "Bits that differ between neighbouring frames, unaligned.",
            ),
            ("Mismatch after", lambda: self.preview("difference-after"), "The same, once aligned."),
        )
        self.follow_source()

    def prepare(self) -> Callable[[], Outcome]:
        self.source.require()
        self.job.set("align", enabled=True)
        return self.up_to("align", ["mtb", "exclusion", "flow"], ["aligned"], _describe)

    def _alignment(self) -> Alignment:
        if self.job.steps is None or "mtb" not in self.job.offered:
            raise HdrError("Press Run first.")
        assert self.job.steps.alignment is not None
        return self.job.steps.alignment

    def use_table(self) -> None:
        found = self._alignment().shifts
        try:
            columns = [self.table.texts(name) for name in ("down", "right")]
            typed = np.array([[float(t.replace(",", ".")) for t in texts] for texts in columns]).T
        except ValueError:
            raise HdrError("Each shift must be a number of pixels.") from None
        shifts = np.where(np.abs(typed - found) < _ROUNDING, found, typed)
        self._alignment().with_shifts(shifts)  # refused here, before the job keeps them
        self.job.set_by_hand(shifts=shifts)
        self.run()

    def forget_table(self) -> None:
        self.job.set_by_hand(shifts=None)
        self.run()

    def preview(self, kind: str) -> None:
        found, level = self._alignment(), self.level.value
        place = self.job.offered["mtb"].place

        def work() -> Outcome:
            if kind == "mtb":
                bitmaps = found.bitmaps(level)
                images = {"exclusion": bitmaps.trusted, "mtb": bitmaps.above}
            else:
                images = {kind: found.difference(aligned=kind.endswith("after"), level=level)}
            specs = [
                Spec(k, image, place, each=True, step=2**level, shown=k == kind)
                for k, image in images.items()
            ]
            return Outcome(specs, [f"{specs[-1].title}, at 1/{2**level} of the size."])

        self.start(work)

    def show_results(self) -> None:
        rows = []
        if self.job.steps is not None and "mtb" in self.job.offered:
            found = self._alignment()
            rows = [
                {
                    "frame": name[-14:],
                    "down": f"{dy:.2f}",
                    "right": f"{dx:.2f}",
                    "sure": f"{sure:.0%}",
                }
                for name, (dy, dx), sure in zip(
                    self.job.steps.source.names, found.shifts, found.confidence
                )
            ]
        self.table.fill(rows)


def _describe(steps: Steps) -> list[str]:
    assert steps.alignment is not None
    how = "as you typed" if steps.by_hand.shifts is not None else "as the table says, in pixels"
    return [f"The frames are moved {how}.", *steps.alignment.notes]
