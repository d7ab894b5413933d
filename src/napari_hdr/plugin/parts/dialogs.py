"""File dialogs, and the names that they start with."""

import re
from pathlib import Path

import napari
from qtpy.QtWidgets import QFileDialog

from ...core.errors import HdrError
from ...core.files import refuse_inputs
from ..ownership import facts, find
from ..place import Place
from ..sources import input_files
from .panel import Panel

_NOT_IN_A_NAME = r'[\\/:*?"<>|\x00-\x1f]'  # what Windows forbids, which covers the others
_FIRST_SUFFIX = r"\(\*([^\s)]*)"  # of a filter such as "JPEG (*.jpg *.jpeg)"


def file_name(viewer: napari.Viewer, place: Place, ending: str) -> str:
    """After the bracket, and beside it: among its frames, a picture might pass for one."""
    name = re.sub(_NOT_IN_A_NAME, "_", place.name).strip(" .") or "scene"
    bracket = facts(find(viewer, place.family, "exposures")).get("bracket")
    paths = bracket.paths if bracket else ()
    if not paths:
        return name + ending
    if len(paths) == 1:
        return str(paths[0].with_name(f"{name.removesuffix('.ome')}-hdr{ending}"))
    folder = Path(paths[0]).absolute().parent
    return str(folder.parent / f"{name}{ending}")


def ask_to_save(panel: Panel, name: str, patterns: str) -> Path | None:
    """A name that is typed with no suffix gets that of the chosen filter."""
    chosen, pattern = QFileDialog.getSaveFileName(panel.native, "Save", name, patterns)
    if not chosen:
        return None
    path = Path(chosen)
    if not path.suffix and (suffix := re.search(_FIRST_SUFFIX, pattern)):
        path = Path(chosen + suffix[1])
        if path.exists():  # the dialog could not ask about this name
            raise HdrError(f"{path.name} exists. Choose it by its whole name to replace it.")
    refuse_inputs(path, input_files(panel.viewer))
    return path


def ask_to_open(panel: Panel, patterns: str) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(panel.native, "Open", "", patterns)
    return [Path(name) for name in names]


def ask_for_folder(panel: Panel) -> list[Path]:
    """As a list, which is empty if the user cancels."""
    folder = QFileDialog.getExistingDirectory(panel.native, "Open a bracket")
    return [Path(folder)] if folder else []
