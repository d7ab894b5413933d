"""Aligning, correcting the shifts by hand, and looking down the pyramid."""

import napari
import numpy as np
from magicgui import widgets

from ...alignment.result import Alignment
from ...core.errors import HdrError
from ...core.types import Array
from ...pipeline.steps import Steps
from ..outcome import Outcome, Work
from ..parts.controls import Action, fold
from ..parts.stage import BracketPanel
from ..parts.table import Table
from ..specs import Spec
from ..types import Row

_ROUNDING = 0.006  # px: a cell within this of what was found was left alone
_NAME_SHOWN = 14  # characters, from the end of a frame's name


class AlignWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.add(self.form("align"))
        self.add(fold("Dark and flat, before aligning", self.form("correct", flat=True).native))
        self.table = self.add(Table(editable=["down", "right"]))
        self.buttons(
            Action("Use typed shifts", self.use_table, "Move the frames as the table says."),
            Action("Use found shifts", self.forget_table, "Forget the shifts that you typed."),
        )
        self.level = self.row(
            "halvings", widgets.SpinBox(max=6), "Show the bitmaps at 1/2, 1/4... of the size."
        )
        self.level.changed.connect(lambda _: self.attempt(lambda: self.preview("mtb")))
        self.buttons(
            Action(
                "Mismatch before",
                lambda: self.preview("difference-before"),
                "Bits that differ between neighbouring frames, unaligned.",
            ),
            Action(
                "Mismatch after",
                lambda: self.preview("difference-after"),
                "The same, once aligned.",
            ),
        )
        self.follow_source()

    def prepare(self) -> Work:
        self.source.require()
        self.job.set("align", enabled=True)
        return self.up_to(
            "align", wanted=["mtb", "exclusion", "flow"], shown=["aligned"], describe=_describe
        )

    def _found(self) -> Alignment | None:
        steps = self.job.steps
        return steps.alignment if steps is not None and "mtb" in self.job.offered else None

    def _alignment(self) -> Alignment:
        if (found := self._found()) is None:
            raise HdrError("Press Run first.")
        return found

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
        """The bitmaps or their mismatch, at the chosen level of the pyramid."""
        found = self._alignment()
        level = self.level.value
        place = self.job.offered["mtb"].place

        def work() -> Outcome:
            if kind == "mtb":
                bitmaps = found.bitmaps(level)
                images = {"exclusion": bitmaps.trusted, "mtb": bitmaps.above}
            else:
                images = {kind: found.difference(aligned=kind.endswith("after"), level=level)}
            specs = [
                Spec(name, image, place, each=True, step=2**level, shown=name == kind)
                for name, image in images.items()
            ]
            return Outcome(specs, [f"{specs[-1].title}, at 1/{2**level} of the size."])

        self.start(work)

    def show_results(self) -> None:
        steps = self.job.steps
        found = self._found()
        if steps is None or found is None:
            self.table.fill([])
            return
        frames = zip(steps.source.names, found.shifts, found.confidence)
        self.table.fill([_shown(*frame) for frame in frames])


def _shown(name: str, shift: Array, confidence: float) -> Row:
    down, right = shift
    return {
        "frame": name[-_NAME_SHOWN:],
        "down": f"{down:.2f}",
        "right": f"{right:.2f}",
        "sure": f"{confidence:.0%}",
    }


def _describe(steps: Steps) -> list[str]:
    assert steps.alignment is not None
    how = "as you typed" if steps.by_hand.shifts is not None else "as the table says, in pixels"
    return [f"The frames are moved {how}.", *steps.alignment.notes]
