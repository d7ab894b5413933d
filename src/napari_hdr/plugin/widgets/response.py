"""Recovering, plotting and saving the response."""

import napari
from napari.layers import Points

from ...core.errors import HdrError
from ...pipeline.steps import Steps
from ...response.model import Response
from ..outcome import Work
from ..ownership import facts
from ..parts.choice import LayerChoice
from ..parts.controls import Action
from ..parts.curves import draw_response
from ..parts.dialogs import ask_to_save
from ..parts.plot import Plot
from ..parts.stage import BracketPanel
from ..regions import points_on


class ResponseWidget(BracketPanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.points = LayerChoice(
            self,
            "own points",
            "Your Points layer, in place of the automatic patches.",
            lambda layer: isinstance(layer, Points) and not facts(layer),
            optional=True,
        )
        self.settings = self.add(self.form("response"))
        self.plot = Plot(self, 240)
        self.buttons(
            Action(
                "Save response…",
                self.save,
                "For other brackets from this camera, as .toml or Radiance's .rsp.",
            )
        )
        self.response: Response | None = None
        self.follow_source()

    def prepare(self) -> Work:
        image = self.source.require()
        layer = self.points.layer
        if self.job.settings("merge")["method"] == "fusion":
            raise HdrError("Fusion needs no response. Choose another method in Merge.")
        self.job.set_by_hand(points=None if layer is None else points_on(image, layer, layer.data))
        return self.up_to("response", shown=["response-samples"], describe=_describe)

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
        if path := ask_to_save(self, "response.toml", "Response (*.toml *.rsp)"):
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
