"""The two kinds of stage widget: one starts from a bracket, the other from radiance."""

from collections.abc import Callable
from typing import Any

import napari

from ...core.bracket import Bracket, changed
from ...response.model import Response
from ..layers import facts, find
from ..results import Outcome, frames_spec
from ..sources import (
    RADIANCES,
    bracket_source,
    data_of,
    is_radiance,
    is_stack,
    place_of,
    result_of,
    shot_of,
)
from ..specs import Place
from .panel import LayerChoice, Panel


class BracketPanel(Panel):
    hint = (
        "Drop a folder of exposures on the window, select a stack or several layers, or try File "
        "> Open Sample."
    )
    prefer: tuple[str, ...] = ("aligned", "exposures")

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.source = LayerChoice(
            self,
            "bracket",
            "A stack of exposures, or several selected layers.",
            is_stack,
            self.prefer,
            several=True,
        )
        self.say(self.hint if self.source.control.value is None else "")

    def on_bracket(
        self, work: Callable[..., Outcome], settings: dict[str, Any], **loading: Any
    ) -> Callable[[], Outcome]:
        """The work of calling ``work(bracket, place, shot)`` on the chosen layers."""
        source = bracket_source(self.source.require())
        shot = shot_of(self.viewer, source.family)

        def whole() -> Outcome:
            bracket, place = source.get(**loading)
            outcome = work(bracket, place, shot).made_with(settings)
            if source.new:
                outcome.specs.insert(0, frames_spec(bracket, place, shown=False))
                outcome.notes = list(
                    dict.fromkeys(
                        [f"Times: {bracket.times_source}.", *bracket.notes, *outcome.notes]
                    )
                )
            return outcome

        return whole

    def chosen_response(self) -> Callable[[Bracket], tuple[Bracket, Response | None]]:
        """The Response widget's, if it has run on this bracket, with any times that it refined."""
        found = facts(
            find(self.viewer, bracket_source(self.source.require()).family, "response-samples")
        )

        def use(bracket: Bracket) -> tuple[Bracket, Response | None]:
            if refined := found.get("refined"):
                timing = {
                    name: getattr(refined, name) for name in ("times", "times_source", "exposures")
                }
                bracket = changed(bracket, **timing)
            return bracket, found.get("response")

        return use


class RadiancePanel(Panel):
    hint = "Merge a bracket first, or open a radiance file such as an EXR."
    prefer: tuple[str, ...] = RADIANCES

    def __init__(self, napari_viewer: napari.Viewer, action: str = "Run") -> None:
        super().__init__(napari_viewer, action)
        self.source = LayerChoice(
            self, "radiance", "Any image layer with linear values.", is_radiance, self.prefer
        )
        self.say(self.hint if self.source.layer is None else "")

    def radiance(self) -> tuple[Callable[[], Any], Place]:
        """A way to get the chosen layer's result or array, and its place."""
        layer = self.source.require()[0]
        result = result_of(layer)
        return data_of(layer) if result is None else lambda: result, place_of(layer)
