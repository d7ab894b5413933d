"""Making a bracket, and checking and correcting its times."""

import napari
import numpy as np
from matplotlib.axes import Axes

from ...core.bracket import Bracket
from ...pipeline.describe import describe
from ..outcome import Outcome, Work
from ..parts.frames import Frames
from ..parts.plot import BLUE, Plot
from ..parts.stage import BracketPanel

_TALLEST_BAR = 0.9  # of the distance between two frames' histograms; chosen by eye


class BracketWidget(BracketPanel):
    ready = "Double-click a time to type it. Run marks what the bracket fails to cover."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.frames = Frames(self)
        self.frames.changed.connect(self._show_frames)
        self.settings = self.add(self.form("load", without=("pick",), flat=True))
        self.table = self.add(self.frames.table)
        self.plot = Plot(self, 170)
        self.follow_source()

    @property
    def settled(self) -> bool:
        return not (self.busy or self.frames.waiting)

    def show_settings(self) -> None:
        self.frames.refresh()

    def show_results(self) -> None:
        self.frames.refresh()

    def _show_frames(self) -> None:
        if (bracket := self.frames.bracket) is None:
            self.plot.clear()
            lines = [self.frames.problem or self.hint]
        else:
            self.plot.draw(lambda axes: _draw_histograms(axes, bracket))
            lines = [self.ready, *_notes(bracket)]
        if self.frames.may_speak:
            self.say(*lines)

    def prepare(self) -> Work:
        legend = "The coverage layer is blue where every frame is too dark, and red where all clip."
        return self.up_to(
            "load", shown=["exposures"], describe=lambda steps: [*_notes(steps.source), legend]
        )

    def show_outcome(self, outcome: Outcome) -> None:
        super().show_outcome(outcome)
        self.bring("coverage")


def _notes(bracket: Bracket) -> list[str]:
    about = describe(bracket)
    return [
        f"Times: {bracket.times_source}. They span {about['range_stops']:.1f} stops.",
        f"{about['coverage']['measured']:.1%} of the pixels are measured.",
        *bracket.notes,
    ]


def _draw_histograms(axes: Axes, bracket: Bracket) -> None:
    """One above another. The square root lets a few pixels show beside many."""
    about = describe(bracket)
    for n, frame in enumerate(about["frames"]):
        heights = np.sqrt(np.divide(frame["histogram"], max(frame["histogram"])))
        edges = np.linspace(0, about["white"], len(heights) + 1)
        axes.stairs(n + _TALLEST_BAR * heights, edges, baseline=n, fill=True, color=BLUE)
    axes.set(xlabel="value", ylabel="histogram of frame")
    axes.locator_params("y", integer=True)
