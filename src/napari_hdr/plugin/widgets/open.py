"""Opening a folder, a stack, or the HDR files that hide behind .tif and .jpg."""

from collections.abc import Callable
from pathlib import Path

import napari
from magicgui import widgets

from ...core.errors import HdrError
from ...formats.registry import read_stored
from ...loading.opening import SUFFIXES as STACK_SUFFIXES
from ...pipeline.recipe import Recipe
from ..files import open_specs
from ..outcome import Outcome
from ..parts.form import Form, fold
from ..parts.panel import Panel
from ..results import stored_specs


class OpenWidget(Panel):
    hint = (
        "Choose a folder of exposures, a stack of them, or a radiance file. napari itself would "
        "show a two-layer JPEG or a gamma TIFF as a plain picture."
    )

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Open")
        self.file = self.row("path", widgets.LineEdit(), "A folder, or a file.")
        self.buttons(
            ("Folder…", lambda: self._open(self.ask_for_folder()), "Of frames, or an OME-Zarr."),
            ("File…", lambda: self._open(self.ask_to_open("Images (*)")), "Radiance, or a stack."),
        )
        self.settings = Form.for_stage("load", flat=True)
        self.add(fold("For a bracket", self.settings.native))

    def _open(self, paths: list[Path]) -> None:
        if paths:
            self.file.value = str(paths[0])
            self.run()

    def prepare(self) -> Callable[[], Outcome]:
        path, settings = Path(self.file.value.strip()).expanduser(), self.settings.values
        if not path.name:
            raise HdrError(self.hint)

        def as_bracket() -> Outcome:
            specs, notes = open_specs([path], **settings)
            specs[-1].facts["path"] = path
            return Outcome(specs, [f"Opened {path.name}.", *notes])

        def work() -> Outcome:
            if path.is_dir() or settings != Recipe()["load"]:
                return as_bracket()
            try:
                stored = read_stored(path)
            except HdrError:
                if path.suffix.lower() not in STACK_SUFFIXES:
                    raise
                return as_bracket()
            specs = stored_specs(stored, path.stem)
            specs[-1].facts["path"] = path
            return Outcome(specs, [f"Opened {path.name}. Unit: {stored.unit}.", *stored.notes])

        return work
