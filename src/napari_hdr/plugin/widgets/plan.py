"""Planning the next bracket from this one."""

from collections import Counter
from typing import NamedTuple

import napari
import numpy as np
from matplotlib.axes import Axes
from napari.layers import Shapes

from ...core.errors import HdrError
from ...instrument.plan import Plan, make_plan, plan_exposures
from ...merging.result import Merged
from ..outcome import Outcome, Work
from ..parts.choice import LayerChoice
from ..parts.controls import Action
from ..parts.dialogs import ask_to_save
from ..parts.form import Form
from ..parts.plot import ACCENT, BLUE, Plot
from ..parts.stage import RadiancePanel
from ..parts.table import Table
from ..regions import add_shapes_over, as_one_mask, holds_regions, regions_on


class _Planned(NamedTuple):
    plan: Plan
    unit: str  # of the pilot's radiance


class PlanWidget(RadiancePanel):
    hint = "Merge a pilot bracket first."
    prefer = ("radiance",)
    ready = "Press Plan, for the quickest times that reach that signal-to-noise ratio."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Plan")
        self.region = LayerChoice(
            self,
            "region",
            "A Shapes or Labels layer. With none, the plan is for the whole image.",
            holds_regions,
            optional=True,
        )
        self.settings = self.add(Form.for_function(plan_exposures))
        self.plot = Plot(self, 170)
        self.table = self.add(Table())
        actions = (
            Action("Draw a region", self.draw, "Drag a rectangle over what matters."),
            Action("Save times…", self.save, "As a list that a bracket can be loaded with."),
        )
        self.footer.addWidget(self.button_row(*actions))
        self.plan: Plan | None = None
        self.follow_source()
        self.settings.changed.connect(self.show_results)
        self.region.control.changed.connect(self.show_results)

    def draw(self) -> None:
        layer = self.region.layer
        if not isinstance(layer, Shapes):
            layer = add_shapes_over(self.viewer, self.source.require(), "regions")
        self.region.layer = self.viewer.layers.selection.active = layer
        layer.mode = "add_rectangle"
        self.say("Drag a rectangle on the image, and press Plan.")

    def show_results(self) -> None:
        """A plan never outlives what it was made from."""
        if self.plan is not None:
            self.say(self.ready)
        self.plan = None
        self.plot.clear()
        self.table.fill([])

    def prepare(self) -> Work:
        pilot = self.radiance()
        settings = self.settings.values
        regions = regions_on(self.source.layer, self.region.layer)

        def work() -> Outcome:
            if not isinstance(merged := pilot(), Merged):
                raise HdrError("Planning needs a merge's noise. Choose the radiance of a run.")
            plan = make_plan(merged, as_one_mask(regions()), settings)
            notes = [f"{plan.summary}.", *plan.notes]
            return Outcome(notes=notes, value=_Planned(plan, merged.unit))

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        assert isinstance(outcome.value, _Planned)
        plan, unit = outcome.value
        self.plan = plan
        aim = self.settings.values["snr"]
        self.table.fill([{"seconds": t, "frames": n} for t, n in Counter(plan).items()])
        self.plot.draw(lambda axes: _draw(axes, plan, aim, unit))

    def save(self) -> None:
        if (plan := self.plan) is None:
            raise HdrError("Press Plan first.")
        if path := ask_to_save(self, "times.txt", "List of times (*.txt)"):
            plan.save(path)
            self.say(f"Saved {path.name}. Put it beside the frames, and name them in its order.")


def _draw(axes: Axes, plan: Plan, aim: float, unit: str) -> None:
    """The signal to noise at each brightness, over how many pixels have that brightness."""
    radiance, pixels, taken, planned = plan.outlook
    histogram = axes.twinx()
    histogram.fill_between(radiance, np.sqrt(pixels), color="grey", alpha=0.35, linewidth=0)
    histogram.set(ylim=(0, None))
    histogram.set_axis_off()
    axes.loglog(radiance, taken, color=BLUE, label="taken")
    axes.loglog(radiance, planned, color=ACCENT, label="planned")
    axes.axhline(aim, color="grey", linestyle=":", label="aim")
    axes.set(ylabel="signal to noise", ylim=(min(1, aim / 2), None))
    axes.set_xlabel(f"brightness, {unit}", parse_math=False)
    axes.legend(loc="lower right")
