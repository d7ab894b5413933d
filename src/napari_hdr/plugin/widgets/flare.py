"""Removing flare, and plotting and saving the point spread function."""

from dataclasses import replace

import napari
import numpy as np
from matplotlib.axes import Axes

from ...core.errors import HdrError
from ...flare.remove import Deflared, remove_flare
from ...flare.spread import PointSpread
from ...pipeline.steps import Steps
from ..outcome import Outcome, Work
from ..ownership import facts
from ..parts.controls import Action
from ..parts.dialogs import ask_to_save
from ..parts.plot import ACCENT, Plot
from ..parts.stage import RadiancePanel
from ..results.radiance import flare_specs
from ..running import rerun
from ..sources import place_of


class FlareWidget(RadiancePanel):
    prefer = ("radiance",)

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings = self.add(self.form("flare"))
        self.plot = Plot(self)
        self.buttons(Action("Save point spread…", self.save, "For other pictures from this lens."))
        self.spread: PointSpread | None = None
        self.follow_source()

    def prepare(self) -> Work:
        radiance = self.radiance()
        place = place_of(self.source.layer)
        settings = self.settings.values
        if self.is_on_a_run:
            self.job.set("flare", enabled=True)
            wanted = "hot-pixels", "flare"
            return rerun(
                self.viewer, place.family, wanted=wanted, shown=["deflared"], describe=_describe
            )
        unit = facts(self.source.layer).get("unit", "relative")

        def work() -> Outcome:
            result = replace(remove_flare(radiance(), **settings), unit=unit)
            outcome = Outcome(flare_specs(result, place), list(result.notes), value=result)
            return outcome.made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        if isinstance(outcome.value, Deflared):
            self._show_spread(outcome.value)

    def show_results(self) -> None:
        spec = self.job.offered.get("deflared")
        result = None if spec is None else spec.facts["result"]
        self._show_spread(result if isinstance(result, Deflared) else None)

    def _show_spread(self, result: Deflared | None) -> None:
        self.spread = spread = None if result is None else result.point_spread
        if spread is not None and any(spread.coefficients):
            self.plot.draw(lambda axes: _draw(axes, spread))
        else:
            self.plot.clear()

    def save(self) -> None:
        if self.spread is None:
            raise HdrError("Press Run first, on a scene with a bright source.")
        if path := ask_to_save(self, "point-spread.toml", "Point spread (*.toml)"):
            self.spread.save(path)
            self.say(f"Saved {path.name}.")


def _describe(steps: Steps) -> list[str]:
    assert steps.deflared is not None
    return list(steps.deflared.notes) or ["The flare is removed, here and in the Pipeline."]


def _draw(axes: Axes, spread: PointSpread) -> None:
    radii = np.geomspace(0.01, 1, 100)
    axes.loglog(radii, spread(radii), color=ACCENT)
    axes.set(xlabel="distance, over the longer side", ylabel="share for each unit of area")
