"""Opening the HDR files that hide behind .tif and .jpg."""

from collections.abc import Callable
from pathlib import Path

import napari
from magicgui import widgets

from ...core.errors import HdrError
from ...formats.registry import read_stored
from ..parts.panel import Panel
from ..results import Outcome, stored_specs


class OpenWidget(Panel):
    hint = (
        "Choose a radiance file. napari itself would show a two-layer JPEG or a gamma TIFF as a "
        "plain picture."
    )

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Open")
        self.file = self.row("file", widgets.FileEdit(), "Any format of radiance.")

    def prepare(self) -> Callable[[], Outcome]:
        path = Path(self.file.value)
        if not path.name:
            raise HdrError(self.hint)

        def work() -> Outcome:
            stored = read_stored(path)
            specs = stored_specs(stored, path.stem)
            specs[-1].facts["path"] = path
            return Outcome(specs, [f"Opened {path.name}. Unit: {stored.unit}.", *stored.notes])

        return work
