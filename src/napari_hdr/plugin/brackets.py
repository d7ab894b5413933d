"""Which layers hold a bracket, and reading it from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import napari
from napari.layers import Image, Layer

from ..checks.assemble import assemble, retimed
from ..checks.load import load_bracket, loaded_with
from ..core.bracket import Bracket
from ..loading import raw
from ..loading.arrays import from_arrays
from ..loading.folder import natural
from .ownership import facts, family_of, is_ours, kind_of
from .place import Place, axes_of_a_frame
from .sources import data_of, path_of, place_of
from .specs import Facts
from .stacked import files_behind
from .types import Settings

_LAYOUT = "axis", "interleaved", "colour"  # the settings that only the stack as stored can answer


@dataclass(frozen=True)
class BracketSource:
    read: Callable[[Settings], Bracket]  # with the settings of the stage "load"
    place: Callable[[Bracket], Place]  # of the results, once it is read
    family: str
    data: Sequence[object]  # what it is read from
    one_colour_plane: bool  # as a photograph's frames are
    facts: Facts  # for the layer of its exposures


def is_stack(layer: Layer) -> bool:
    """Whether it could be a whole bracket. Our aligned frames are not, but a copy of them is."""
    if not isinstance(layer, Image):
        return False
    if not facts(layer):
        return layer.ndim > 2
    return "bracket" in facts(layer) and (kind_of(layer) == "exposures" or not is_ours(layer))


def is_frame(layer: Layer) -> bool:
    """Whether it could be one exposure among several layers."""
    return isinstance(layer, Image) and (not facts(layer) or _is_raw(layer))


def _is_raw(layer: Layer) -> bool:
    path = path_of(layer)
    return kind_of(layer) == "radiance" and path is not None and path.suffix.lower() in raw.SUFFIXES


def loose_frames(viewer: napari.Viewer) -> list[Layer]:
    """The selected frames. Else those of files dropped at once, of which napari selects one."""
    selected = [layer for layer in viewer.layers.selection if is_frame(layer)]
    if len(selected) > 1:
        return selected
    files = [x for x in viewer.layers if is_frame(x) and x.ndim == 2 and path_of(x)]
    if not files:
        return []
    model = next((layer for layer in selected if layer in files), files[-1])
    alike = [layer for layer in files if _sort_of(layer) == _sort_of(model)]
    return alike if len(alike) > 1 else []


def _sort_of(layer: Layer) -> tuple[Path, str, list[int]]:
    """The frames of one bracket have the same folder, suffix and size."""
    path = Path(layer.source.path)
    return path.parent, path.suffix.lower(), layer.level_shapes[0].tolist()


def bracket_source(viewer: napari.Viewer, layers: Sequence[Image]) -> BracketSource:
    """Our layer of exposures stands for the user's layers that it was made from."""
    first = layers[0]
    if len(layers) > 1 or "bracket" not in facts(first):
        layers = sorted(layers, key=lambda layer: natural(Path(layer.name)))
        return _from_raw_files(layers) if all(map(_is_raw, layers)) else _from_theirs(layers)
    ids = facts(first).get("originals", []) if is_ours(first) else []
    originals = [layer for layer in viewer.layers if layer.unique_id in ids]
    if originals and len(originals) == len(ids):
        return bracket_source(viewer, originals)
    return _from_ours(first)


def _from_ours(layer: Image) -> BracketSource:
    """The bracket that the layer has already. Its files are read again only if need be."""
    known = facts(layer)
    loaded = known.get("loaded", known["bracket"])
    as_loaded = dict(loaded.record.steps.get("load", {}))
    opened = known.get("opened")
    data = data_of(layer)
    replaced = layer.data is not known["bracket"].frames  # by the user
    place = place_of(layer).without(0)

    def read(settings: Settings) -> Bracket:
        if opened and _needs_the_files(settings, as_loaded):
            same_pick: Settings = settings | {"pick": as_loaded.get("pick")}
            return load_bracket(opened, **same_pick)
        bracket = replace(loaded, frames=data()) if replaced else loaded
        times = settings["times"]
        if times and times != as_loaded.get("times"):
            return retimed(bracket, times)
        return bracket

    def placed(bracket: Bracket) -> Place:
        if axes_of_a_frame(bracket) == place.ndim:
            return place
        return replace(Place.of_bracket(place.name, bracket), family=place.family)

    kept = Facts(loaded=loaded)
    if "shot" in known:
        kept["shot"] = known["shot"]
    if opened is not None:
        kept["opened"] = opened
    return BracketSource(
        read=read,
        place=placed,
        family=place.family,
        data=[loaded, layer.data] if replaced else [loaded],
        one_colour_plane=loaded.rgb and not loaded.further,
        facts=kept,
    )


def _needs_the_files(settings: Settings, as_loaded: Settings) -> bool:
    other_layout = any(name in as_loaded and settings[name] != as_loaded[name] for name in _LAYOUT)
    times_taken_back = bool(as_loaded.get("times")) and not settings["times"]
    return other_layout or times_taken_back


def _from_raw_files(layers: Sequence[Image]) -> BracketSource:
    """Each layer is developed already, so the merge goes back to its file."""
    place = _place_of_all(layers)
    paths = [Path(layer.source.path) for layer in layers]
    return BracketSource(
        read=lambda settings: load_bracket(paths, **settings),
        place=lambda _: place,
        family=place.family,
        data=[layer.data for layer in layers],
        one_colour_plane=layers[0].rgb,
        facts={"originals": [layer.unique_id for layer in layers]},
    )


def _from_theirs(layers: Sequence[Image]) -> BracketSource:
    """From one stack, or from a layer for each frame."""
    first = layers[0]
    is_one_stack = len(layers) == 1
    whole = _place_of_all(layers)
    getters = [data_of(layer) for layer in layers]
    names = [layer.name for layer in layers]
    paths = [path_of(layer) for layer in layers]
    rgb = first.rgb
    stack = first.data
    shape = tuple(first.level_shapes[0])

    def files() -> list[Path | None]:
        stacked = files_behind(stack) if is_one_stack and paths[0] else []
        return [*stacked] if stacked else paths

    def read(settings: Settings) -> Bracket:
        settings = {name: value for name, value in settings.items() if name != "pick"}
        unchecked = from_arrays([get() for get in getters], names, files(), rgb, **settings)
        return loaded_with(assemble(unchecked), **settings)

    def placed(bracket: Bracket) -> Place:
        if axes_of_a_frame(bracket) == whole.ndim:
            return whole
        named = str(bracket.record.steps["load"]["axis"])
        exposure_axis = int(named) if named.isdigit() else shape.index(len(bracket))
        return whole.without(exposure_axis)

    frame_ndim = first.ndim - 1 if is_one_stack else first.ndim
    return BracketSource(
        read=read,
        place=placed,
        family=whole.family,
        data=[layer.data for layer in layers],
        one_colour_plane=rgb and frame_ndim == 2,
        facts={"originals": [layer.unique_id for layer in layers]},
    )


def _place_of_all(layers: Sequence[Image]) -> Place:
    """That of the first. Several are one family, which is named after their folder."""
    place = place_of(layers[0])
    if len(layers) == 1:
        return place
    family = "+".join(sorted(str(family_of(layer)) for layer in layers))
    path = path_of(layers[0])
    return replace(place, name=path.parent.name if path else place.name, family=family)
