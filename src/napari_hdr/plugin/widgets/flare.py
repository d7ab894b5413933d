"""Removing flare, and plotting and saving the point spread function."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import napari
import numpy as np

from ...core.errors import HdrError
from ...flare.remove import remove_flare
from ...flare.spread import PointSpread
from ..layers import facts
from ..parts.plot import ACCENT, Plot
from ..parts.stage import RadiancePanel
from ..results import Outcome, flare_specs, judged
from ..sources import shot_of


class FlareWidget(RadiancePanel):
    prefer = ("radiance",)

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.settings, self.plot = self.form("flare"), Plot(self)
        self.buttons(("Save point spread…", self.save, "For other pictures from this lens."))
        self.spread: PointSpread | None = None

    def prepare(self) -> Callable[[], Outcome]:
        (radiance, place), settings = self.radiance(), self.settings.values
        shot, unit = (
            shot_of(self.viewer, place.family),
            facts(self.source.layer).get("unit", "relative"),
        )

        def work() -> Outcome:
            result = replace(remove_flare(radiance(), **settings), unit=unit)
            outcome = Outcome(
                flare_specs(result, place), list(result.notes), value=result.point_spread
            )
            return judged(outcome, shot).made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        self.spread = outcome.value
        if self.spread is not None and any(self.spread.coefficients):
            self.plot.draw(lambda axes: _draw(axes, outcome.value))
        else:
            self.plot.native.hide()

    def save(self) -> None:
        if self.spread is None:
            raise HdrError("Press Run first, on a scene with a bright source.")
        if path := self.ask_to_save("point-spread.toml", "Point spread (*.toml)"):
            self.spread.save(path)
            self.say(f"Saved {path.name}.")


def _draw(axes: Any, spread: PointSpread) -> None:
    radii = np.geomspace(0.01, 1, 100)
    axes.loglog(radii, spread(radii), color=ACCENT)
    axes.set(xlabel="distance, over the longer side", ylabel="share for each unit of area")
