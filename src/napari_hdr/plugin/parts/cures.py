"""For each doubt, the buttons that show it or cure it."""

from functools import partial
from typing import Protocol

import napari
from napari.layers import Layer

from ...core.notes import Note
from ..job import Job
from .controls import Action
from .docking import open_widget

# The widget that has the settings for a doubt, by its code. For any other, it is Bracket.
_WIDGETS = {
    **dict.fromkeys(["black", "white", "cut-off", "curve", "response", "flat"], "Response"),
    **dict.fromkeys(["unaligned", "order"], "Align"),
    **dict.fromkeys(["noise", "outliers"], "Merge"),
    "calibration": "Measure",
}


class _ViewOfAJob(Protocol):
    viewer: napari.Viewer
    job: Job

    def run(self) -> None: ...

    def bring(self, *kinds: str) -> Layer: ...


def cures_for(doubt: Note, panel: _ViewOfAJob) -> list[Action]:
    job = panel.job

    def switch(text: str, stage: str, setting: str) -> list[Action]:
        def cure() -> None:
            job.set(stage, **{setting: True})
            panel.run()

        is_on = job.settings(stage).get(setting, True)
        return [] if is_on else [Action(text, cure, "Switch it on, and run again.")]

    def show(kind: str) -> list[Action]:
        return [Action("Show where", lambda: panel.bring(kind))]

    def widget(name: str, text: str = "") -> list[Action]:
        return [Action(text or f"Open {name}", partial(open_widget, panel.viewer, name))]

    match doubt.code:
        case "movement":
            return show("ghost-variance") + switch("Remove ghosts", "ghosts", "enabled")
        case "clipped":
            return show("lower-bound")
        case "outliers":
            return show("ghost-variance") + switch("Leave them out", "merge", "reject_outliers")
        case "times":
            cure = switch("Refine the times", "response", "refine_times")
            return cure + widget("Bracket", "Type the times")
        case "no-times":
            return widget("Bracket", "Type the times")
    return widget(_WIDGETS.get(doubt.code, "Bracket"))
