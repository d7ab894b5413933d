"""From layers to what the stages take. Layers are read here, on the window's thread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import napari
from napari.layers import Image, Layer

from ..checks.assemble import assemble, retimed
from ..checks.load import loaded_with
from ..core.bracket import Bracket, Space
from ..core.planes import as_stack
from ..core.record import record_of
from ..core.types import Stack
from ..formats.stored import Stored, uncertainty_of
from ..loading.arrays import from_arrays
from ..loading.folder import natural
from ..simulation.camera import Shot
from .deferred import Deferred
from .layers import facts, find
from .specs import Place

PICTURES = ("tonemapped", "finished", "picture", "gallery")
RADIANCES = ("deflared", "radiance", "truth")


def data_of(layer: Layer) -> Callable[[], Stack]:
    """The finest level, with no alpha. Call the result off the window's thread."""
    data, rgb = (
        layer.data[0] if getattr(layer, "multiscale", False) else layer.data,
        getattr(layer, "rgb", False),
    )

    def get() -> Stack:
        array = data.get() if isinstance(data, Deferred) else as_stack(data)
        return array[..., :3] if rgb and array.shape[-1] == 4 else array

    return get


def is_picture(layer: Image) -> bool:
    return facts(layer).get("kind") in PICTURES or (
        not facts(layer) and layer.dtype.kind == "u" and (layer.rgb or layer.dtype.itemsize == 1)
    )


def is_stack(layer: Layer) -> bool:
    return isinstance(layer, Image) and (
        "bracket" in facts(layer) or (not facts(layer) and layer.ndim > 2)
    )


def is_radiance(layer: Layer) -> bool:
    return isinstance(layer, Image) and (
        not facts(layer) or facts(layer)["kind"] in (*RADIANCES, "channel", "luminance")
    )


def place_of(layer: Layer, drop: int | None = None) -> Place:
    """With the layer's present scale, translation and units, less the axis `drop`."""
    kept = [n for n in range(layer.ndim) if n != drop]
    every = layer.scale.tolist(), layer.translate.tolist(), layer.units, layer.axis_labels
    scale, translate, units, labels = (tuple(values[n] for n in kept) for values in every)
    ours = facts(layer).get("place")
    name, family = (ours.name, ours.family) if ours else (layer.name, str(layer.unique_id))
    return Place(name, scale, translate, units, labels, family)


def path_of(layer: Layer) -> Path | None:
    return Path(layer.source.path) if layer.source.path else None


def input_files(viewer: napari.Viewer) -> list[Path]:
    """Every file behind an open layer, none of which may be overwritten."""
    frames = [
        path
        for layer in viewer.layers
        for path in getattr(facts(layer).get("bracket"), "paths", ())
    ]
    opened = [path_of(layer) or facts(layer).get("path") for layer in viewer.layers]
    return frames + [path for path in opened if path and (path.is_file() or path.suffix == ".zarr")]


def result_of(layer: Layer) -> Any:
    """The stage's result behind a layer, unless the user has since replaced the data."""
    result = facts(layer).get("result")
    return (
        result
        if getattr(result, "radiance", getattr(result, "image", None)) is layer.data
        else None
    )


def shot_of(viewer: napari.Viewer, family: str) -> Shot | None:
    return facts(find(viewer, family, "exposures")).get("shot")


def stored_of(layer: Image, uncertainty: bool = False) -> Callable[[], Stored]:
    data, place, own, result = data_of(layer), place_of(layer), facts(layer), result_of(layer)
    units = tuple(
        "" if str(unit) == "pixel" else format(unit, "~").replace("μ", "µ") for unit in place.units
    )
    axes = "".join(
        label[0].upper() if label.lower() in ("t", "z", "c", "time", "channel") else "Q"
        for label in place.labels[:-2]
    )

    def get() -> Stored:
        extras: dict[str, Stack] = {}
        if uncertainty:
            from_file = {name: image.get() for name, image in own.get("errors", {}).items()}
            extras = uncertainty_of(result) or from_file
        return Stored(
            data(),
            own.get("unit", "relative"),
            Space(axes + "YX", place.scale, units),
            own.get("recipe") or record_of(result).recipe,
            extras,
        )

    return get


@dataclass(frozen=True)
class BracketSource:
    """`get` makes the bracket and its place. If it is `new`, it has no layer of ours yet."""

    get: Callable[..., tuple[Bracket, Place]]
    family: str
    new: bool


def bracket_source(layers: Sequence[Image]) -> BracketSource:
    first = layers[0]
    if len(layers) == 1 and (known := facts(first).get("bracket")):
        place, data = place_of(first, 0), data_of(first)

        def ours(times: str | None = None, **_: Any) -> tuple[Bracket, Place]:
            bracket = known if data() is known.frames else replace(known, frames=data())
            return retimed(bracket, times) if times else bracket, place

        return BracketSource(ours, place.family, False)

    layers = sorted(layers, key=lambda layer: natural(Path(layer.name)))
    getters, names, paths = zip(*((data_of(x), x.name, path_of(x)) for x in layers))
    whole, rgb = place_of(layers[0]), first.rgb
    places, shape = [place_of(first, n) for n in range(first.ndim - 2)], first.level_shapes[0]
    family = "+".join(sorted(str(layer.unique_id) for layer in layers))

    def theirs(pick: str | None = None, **settings: Any) -> tuple[Bracket, Place]:
        read = from_arrays([get() for get in getters], names, paths, rgb, **settings)
        bracket, place = loaded_with(assemble(read), **settings), whole
        if len(getters) == 1 and len(bracket.further) < len(places):
            fitting = [n for n in range(len(places)) if shape[n] == len(bracket)]
            axis = str(settings.get("axis"))
            place = places[int(axis) if axis.isdigit() else fitting[0]]
        return bracket, replace(place, family=family)

    return BracketSource(theirs, family, True)
