"""Which layers hold a bracket, and reading it from them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import napari
from dask.optimization import cull
from napari.layers import Image, Layer

from ..checks.assemble import assemble, retimed
from ..checks.load import load_bracket, loaded_with
from ..core.bracket import Bracket
from ..core.planes import is_lazy
from ..loading import frames, raw
from ..loading.arrays import from_arrays
from ..loading.folder import natural
from .ownership import facts, family_of, is_ours, kind_of
from .place import Place
from .sources import data_of, path_of, place_of

_LAYOUT = "axis", "interleaved", "colour"  # the settings that only the stack as stored can answer


@dataclass(frozen=True)
class BracketSource:
    """`read` takes the settings of the stage "load". `data` is what it reads from."""

    read: Callable[[Mapping[str, Any]], Bracket]
    place: Callable[[Bracket], Place]
    family: str
    data: Sequence[object]
    one_colour_plane: bool
    facts: dict[str, Any] = field(default_factory=dict)  # for the layer of its exposures


def is_stack(layer: Layer) -> bool:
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
    model = next((x for x in selected if x in files), files[-1] if files else None)
    alike = [x for x in files if _sort_of(x) == _sort_of(model)]
    return alike if len(alike) > 1 else []


def _sort_of(layer: Layer) -> tuple[object, ...]:
    path = Path(layer.source.path)
    return path.parent, path.suffix.lower(), layer.level_shapes[0].tolist()


def bracket_source(viewer: napari.Viewer, layers: Sequence[Image]) -> BracketSource:
    """Our layer of exposures stands for the user's layers that it was made from."""
    if len(layers) > 1 or "bracket" not in facts(layers[0]):
        return _from_raw_files(layers) if all(map(_is_raw, layers)) else _from_theirs(layers)
    ids = facts(layers[0]).get("from", ()) if is_ours(layers[0]) else ()
    originals = [layer for layer in viewer.layers if layer.unique_id in ids]
    if originals and len(originals) == len(ids):
        return bracket_source(viewer, originals)
    return _from_ours(layers[0])


def _from_ours(layer: Image) -> BracketSource:
    known = facts(layer)
    loaded: Bracket = known.get("loaded", known["bracket"])
    place, data, opened = place_of(layer).without(0), data_of(layer), known.get("opened")
    replaced = layer.data is not known["bracket"].frames
    as_loaded = loaded.record.steps.get("load", {})

    def read(settings: Mapping[str, Any]) -> Bracket:
        times = settings["times"]
        other_layout = any(
            settings[name] != as_loaded.get(name, settings[name]) for name in _LAYOUT
        )
        if opened and (other_layout or (as_loaded.get("times") and not times)):
            return load_bracket(opened, **{**settings, "pick": as_loaded.get("pick")})
        bracket = replace(loaded, frames=data()) if replaced else loaded
        return retimed(bracket, times) if times and times != as_loaded.get("times") else bracket

    def placed(bracket: Bracket) -> Place:
        if len(bracket.further) + 2 == len(place.scale):
            return place
        anew = Place.of(place.name, len(bracket.further) + 2, bracket.space)
        return replace(anew, family=place.family)

    kept = {name: known[name] for name in ("shot", "opened") if name in known}
    inputs = [loaded, layer.data] if replaced else [loaded]
    photo = loaded.rgb and not loaded.further
    return BracketSource(read, placed, place.family, inputs, photo, kept | {"loaded": loaded})


def _in_order(layers: Sequence[Image]) -> tuple[list[Image], Place, dict[str, Any]]:
    """With the place of their results, which is named after their folder."""
    layers = sorted(layers, key=lambda layer: natural(Path(layer.name)))
    place = place_of(layers[0])
    if len(layers) > 1:
        family = "+".join(sorted(str(family_of(layer)) for layer in layers))
        path = path_of(layers[0])
        place = replace(place, name=path.parent.name if path else place.name, family=family)
    return layers, place, {"from": [layer.unique_id for layer in layers]}


def _from_raw_files(layers: Sequence[Image]) -> BracketSource:
    """Each layer is developed already, so the merge goes back to its file."""
    layers, place, kept = _in_order(layers)
    paths = [Path(layer.source.path) for layer in layers]
    return BracketSource(
        lambda settings: load_bracket(paths, **settings),
        lambda _: place,
        place.family,
        [layer.data for layer in layers],
        layers[0].rgb,
        kept,
    )


def _from_theirs(layers: Sequence[Image]) -> BracketSource:
    layers, whole, kept = _in_order(layers)
    first = layers[0]
    getters = [data_of(layer) for layer in layers]
    names = [layer.name for layer in layers]
    paths = [path_of(layer) for layer in layers]
    rgb, shape, stack = first.rgb, tuple(first.level_shapes[0]), first.data

    def read(settings: Mapping[str, Any]) -> Bracket:
        settings = {name: value for name, value in settings.items() if name != "pick"}
        files = (len(layers) == 1 and paths[0] and _files_behind(stack)) or paths
        unchecked = from_arrays([get() for get in getters], names, files, rgb, **settings)
        return loaded_with(assemble(unchecked), **settings)

    def placed(bracket: Bracket) -> Place:
        if len(bracket.further) + 2 == len(whole.scale):
            return whole
        axis = str(bracket.record.steps["load"]["axis"])
        return whole.without(int(axis) if axis.isdigit() else shape.index(len(bracket)))

    photo = rgb and first.ndim == (2 if len(layers) > 1 else 3)
    return BracketSource(read, placed, whole.family, [x.data for x in layers], photo, kept)


def _files_behind(stack: Any) -> list[Path | None]:
    """napari's reader keeps only a stack's first path, but each frame's task names its own."""
    if not is_lazy(stack) or stack.numblocks != (len(stack), *(1,) * (stack.ndim - 1)):
        return []
    files: list[Path | None] = []
    graph = dict(stack.dask)
    for block in stack.to_delayed(optimize_graph=False).ravel():
        tasks = cull(graph, [block.key])[0].values()
        named = {Path(text) for task in tasks for text in _texts_in(task)}
        images = [path for path in named if path.suffix.lower() in frames.SUFFIXES]
        if len(images) != 1:
            return []
        files += images
    return files


def _texts_in(task: Any) -> Iterator[str]:
    if isinstance(task, str):
        yield task
    elif hasattr(task, "value"):
        yield from _texts_in(task.value)
    else:
        for part in task if isinstance(task, tuple | list) else getattr(task, "args", ()):
            yield from _texts_in(part)
