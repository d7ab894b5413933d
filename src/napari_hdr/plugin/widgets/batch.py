"""A recipe on every bracket under a folder."""

from collections.abc import Callable
from pathlib import Path

import napari
from magicgui import widgets

from ...core.errors import HdrError
from ...pipeline.batch import REPORT, run_batch, summary
from ...pipeline.recipe import Recipe
from ..parts.panel import Panel
from ..parts.plot import Table
from ..results import Outcome


class BatchWidget(Panel):
    hint = (
        "Choose the folder that holds the brackets, and one for the results. Run again to resume."
    )

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.root = self.row("brackets", widgets.FileEdit(mode="d"), "The folder to search.")
        self.out = self.row(
            "results", widgets.FileEdit(mode="d"), "An empty folder, or an earlier batch's."
        )
        self.recipe = self.row(
            "recipe",
            widgets.FileEdit(filter="*.toml"),
            "Saved from the Pipeline. With none, the defaults.",
        )
        self.suffixes = self.row(
            "write", widgets.LineEdit(value="exr jpg"), "A suffix for each file to write."
        )
        self.uncertainty = self.row(
            "uncertainty", widgets.CheckBox(), "Store it too, in EXR, TIFF or OME-Zarr."
        )
        self.scheduler = self.row(
            "scheduler", widgets.LineEdit(), "The address of a dask.distributed cluster, if any."
        )
        self.table = Table(self)

    def prepare(self) -> Callable[[], Outcome]:
        root, out, file = (Path(control.value) for control in (self.root, self.out, self.recipe))
        if not (root.name and out.name and self.suffixes.value.strip()):
            raise HdrError(self.hint)
        recipe, scheduler = (
            Recipe.load(file) if file.name else Recipe(),
            self.scheduler.value.strip() or None,
        )
        suffixes = self.suffixes.value.replace(",", " ").split()
        uncertainty = self.uncertainty.value

        def work() -> Outcome:
            rows = run_batch(root, out, recipe, suffixes, scheduler, uncertainty)
            return Outcome(
                notes=[f"{summary(rows)} See {out / REPORT}"],
                value=rows,
            )

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        self.table.fill(
            [{key: row[key] for key in ("bracket", "status", "message")} for row in outcome.value]
        )
