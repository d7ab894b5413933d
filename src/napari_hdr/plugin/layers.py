"""Putting results in the viewer. Our layers are updated in place; a user's are never changed."""

from collections.abc import Iterable, Iterator
from typing import cast
from weakref import WeakSet

import napari
from napari.layers import Layer
from napari.qt import QtViewer
from qtpy.QtWidgets import QApplication, QMainWindow

from ..core.types import Stack
from .caption import Caption
from .deferred import Deferred
from .ownership import INPUTS, claim, facts, family_layers, find, is_renamed, kind_of, release
from .showing import arranging, bring_into_view, compute_behind, is_opaque, on_eye, restyle, settle
from .specs import Spec
from .types import Options

_watched: WeakSet[napari.Viewer] = WeakSet()
_SET_ONCE = "name", "visible", "rgb", "metadata"  # the options that an update leaves alone
_NEVER_SELECTED = "missing", "preview", "probe"


def unwrapped(viewer: napari.Viewer) -> napari.Viewer:
    """napari hands plugins a proxy, whose layers are proxies too, and so never `is` one another."""
    return getattr(viewer, "__wrapped__", viewer)


def watch(viewer: napari.Viewer) -> None:
    """Keep the caption current, and adopt the layers that our reader and samples make."""
    if viewer in _watched:
        return
    _watched.add(viewer)
    caption = Caption(viewer)

    def adopt(layer: Layer) -> None:
        layer.events.visible.connect(lambda _: caption.update(), position="last")
        if facts(layer) and "owner" not in facts(layer):
            claim(layer)
            layer.events.visible.connect(lambda event: on_eye(viewer, event.source))
            layer.events.name.connect(lambda event: _on_name(event.source))
            if layer.visible:
                settle(layer)
                bring_into_view(viewer, layer)
        caption.update()

    viewer.layers.events.inserted.connect(lambda event: adopt(event.value), position="last")
    for layer in list(viewer.layers):
        adopt(layer)


def _on_name(layer: Layer) -> None:
    """A result that is renamed becomes the user's."""
    if facts(layer) and is_renamed(layer) and kind_of(layer) not in INPUTS:
        release(layer)


def discard(viewer: napari.Viewer, family: str, kinds: Iterable[str] | None = None) -> None:
    """Remove the family's layers of those kinds, or else all of them."""
    wanted = None if kinds is None else set(kinds)
    ours = family_layers(viewer, family)
    _remove(viewer, [layer for layer in ours if wanted is None or kind_of(layer) in wanted])


def _remove(viewer: napari.Viewer, layers: list[Layer]) -> None:
    """One that was renamed is left to the user."""
    for layer in filter(is_renamed, layers):
        release(layer)
    if unwanted := [layer for layer in layers if not is_renamed(layer)]:
        with viewer.layers.batched_update():
            for layer in unwanted:
                viewer.layers.remove(layer)
            _make_canvas_current(viewer)


def _make_canvas_current(viewer: napari.Viewer) -> None:
    """After a removal napari flushes undrawn changes, and crashes unless their context is current.

    A viewer has no lasting public way to its OpenGL widget, so that is found among Qt's windows.
    """
    for window in QApplication.topLevelWidgets():
        if isinstance(window, QMainWindow):
            for view in window.findChildren(QtViewer):
                if view.viewer is viewer:
                    view.canvas.native.makeCurrent()


def publish(viewer: napari.Viewer, specs: Iterable[Spec], outdated: Iterable[str] = ()) -> None:
    """Add or update the layers. Kinds in `outdated` go, unless they are renewed."""
    for _ in publish_in_steps(viewer, specs, outdated):
        pass


def publish_in_steps(
    viewer: napari.Viewer, specs: Iterable[Spec], outdated: Iterable[str] = ()
) -> Iterator[None]:
    """`publish`, a layer at each step."""
    specs = list(specs)
    watch(viewer)
    selection = list(viewer.layers.selection)
    for spec in specs:
        layer = put(viewer, spec)
        if spec.shown and spec.kind not in _NEVER_SELECTED:
            selection = [layer]
        yield
    if specs:
        discard(viewer, specs[0].place.family, set(outdated) - {spec.kind for spec in specs})
    viewer.layers.selection = {layer for layer in selection if layer in viewer.layers}


def put(viewer: napari.Viewer, spec: Spec) -> Layer:
    """Update the family's layer of that kind, or else add one."""
    data, options, layer_type = spec.layer_data()
    layer = find(viewer, spec.place.family, spec.kind, key=spec.key)
    if layer is not None and not _can_take(layer, spec):
        _remove(viewer, [layer])
        layer = None
    was_shown = layer is not None and layer.visible
    if layer is None:
        layer = _add(viewer, Layer.create(data, options | {"visible": False}, layer_type))
    else:
        _update(layer, data, options)
    if isinstance(data, Deferred):
        data.in_background = lambda: compute_behind(layer, data)
    if spec.shown:
        bring_into_view(viewer, layer)
    elif was_shown and not layer.visible:
        with arranging():
            layer.visible = True
    settle(layer)
    return layer


def _can_take(layer: Layer, spec: Spec) -> bool:
    """Whether it can be updated in place. Frames that the user renamed are not swapped."""
    other_frames = spec.kind in INPUTS and spec.data is not layer.data
    return (
        layer.ndim == spec.ndim
        and getattr(layer, "rgb", False) == spec.rgb
        and type(layer).__name__.lower() == spec.type
        and not (other_frames and is_renamed(layer))
    )


def _add(viewer: napari.Viewer, layer: Layer) -> Layer:
    """An image goes under annotations, and a diagnostic under the picture. The view stays put."""
    at = len(viewer.layers)
    while is_opaque(layer) and at > 0 and _lies_over(viewer.layers[at - 1], layer):
        at -= 1
    selection = set(viewer.layers.selection)
    viewer.layers.insert(at, layer)
    if selection:
        viewer.layers.selection = selection
    return layer


def _lies_over(old: Layer, new: Layer) -> bool:
    is_picture = kind_of(old) == "tonemapped" and facts(old)["owner"] is not None
    return not is_opaque(old) or (is_picture and kind_of(new) != "preview")


def _update(layer: Layer, data: Stack | Deferred, options: Options) -> None:
    before = facts(layer)
    layer.metadata["hdr"] = cast(dict, options["metadata"])["hdr"]
    renewed = facts(layer)
    renewed["owner"] = before["owner"]
    renewed["name"] = before["name"]
    renewed["made"].covering = before["made"].covering
    if layer.data is not data:
        if isinstance(data, Deferred) or data.shape != layer.data.shape:
            with arranging():
                layer.visible = False  # so that nothing is computed or drawn half-way
        layer.data = data
    restyle(layer, {name: value for name, value in options.items() if name not in _SET_ONCE})
