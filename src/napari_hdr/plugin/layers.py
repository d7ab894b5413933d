"""Putting results in the viewer. Our layers are updated in place; a user's are never changed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import napari
import numpy as np
from napari.layers import Image, Layer
from napari.qt.threading import create_worker
from napari.utils.notifications import show_warning

from ..core.bracket import format_time
from .deferred import Deferred
from .specs import Spec

_captions: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def facts(layer: Layer | None) -> dict[str, Any]:
    found = None if layer is None else layer.metadata.get("hdr")
    return found if isinstance(found, dict) and "place" in found else {}


def family_of(layer: Layer | None) -> str | None:
    return facts(layer)["place"].family if facts(layer) else None


def is_ours(layer: Layer) -> bool:
    """A duplicate keeps the metadata but not the identity, and is the user's."""
    return facts(layer).get("owner") == layer.unique_id


def find(viewer: napari.Viewer, family: str | None, *kinds: str, key: str = "") -> Layer | None:
    """The family's layer of the first of the kinds that it has."""
    ours = {
        (facts(x)["kind"], facts(x)["key"]): x
        for x in viewer.layers
        if is_ours(x) and family_of(x) == family
    }
    return next((ours[kind, key] for kind in kinds if (kind, key) in ours), None)


def discard(viewer: napari.Viewer, family: str, kinds: Iterable[str] | None = None) -> None:
    ours = [layer for layer in viewer.layers if is_ours(layer) and family_of(layer) == family]
    _remove(viewer, [layer for layer in ours if kinds is None or facts(layer)["kind"] in kinds])


def _remove(viewer: napari.Viewer, layers: list[Layer]) -> None:
    if layers:
        with viewer.layers.batched_update():
            for layer in layers:
                viewer.layers.remove(layer)
            # napari then flushes undrawn changes, and crashes unless their context is current.
            with suppress(AttributeError):
                viewer.window._qt_viewer.canvas.native.makeCurrent()


def publish(
    viewer: napari.Viewer, specs: Iterable[Spec], outdated: Iterable[str] = ()
) -> Iterator[None]:
    """Add or update a layer at each step. Kinds in `outdated` go, unless they are renewed."""
    specs = list(specs)
    watch(viewer)
    if specs:
        discard(viewer, specs[0].place.family, set(outdated) - {spec.kind for spec in specs})
    selection = list(viewer.layers.selection)
    for spec in specs:
        layer = put(viewer, spec)
        selection = [layer] if spec.shown and spec.kind != "missing" else selection
        yield
    viewer.layers.selection = {layer for layer in selection if layer in viewer.layers}
    _caption(viewer)


def put(viewer: napari.Viewer, spec: Spec) -> Layer:
    data, options, kind = spec.layer_data()
    layer = find(viewer, spec.place.family, spec.kind, key=spec.key)
    if layer is not None and (
        layer.ndim != len(options["scale"])
        or getattr(layer, "rgb", False) != spec.rgb
        or type(layer).__name__.lower() != kind
    ):
        _remove(viewer, [layer])
        layer = None
    was_shown = layer is not None and layer.visible
    if layer is None:
        layer = viewer.add_layer(Layer.create(data, options, kind))
    else:
        layer.visible = False
        layer.metadata["hdr"] = options.pop("metadata")["hdr"]
        layer.data = data
        _restyle(layer, {k: v for k, v in options.items() if k not in ("name", "visible", "rgb")})
    facts(layer).update(owner=layer.unique_id, spec=_Held(spec))
    if isinstance(data, Deferred):
        data.in_background = lambda: _compute_behind(layer, data)
    if spec.shown or was_shown:
        layer.visible = True
    _settle(layer)
    if spec.shown:
        _bring_forward(viewer, layer)
    return layer


def _is_overlay(layer: Layer) -> bool:
    return not isinstance(layer, Image) and facts(layer).get("kind") in (
        None,
        "segments",
        "paint",
        "missing",
    )


def _bring_forward(viewer: napari.Viewer, layer: Layer) -> None:
    """Over everything but annotations. The relatives that it covers are hidden."""
    others = [x for x in viewer.layers if x is not layer]
    top = len(others)
    while isinstance(layer, Image) and top and _is_overlay(others[top - 1]):
        top -= 1
    if viewer.layers.index(layer) != top:
        viewer.layers.move(viewer.layers.index(layer), top + (viewer.layers.index(layer) < top))
    for other in others if isinstance(layer, Image) else ():
        related = is_ours(other) and family_of(other) == family_of(layer)
        if (
            related
            and other.visible
            and facts(other)["kind"] not in ("exposures", "paint", "missing")
        ):
            other.visible = False


class _Held:
    """Keeps a spec out of copies and printouts of the metadata."""

    def __init__(self, spec: Spec) -> None:
        self.spec, self.started = spec, False

    def __deepcopy__(self, _: object) -> "_Held":
        return self


def _restyle(layer: Layer, options: dict[str, Any]) -> None:
    if "contrast_limits" in options:
        layer.contrast_limits_range = options["contrast_limits"]
    for name, value in options.items():
        if not np.array_equal(getattr(layer, name), value):  # each change costs a redraw
            setattr(layer, name, value)


def _on_shown(event: Any) -> None:
    _settle(event.source)


def _settle(layer: Layer) -> None:
    """Once deferred data is there, the layer gets the array itself, and limits that suit it."""
    if isinstance(layer.data, Deferred) and layer.data.ready and facts(layer):
        layer.data = layer.data.get()
        style = facts(layer)["spec"].spec.style(layer.data)
        _restyle(layer, {key: style[key] for key in style.keys() & {"contrast_limits"}})
    if facts(layer).get("colorbar"):
        layer.colorbar.visible = layer.visible


def _compute_behind(layer: Layer, data: Deferred) -> bool:
    held = facts(layer).get("spec")
    if not (held and layer.visible and layer.data is data):
        return False
    if not held.started:
        held.started = True
        connect = {
            "returned": lambda _: _settle(layer),
            "errored": lambda error: show_warning(str(error)),
        }
        create_worker(data.get, _connect=connect, _progress={"desc": "Computing a layer"})
    return True


def watch(viewer: napari.Viewer) -> None:
    """Keep the current exposure time in view, and claim the layers that our reader made."""
    if viewer not in _captions:
        _captions[viewer] = ""
        for event in (
            viewer.dims.events.current_step,
            viewer.layers.events.inserted,
            viewer.layers.events.removed,
        ):
            event.connect(lambda _: _caption(viewer), position="last")
    _caption(viewer)


def _caption(viewer: napari.Viewer) -> None:
    text = ""
    for layer in viewer.layers:
        if facts(layer) and "owner" not in facts(layer):
            facts(layer)["owner"] = layer.unique_id
            layer.events.visible.connect(_on_shown)
        bracket = facts(layer).get("bracket")
        if bracket is not None and layer.ndim <= viewer.dims.ndim and (not text or layer.visible):
            n = min(max(round(float(viewer.dims.point[-layer.ndim])), 0), len(bracket) - 1)
            text = (
                f"exposure {n}: {format_time(bracket.times[n])}"
                + " (estimated)" * bracket.estimated
            )
            if viewer.dims.axis_labels[-layer.ndim] != "exposure":
                viewer.dims.set_axis_label(viewer.dims.ndim - layer.ndim, "exposure")
    overlay = viewer.canvas.overlays.text
    if overlay.text in ("", _captions.get(viewer)) and text != overlay.text:
        overlay.text, overlay.visible = text, bool(text)
        overlay.position = "top_left"
        _captions[viewer] = text
