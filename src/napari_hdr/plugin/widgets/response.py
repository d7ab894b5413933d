"""Recovering, plotting and saving the response."""

from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from napari.layers import Points

from ...camera.residual import scatter
from ...core.bracket import Bracket
from ...core.errors import HdrError
from ...pipeline.stages import find_response
from ...response.model import LEVELS, Response, exposure_at
from ..layers import facts
from ..parts.panel import LayerChoice
from ..parts.plot import CHANNELS, Plot
from ..parts.stage import BracketPanel
from ..results import Outcome, judged, response_spec
from ..specs import Place


class ResponseWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.points = LayerChoice(
            self, "own points", "Your Points layer, in place of the automatic patches.",
            lambda layer: isinstance(layer, Points) and not facts(layer), optional=True,
        )  # fmt: skip
        self.settings = self.form("response")
        self.plot = Plot(self, 240)
        self.buttons(
            (
                "Save response…",
                self.save,
                "For other brackets from this camera, as .toml or Radiance's .rsp.",
            )
        )
        self.response: Response | None = None

    def prepare(self) -> Callable[[], Outcome]:
        settings, layer, image = self.settings.values, self.points.layer, self.source.require()[0]
        points = None
        if layer is not None:
            points = np.array(
                [image.world_to_data(layer.data_to_world(p))[-2:] for p in layer.data]
            ).reshape(-1, 2)

        def work(bracket: Bracket, place: Place, shot: Any) -> Outcome:
            bracket, response = find_response(bracket, **settings, points=points)
            spec, notes = response_spec(response, place), [f"{repr(response).strip('<>')}."]
            if settings["refine_times"]:
                spec.facts["refined"] = bracket
                notes.append(
                    "Times from the pixels: " + ", ".join(f"{time:.4g}" for time in bracket.times)
                )
                notes += [note for note in bracket.notes if note.code in ("times", "refined")]
            notes += (
                [f"The fit's residual is {response.residual:.3f} stops."]
                if response.residual is not None
                else []
            )
            notes += [*response.notes, "Merge and Ghosts use it while its layer is there."]
            return judged(Outcome([spec], notes, value=response), shot, response=response)

        return self.on_bracket(work, settings)

    def show_outcome(self, outcome: Outcome) -> None:
        self.response = outcome.value
        self.plot.draw(lambda axes: draw_response(axes, outcome.value))

    def save(self) -> None:
        if self.response is None:
            raise HdrError("Press Run first.")
        if path := self.ask_to_save("response.toml", "Response (*.toml *.rsp)"):
            self.response.save(path)
            self.say(f"Saved {path.name}.")


def draw_response(axes: Any, response: Response, samples: bool = True) -> None:
    fitted = response.samples
    channels = (
        fitted.levels.shape[2]
        if fitted
        else 1
        if response.curve is None
        else response.curve.shape[1]
    )
    curve = np.log2(exposure_at(response, LEVELS[1:, None].repeat(channels, 1)).clip(1e-6))
    for c, colour in enumerate(CHANNELS[channels]):
        if fitted and samples:
            every = fitted.levels[..., 0].size // 1500 + 1
            x, y = scatter(response, fitted)[:, ::every, c], fitted.levels[:, ::every, c]
            axes.plot(x.ravel(), y.ravel(), ".", color=colour, markersize=1.5, alpha=0.35)
        axes.plot(curve[:, c], LEVELS[1:], color=colour, linewidth=1)
    axes.set(xlabel="exposure, stops below white", ylabel="level", xlim=(-12, 1), ylim=(0, 1.02))
