"""Opening a folder, a stack, or the HDR files that hide behind .tif and .jpg."""

from pathlib import Path

import napari
from magicgui import widgets

from ...core.errors import HdrError
from ...formats.registry import read_stored
from ...loading.opening import SUFFIXES as STACK_SUFFIXES
from ...pipeline.recipe import Recipe
from ..opening import open_paths
from ..outcome import Outcome, Work
from ..parts.controls import Action, fold
from ..parts.dialogs import ask_for_folder, ask_to_open
from ..parts.form import Form
from ..parts.panel import Panel
from ..results.stored import stored_specs
from ..types import Settings


class OpenWidget(Panel):
    hint = (
        "Choose a folder of exposures, a stack of them, or a radiance file. napari itself would "
        "show a two-layer JPEG or a gamma TIFF as a plain picture."
    )

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Open")
        self.file = self.row("path", widgets.LineEdit(), "A folder, or a file.")
        self.buttons(
            Action(
                "Folder…", lambda: self._open(ask_for_folder(self)), "Of frames, or an OME-Zarr."
            ),
            Action(
                "File…",
                lambda: self._open(ask_to_open(self, "Images (*)")),
                "Radiance, or a stack.",
            ),
        )
        self.settings = Form.for_stage("load", flat=True)
        self.add(fold("For a bracket", self.settings.native))

    def _open(self, paths: list[Path]) -> None:
        if paths:
            self.file.value = str(paths[0])
            self.run()

    def prepare(self) -> Work:
        path = Path(self.file.value.strip()).expanduser()
        settings = self.settings.values
        if not path.name:
            raise HdrError(self.hint)

        def work() -> Outcome:
            outcome = _open_either(path, settings)
            for spec in outcome.specs:
                spec.facts["path"] = path
            return outcome

        return work


def _open_either(path: Path, settings: Settings) -> Outcome:
    """A file is tried as radiance first, unless a setting for a bracket was changed."""
    if path.is_dir() or settings != Recipe()["load"]:
        return _open_bracket(path, settings)
    try:
        stored = read_stored(path)
    except HdrError:
        if path.suffix.lower() not in STACK_SUFFIXES:
            raise
        return _open_bracket(path, settings)
    notes = [f"Opened {path.name}. Unit: {stored.unit}.", *stored.notes]
    return Outcome(stored_specs(stored, path.stem), notes)


def _open_bracket(path: Path, settings: Settings) -> Outcome:
    outcome = open_paths([path], settings)
    outcome.notes.insert(0, f"Opened {path.name}.")
    return outcome
