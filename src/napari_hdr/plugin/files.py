"""napari's File menu: readers, writers and samples. Heavy imports wait until one is used."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .specs import Spec

_RADIANCE = (".exr", ".hdr", ".pic", ".rgbe", ".pfm")
_ORDINARY = (".png", ".jpg", ".jpeg", ".tif", ".tiff")


def get_reader(path: str | list[str]) -> Callable[[Any], list[Any]] | None:
    """Folders of frames, RAW files and HDR suffixes. Plain pictures are left to napari."""
    from ..formats.rgbe import is_radiance
    from ..loading import frames, raw
    from ..loading.folder import files_in
    from ..loading.stacks import is_zarr

    paths = [Path(path)] if isinstance(path, str) else list(map(Path, path))
    first, suffix = paths[0], paths[0].suffix.lower()
    if first.is_dir():
        return read if is_zarr(first) or files_in(first, frames.SUFFIXES) else None
    if suffix in (".hdr", ".pic") and first.is_file():
        with first.open("rb") as file:
            return read if is_radiance(file.read(4096)) else None
    return read if first.is_file() and (suffix in _RADIANCE or suffix in raw.SUFFIXES) else None


def open_specs(paths: list[Path], **settings: Any) -> tuple[list["Spec"], list[str]]:
    """Radiance if that is what the path holds, and else a bracket."""
    from ..checks.load import load_bracket
    from ..formats.registry import read_stored
    from ..loading import raw
    from ..loading.grouping import SeveralBrackets
    from .place import Place
    from .results import frames_spec, stored_specs

    first = paths[0]
    written = (
        first.is_dir()
        and (first / "zarr.json").is_file()
        and "napari-hdr ome-zarr" in (first / "zarr.json").read_text("utf-8")
    )
    one_raw = len(paths) == 1 and first.suffix.lower() in raw.SUFFIXES
    if first.suffix.lower() in _RADIANCE or written or one_raw:
        stored = [(read_stored(path), path) for path in paths]
        return [s for each, path in stored for s in stored_specs(each, path.stem)], [
            n for each, _ in stored for n in each.notes
        ]
    notes = []
    try:
        bracket = load_bracket(paths, **settings)
    except SeveralBrackets as several:
        if settings.get("pick"):
            raise
        settings["pick"] = "1"
        bracket = load_bracket(paths, **settings)
        notes = [
            f"This is the first of {len(several.found)} brackets. The Pipeline can pick another."
        ]
    place = Place.of(
        (first.resolve().name if first.is_dir() else first.stem)
        if len(paths) == 1
        else first.resolve().parent.name,
        len(bracket.further) + 2,
        bracket.space,
    )
    return [frames_spec(bracket, place, opened=paths)], [*notes, *bracket.notes]


def read(path: str | list[str]) -> list[Any]:
    from napari.utils.notifications import show_info, show_warning

    from ..core.notes import Note, is_warning

    paths = [Path(path)] if isinstance(path, str) else list(map(Path, path))
    specs, notes = open_specs(paths)
    for note in notes:
        show = show_warning if is_warning(note) or not isinstance(note, Note) else show_info
        show(note.replace("<", "‹"))  # napari would take a name with tags as markup
    return _layer_data(specs)


def _layer_data(specs: list["Spec"]) -> list[Any]:
    import napari

    if (viewer := napari.current_viewer()) is not None:
        from .layers import watch

        watch(getattr(viewer, "__wrapped__", viewer))
    return [spec.layer_data() for spec in specs]


def _sample(name: str) -> list[Any]:
    from ..simulation.camera import sample
    from .place import Place
    from .results import frames_spec

    shot = sample(name)
    return _layer_data(
        [
            frames_spec(
                shot.bracket,
                Place.of(name, len(shot.bracket.further) + 2, shot.bracket.space),
                shot=shot,
            )
        ]
    )


room, hand_held, night, cells = (
    partial(_sample, name) for name in ("room", "hand-held", "night", "cells")
)


def write(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    import napari
    from napari.layers import Image

    from ..core.files import refuse_inputs
    from ..formats.registry import format_for, write_stored
    from .sources import PICTURES, RADIANCES, input_files, stored_of

    target, kind = Path(path), attributes["metadata"].get("hdr", {}).get("kind")
    if target.suffix.lower() in _ORDINARY and kind not in (*PICTURES, *RADIANCES):
        from napari_builtins.io import napari_write_image  # as if this plugin were not installed

        return [napari_write_image(path, data, attributes)]
    if (viewer := napari.current_viewer()) is not None:
        refuse_inputs(target, input_files(viewer))
    kept = {
        key: attributes[key]
        for key in ("rgb", "scale", "units", "axis_labels", "metadata", "multiscale")
    }
    layer = Image(data, visible=False, contrast_limits=(0, 1), **kept)
    write_stored(target, stored_of(layer)(), format_for(target, picture=kind in PICTURES))
    return [path]
