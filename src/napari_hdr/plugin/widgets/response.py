"""Recovering, plotting and saving the response."""

from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from napari.layers import Points

from ...camera.residual import scatter
from ...core.errors import HdrError
from ...pipeline.steps import Steps
from ...response.model import LEVELS, Response, exposure_at
from ..outcome import Outcome
from ..ownership import facts
from ..parts.choice import LayerChoice
from ..parts.plot import CHANNELS, Plot
from ..parts.stage import BracketPanel
from ..regions import points_on


class ResponseWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.points = LayerChoice(
            self, "own points", "Your Points layer, in place of the automatic patches.",
            lambda layer: isinstance(layer, Points) and not facts(layer), optional=True,
        )  # fmt: skip
        self.settings = self.add(self.form("response"))
        self.plot = Plot(self, 240)
        self.buttons(
            (
                "Save response…",
                self.save,
                "For other brackets from this camera, as .toml or Radiance's .rsp.",
            )
        )
        self.response: Response | None = None
        self.follow_source()

    def prepare(self) -> Callable[[], Outcome]:
        layer, image = self.points.layer, self.source.require()[0]
        if self.job.settings("merge")["method"] == "fusion":
            raise HdrError("Fusion needs no response. Choose another method in Merge.")
        self.job.set_by_hand(points=None if layer is None else points_on(image, layer, layer.data))
        return self.up_to("response", [], ["response-samples"], _describe)

    def show_results(self) -> None:
        spec = self.job.offered.get("response-samples")
        self.response = response = None if spec is None else spec.facts["response"]
        if response is None:
            self.plot.clear()
        else:
            self.plot.draw(lambda axes: draw_response(axes, response))

    def save(self) -> None:
        if self.response is None:
            raise HdrError("Press Run first.")
        if path := self.ask_to_save("response.toml", "Response (*.toml *.rsp)"):
            self.response.save(path)
            self.say(f"Saved {path.name}.")


def _describe(steps: Steps) -> list[str]:
    bracket, response = steps.fitted
    assert response is not None
    notes = [f"{repr(response).strip('<>')}."]
    if steps.recipe["response"]["refine_times"]:
        notes.append("Times from the pixels: " + ", ".join(f"{t:.4g}" for t in bracket.times))
        notes += [note for note in bracket.notes if note.code in ("times", "refined")]
    if response.residual is not None:
        notes.append(f"The fit's residual is {response.residual:.3f} stops.")
    return [*notes, *response.notes]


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
