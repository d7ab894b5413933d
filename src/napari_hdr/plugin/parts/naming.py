"""The name that a file dialog starts with."""

import re
from pathlib import Path

import napari

from ..ownership import facts, find
from ..place import Place

_NOT_IN_A_NAME = r'[\\/:*?"<>|\x00-\x1f]'


def file_name(viewer: napari.Viewer, place: Place, ending: str) -> str:
    """After the bracket, and beside it: among its frames, a picture might pass for one."""
    name = re.sub(_NOT_IN_A_NAME, "_", place.name).strip(" .") or "scene"
    bracket = facts(find(viewer, place.family, "exposures")).get("bracket")
    paths = bracket.paths if bracket else ()
    if not paths:
        return name + ending
    if len(paths) == 1:
        return str(paths[0].with_name(f"{name.removesuffix('.ome')}-hdr{ending}"))
    return str(Path(paths[0]).absolute().parent.parent / f"{name}{ending}")
