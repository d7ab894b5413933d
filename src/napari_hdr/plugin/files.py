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
    """Folders of frames, and the files that napari cannot open. Plain pictures are left to it."""
    from ..formats.rgbe import is_radiance
    from ..loading import fits, frames, heif, microscopes, raw
    from ..loading.folder import files_in
    from ..loading.manager import ndtiff_index
    from ..loading.zarr_images import is_zarr

    paths = [Path(path)] if isinstance(path, str) else list(map(Path, path))
    first, suffix = paths[0], paths[0].suffix.lower()
    if first.is_dir():
        holds_frames = is_zarr(first) or ndtiff_index(first) or files_in(first, frames.SUFFIXES)
        return read if holds_frames else None
    if suffix in (".hdr", ".pic") and first.is_file():
        with first.open("rb") as file:
            return read if is_radiance(file.read(4096)) else None
    ours = {*_RADIANCE, *raw.SUFFIXES, *heif.SUFFIXES, *fits.SUFFIXES, *microscopes.SUFFIXES}
    return read if first.is_file() and suffix in ours else None


def _holds_radiance(paths: list[Path]) -> bool:
    """One RAW or FITS frame is linear too, and is shown as radiance."""
    from ..core.files import SOFTWARE
    from ..loading import fits, frames, raw

    first, suffix = paths[0], paths[0].suffix.lower()
    if first.is_dir():
        about = first / "zarr.json"
        return about.is_file() and f"{SOFTWARE} ome-zarr" in about.read_text("utf-8")
    if suffix in fits.SUFFIXES:
        header = frames.read_header(first)
        return header.software == SOFTWARE or len(paths) == header.pages == 1
    return suffix in _RADIANCE or (len(paths) == 1 and suffix in raw.SUFFIXES)


def open_specs(paths: list[Path], **settings: Any) -> tuple[list["Spec"], list[str]]:
    """Radiance if that is what the path holds, and else a bracket."""
    from ..checks.load import load_bracket
    from ..formats.registry import read_stored
    from ..loading.grouping import SeveralBrackets
    from .place import Place
    from .results import frames_spec, stored_specs

    first = paths[0]
    if _holds_radiance(paths):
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
    if len(paths) == 1 and (image := _one_exposure(paths[0])):
        return [image]
    specs, notes = open_specs(paths)
    for note in notes:
        show = show_warning if is_warning(note) or not isinstance(note, Note) else show_info
        show(note.replace("<", "‹"))  # napari would take a name with tags as markup
    return _layer_data(specs)


def _one_exposure(path: Path) -> Any:
    """A plain layer, for a file that napari cannot open itself and that is no bracket."""
    import numpy as np

    from ..loading import frames, heif, microscopes
    from .place import Place

    if path.suffix.lower() in heif.SUFFIXES:
        return frames.read_image(path), {"name": path.stem}, "image"
    if path.suffix.lower() not in microscopes.SUFFIXES:
        return None
    source = microscopes.open_stack(path).planes_last().positions_first()
    if source.times is not None and np.nanmax(source.times) > np.nanmin(source.times):
        return None
    rgb = "S" in source.axes
    place = Place.of(path.stem, source.data.ndim - rgb, source.space())
    options = {"name": path.stem, "rgb": rgb, "metadata": {"channel_names": place.channels}}
    return source.data, options | place.geometry(source.data.ndim - rgb), "image"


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
