"""napari's File menu: readers, writers and samples. Heavy imports wait until one is used."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from .suffixes import ORDINARY_SUFFIXES, RADIANCE_SUFFIXES

if TYPE_CHECKING:
    from ..core.types import Stack
    from .specs import LayerData, Spec

Paths: TypeAlias = str | list[str]  # napari gives a list for files that are opened as a stack
_HEADER_BYTES = 4096  # enough to tell a Radiance picture
# The attributes of a layer that bear on its file.
_WRITTEN = "rgb", "scale", "units", "axis_labels", "metadata", "multiscale"


def _as_paths(path: Paths) -> list[Path]:
    return [Path(path)] if isinstance(path, str) else [Path(each) for each in path]


def get_reader(path: Paths) -> Callable[[Paths], list["LayerData"]] | None:
    """Folders of frames, and the files that napari cannot open. Plain pictures are left to it."""
    return read if _is_for_us(_as_paths(path)[0]) else None


def _is_for_us(path: Path) -> bool:
    from ..formats.rgbe import is_radiance
    from ..loading import fits, frames, heif, microscopes, raw
    from ..loading.folder import files_in
    from ..loading.manager import ndtiff_index
    from ..loading.zarr_images import is_zarr

    if path.is_dir():
        return bool(is_zarr(path) or ndtiff_index(path) or files_in(path, frames.SUFFIXES))
    if not path.is_file():
        return False
    suffix = path.suffix.lower()
    if suffix in (".hdr", ".pic"):  # ENVI, Analyze and Bio-Rad files have these endings too
        with path.open("rb") as file:
            return is_radiance(file.read(_HEADER_BYTES))
    ours = RADIANCE_SUFFIXES, raw.SUFFIXES, heif.SUFFIXES, fits.SUFFIXES, microscopes.SUFFIXES
    return any(suffix in suffixes for suffixes in ours)


def read(path: Paths) -> list["LayerData"]:
    from .notifying import notify
    from .opening import open_paths

    paths = _as_paths(path)
    if len(paths) == 1 and (image := _one_exposure(paths[0])):
        return [image]
    opened = open_paths(paths)
    for note in opened.notes:
        notify(note)
    return _for_the_viewer(opened.specs)


def _one_exposure(path: Path) -> "LayerData | None":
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
    ndim = source.data.ndim - rgb
    place = Place.of(path.stem, ndim, source.space())
    options = {"name": path.stem, "rgb": rgb, "metadata": {"channel_names": place.channels}}
    return source.data, options | place.geometry(ndim), "image"


def _for_the_viewer(specs: list["Spec"]) -> list["LayerData"]:
    """napari adds these layers itself, so we must be watching when it does."""
    import napari

    if (viewer := napari.current_viewer()) is not None:
        from .layers import unwrapped, watch

        watch(unwrapped(viewer))
    return [spec.layer_data() for spec in specs]


def _sample(name: str) -> list["LayerData"]:
    from ..simulation.camera import sample
    from .place import Place
    from .results.frames import frames_spec

    shot = sample(name)
    place = Place.of_bracket(name, shot.bracket)
    return _for_the_viewer([frames_spec(shot.bracket, place, facts={"shot": shot})])


room = partial(_sample, "room")
hand_held = partial(_sample, "hand-held")
night = partial(_sample, "night")
cells = partial(_sample, "cells")


def write(path: str, data: "Stack", attributes: dict[str, Any]) -> list[str]:
    import napari
    from napari.layers import Image

    from ..core.files import refuse_inputs
    from ..formats.registry import format_for, write_stored
    from .sources import PICTURES, RADIANCES, input_files, stored_of

    target = Path(path)
    kind = attributes["metadata"].get("hdr", {}).get("kind")
    if target.suffix.lower() in ORDINARY_SUFFIXES and kind not in (*PICTURES, *RADIANCES):
        from napari_builtins.io import napari_write_image  # as if this plugin were not installed

        return [napari_write_image(path, data, attributes)]
    if (viewer := napari.current_viewer()) is not None:
        refuse_inputs(target, input_files(viewer))
    # Hidden and with limits, so that napari reads none of the data.
    kept = {name: attributes[name] for name in _WRITTEN}
    layer = Image(data, visible=False, contrast_limits=(0, 1), **kept)
    write_stored(target, stored_of(layer)(), format_for(target, picture=kind in PICTURES))
    return [path]
