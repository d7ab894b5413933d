"""From layers to what the stages take. Layers are read here, on the window's thread."""

from collections.abc import Callable, Sequence
from pathlib import Path

import napari
import numpy as np
from napari.layers import Image, Layer

from ..core.errors import HdrError
from ..core.planes import as_stack
from ..core.record import record_of
from ..core.types import Stack
from ..formats.stored import Stored, uncertainty_of
from ..tonemapping.tonemap import Picture
from .deferred import Deferred
from .ownership import facts, family_of, is_ours, kind_of, untouched_facts
from .place import ExposureAxis, Place
from .types import RadianceResult

PICTURES = ("tonemapped", "finished", "picture", "false-colour", "side-by-side")
RADIANCES = ("lens", "deflared", "radiance", "truth")  # the most corrected first


def finest_of(layer: Layer) -> Stack | Deferred:
    return layer.data[0] if getattr(layer, "multiscale", False) else layer.data


def longer_side(image: Image) -> int:
    """Of one plane, in pixels."""
    shape = image.level_shapes[0][: image.ndim]
    return max(shape[-2:])


def pixel_at(layer: Image, position: Sequence[float]) -> tuple[int, ...] | None:
    """The index of the pixel at a position in the viewer, if there is one."""
    index = tuple(round(float(at)) for at in layer.world_to_data(position))
    is_inside = all(0 <= at < size for at, size in zip(index, layer.data.shape))
    return index if is_inside else None


def data_of(layer: Layer) -> Callable[[], Stack]:
    """The finest level, with no alpha. Call the result off the window's thread.

    A picture of ours comes unrounded, and with the look that is being tuned.
    """
    if coming := untouched_facts(layer).get("coming"):
        return lambda: coming().image
    if isinstance(picture := result_of(layer), Picture):
        return lambda: picture.image
    data = finest_of(layer)
    rgb = getattr(layer, "rgb", False)

    def get() -> Stack:
        array = data.get() if isinstance(data, Deferred) else as_stack(data)
        return array[..., :3] if rgb and array.shape[-1] == 4 else array

    return get


def is_picture(layer: Image) -> bool:
    """Of a user's layers, those of whole numbers in colour, or of 8 bits, are taken to be."""
    if facts(layer):
        return kind_of(layer) in PICTURES
    return layer.dtype.kind == "u" and (layer.rgb or layer.dtype.itemsize == 1)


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
    known = facts(layer)
    return Place(
        name=known["place"].name if is_ours(layer) else layer.name,
        scale=tuple(layer.scale.tolist()),
        translate=tuple(layer.translate.tolist()),
        units=tuple(layer.units),
        labels=tuple(layer.axis_labels),
        rotate=np.array(layer.rotate),
        shear=shear,
        affine=np.array(layer.affine.affine_matrix),
        exposure=known["place"].exposure if known else ExposureAxis(),
        family=str(family_of(layer)),
        channels=tuple(layer.metadata.get("channel_names", ())),
    )


def path_of(layer: Layer) -> Path | None:
    return Path(layer.source.path) if layer.source.path else None


def input_files(viewer: napari.Viewer) -> list[Path]:
    """Every file behind an open layer, none of which may be overwritten."""
    files: list[Path] = []
    for layer in viewer.layers:
        known = facts(layer)
        if "bracket" in known:
            files += known["bracket"].inputs
        files += record_of(result_of(layer)).files
        opened = path_of(layer) or known.get("path")
        if opened and (opened.is_file() or opened.suffix == ".zarr"):  # not a folder of frames
            files.append(opened)
    return files


def result_of(layer: Layer) -> RadianceResult | Picture | None:
    """The stage's result behind a layer, unless the user has since replaced the data."""
    return untouched_facts(layer).get("result")


def stored_of(layer: Image, uncertainty: bool = False) -> Callable[[], Stored]:
    """The layer with all that a file can hold of it. Call the result off the window's thread."""
    data = data_of(layer)
    place = place_of(layer)
    known = facts(layer)
    result = result_of(layer)
    from_file = untouched_facts(layer).get("errors", {})

    def errors() -> dict[str, Stack]:
        return uncertainty_of(result) or {name: image.get() for name, image in from_file.items()}

    def get() -> Stored:
        return Stored(
            data(),
            unit=known.get("unit", "relative"),
            space=place.space,
            recipe=known.get("recipe") or record_of(result).recipe,
            extras=errors() if uncertainty else {},
            view=known.get("view", ""),
        )

    return get
