"""From layers to what the stages take. Layers are read here, on the window's thread."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Layer

from ..core.errors import HdrError
from ..core.planes import as_stack
from ..core.record import record_of
from ..core.types import Stack
from ..formats.stored import Stored, uncertainty_of
from ..simulation.camera import Shot
from ..tonemapping.tonemap import Picture
from .deferred import Deferred
from .ownership import facts, family_of, find, is_ours, is_untouched, kind_of
from .place import ExposureAxis, Place

PICTURES = ("tonemapped", "finished", "picture", "gallery", "false-colour", "side-by-side")
RADIANCES = ("lens", "deflared", "radiance", "truth")


def data_of(layer: Layer) -> Callable[[], Stack]:
    """The finest level, with no alpha. Call the result off the window's thread.

    A picture of ours comes unrounded, and with the look that is being tuned.
    """
    if is_untouched(layer) and (coming := facts(layer).get("coming")):
        return lambda: coming().image
    if isinstance(picture := result_of(layer), Picture):
        return lambda: picture.image
    data = layer.data[0] if getattr(layer, "multiscale", False) else layer.data
    rgb = getattr(layer, "rgb", False)

    def get() -> Stack:
        array = data.get() if isinstance(data, Deferred) else as_stack(data)
        return array[..., :3] if rgb and array.shape[-1] == 4 else array

    return get


def is_picture(layer: Image) -> bool:
    return kind_of(layer) in PICTURES or (
        not facts(layer) and layer.dtype.kind == "u" and (layer.rgb or layer.dtype.itemsize == 1)
    )


def is_radiance(layer: Layer) -> bool:
    """Whether it might be. `require_linear` has the last word, as it can say why not."""
    return isinstance(layer, Image) and kind_of(layer) in (None, *RADIANCES, "channel", "luminance")


def require_linear(layer: Image) -> None:
    if is_picture(layer):
        raise HdrError(
            f"{layer.name} is an ordinary picture, whose values are not proportional to light. "
            "Merge a bracket, and choose its radiance. If they are linear, convert the layer to "
            "float32 first."
        )


def place_of(layer: Layer) -> Place:
    """With the layer's present transforms and units."""
    shear = np.eye(layer.ndim)
    shear[np.triu_indices(layer.ndim, 1)] = layer.shear
    return Place(
        facts(layer)["place"].name if is_ours(layer) else layer.name,
        tuple(layer.scale.tolist()),
        tuple(layer.translate.tolist()),
        tuple(layer.units),
        tuple(layer.axis_labels),
        np.array(layer.rotate),
        shear,
        np.array(layer.affine.affine_matrix),
        facts(layer)["place"].exposure if facts(layer) else ExposureAxis(),
        str(family_of(layer)),
        tuple(layer.metadata.get("channel_names", ())),
    )


def path_of(layer: Layer) -> Path | None:
    return Path(layer.source.path) if layer.source.path else None


def input_files(viewer: napari.Viewer) -> list[Path]:
    """Every file behind an open layer, none of which may be overwritten."""
    frames = [
        path
        for layer in viewer.layers
        for path in getattr(facts(layer).get("bracket"), "inputs", ())
    ]
    made_with = [path for layer in viewer.layers for path in record_of(result_of(layer)).files]
    opened = [path_of(layer) or facts(layer).get("path") for layer in viewer.layers]
    whole = [path for path in opened if path and (path.is_file() or path.suffix == ".zarr")]
    return frames + made_with + whole


def result_of(layer: Layer) -> Any:
    """The stage's result behind a layer, unless the user has since replaced the data."""
    return facts(layer).get("result") if is_untouched(layer) else None


def shot_of(viewer: napari.Viewer, family: str) -> Shot | None:
    return facts(find(viewer, family, "exposures")).get("shot")


def stored_of(layer: Image, uncertainty: bool = False) -> Callable[[], Stored]:
    data, place, own, result = data_of(layer), place_of(layer), facts(layer), result_of(layer)
    errors = own.get("errors", {}) if is_untouched(layer) else {}

    def get() -> Stored:
        extras: dict[str, Stack] = {}
        if uncertainty:
            extras = uncertainty_of(result) or {name: image.get() for name, image in errors.items()}
        return Stored(
            data(),
            own.get("unit", "relative"),
            place.space,
            own.get("recipe") or record_of(result).recipe,
            extras,
            view=own.get("view", ""),
        )

    return get
