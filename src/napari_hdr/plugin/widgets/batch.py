"""A recipe on every bracket under a folder."""

from pathlib import Path
from typing import NamedTuple

import napari
from magicgui import widgets
from qtpy.QtWidgets import QAbstractItemView

from ...core.errors import HdrError
from ...pipeline.batch import REPORT, left_out, outputs_of, run_batch, summary
from ...pipeline.describe import read_either
from ...pipeline.receipts import Row
from ...pipeline.recipe import Recipe
from ..brackets import bracket_source, is_stack
from ..job import bracket_job
from ..outcome import Outcome, Work
from ..ownership import family_of, find
from ..parts.choice import LayerChoice
from ..parts.controls import Action, plain_label
from ..parts.panel import Panel
from ..parts.table import Table
from ..place import Place
from ..results.pictures import in_bytes
from ..results.stored import stored_specs
from ..specs import Spec


class _Report(NamedTuple):
    rows: list[Row]  # one for each bracket
    folder: Path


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
        self.like = LayerChoice(
            self,
            "settings of",
            "An open bracket, with its typed times, calibration and look. With none, the defaults.",
            is_stack,
            optional=True,
        )
        self.recipe = self.row(
            "or recipe", widgets.FileEdit(filter="*.toml"), "A file, in place of those settings."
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
        self.table = self.add(Table())
        self.table.native.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.native.itemSelectionChanged.connect(self._show_message)
        self.message = self.add(plain_label())
        self.buttons(Action("Open the selected result", self.open_result, "As layers."))
        self.rows: list[Row] = []
        self._folder = Path()
        family = family_of(self.viewer.layers.selection.active)
        self.like.layer = find(self.viewer, family, "exposures")

    def _settings(self) -> tuple[Recipe, str]:
        """With a sentence on where they are from."""
        if (file := Path(self.recipe.value)).name:
            return Recipe.load(file), f"The settings are those of {file.name}."
        if (layer := self.like.layer) is None:
            return Recipe(), "The settings are the defaults."
        job = bracket_job(self.viewer, bracket_source(self.viewer, [layer]))
        recipe = job.recipe.updated(load={"pick": None})
        whence = f"The settings are those of {layer.name}"
        if recipe["load"]["times"]:
            whence += ", and its typed times are used for every bracket"
        return recipe, f"{whence}."

    def prepare(self) -> Work:
        root = Path(self.root.value)
        out = Path(self.out.value)
        suffixes = self.suffixes.value.replace(",", " ").split()
        if not (root.name and out.name and suffixes):
            raise HdrError(self.hint)
        recipe, whence = self._settings()
        scheduler = self.scheduler.value.strip() or None
        uncertainty = self.uncertainty.value

        def work() -> Outcome:
            rows = run_batch(root, out, recipe, suffixes, scheduler, uncertainty)
            notes = [summary(rows), *left_out(rows, root, out), whence, f"See {out / REPORT}"]
            return Outcome(notes=notes, value=_Report(rows, out))

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        assert isinstance(outcome.value, _Report)
        self.rows, self._folder = outcome.value
        columns = "bracket", "status", "doubts"
        self.table.fill([{key: row.get(key, "") for key in columns} for row in self.rows])
        failed = [n for n, row in enumerate(self.rows) if row["status"] == "failed"]
        self.table.native.selectRow(failed[0] if failed else 0)
        self._show_message()

    def _selected(self) -> Row | None:
        at = self.table.native.currentRow()
        return self.rows[at] if 0 <= at < len(self.rows) else None

    def _show_message(self) -> None:
        row = self._selected()
        self.message.setText(f"{row['bracket']}: {row['message'] or 'no notes.'}" if row else "")

    def open_result(self) -> None:
        row = self._selected()
        if row is None or row["status"] == "failed":
            raise HdrError("Select a bracket that is done.")
        paths = outputs_of(row, self._folder)
        if not paths:
            raise HdrError(f"The files of {row['bracket']} are gone. Run the batch again.")

        def work() -> Outcome:
            specs = [spec for path in paths for spec in _specs_of(path)]
            return Outcome(specs, [f"Opened {', '.join(path.name for path in paths)}."])

        self.start(work, lambda _: None)


def _specs_of(path: Path) -> list[Spec]:
    stored, is_picture = read_either(path)
    if not is_picture:
        return stored_specs(stored, path.stem)
    place = Place.of(path.stem, stored.data.ndim - stored.rgb)
    return [Spec("tonemapped", in_bytes(stored.data), place, stored.rgb, shown=True)]
