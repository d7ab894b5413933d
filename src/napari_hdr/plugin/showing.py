"""Bringing a layer into view, and making it fit to be seen."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Layer
from napari.qt.threading import create_worker
from napari.utils.notifications import show_warning

from ..core.filters import factor_for
from .deferred import Deferred
from .ownership import facts, is_ours, kind_of

_THUMBNAIL = 32  # pixels each way, as napari draws them
_ALWAYS_OVER = "paint", "missing", "probe"
_arranging: list[None] = []  # not empty while we ourselves show and hide layers


@contextmanager
def arranging() -> Iterator[None]:
    _arranging.append(None)
    try:
        yield
    finally:
        _arranging.pop()


def is_opaque(layer: Layer) -> bool:
    return isinstance(layer, Image) and layer.blending != "additive" and layer.opacity == 1


def bring_into_view(viewer: napari.Viewer, layer: Layer) -> None:
    """Our images that would cover it or show around it are hidden. The user's stay as they are."""
    with arranging():
        if not layer.visible:
            layer.visible = True
        if viewer.canvas.grid.enabled:
            return
        if is_opaque(layer):
            rivals = [x for x in viewer.layers if x is not layer and x.visible and _gives_way(x)]
            for rival in rivals:
                rival.visible = False
            if rivals:
                facts(layer)["made"].covering = [rival.unique_id for rival in rivals]
        above = list(viewer.layers)[viewer.layers.index(layer) + 1 :]
        if covers := [x for x in above if x.visible and is_opaque(x)]:
            viewer.layers.move(viewer.layers.index(layer), viewer.layers.index(covers[-1]) + 1)


def _gives_way(layer: Layer) -> bool:
    return is_ours(layer) and kind_of(layer) not in _ALWAYS_OVER


def on_eye(viewer: napari.Viewer, layer: Layer) -> None:
    """Opening a layer's eye brings it into view, and closing it brings back what it replaced."""
    settle(layer)
    if _arranging or not is_ours(layer) or layer not in viewer.layers:
        return
    made = facts(layer)["made"]
    if layer.visible:
        bring_into_view(viewer, layer)
        return
    replaced, made.covering = made.covering, []
    with arranging():
        for other in viewer.layers:
            if other.unique_id in replaced and not other.visible:
                other.visible = True


def restyle(layer: Layer, options: dict[str, Any]) -> None:
    if "contrast_limits" in options:
        layer.contrast_limits_range = options["contrast_limits"]
    for name, value in options.items():
        now = layer.affine.affine_matrix if name == "affine" else getattr(layer, name)
        if not np.array_equal(getattr(now, "name", now), value):  # each change costs a redraw
            setattr(layer, name, value)


def settle(layer: Layer) -> None:
    """Once deferred data is there, the layer gets the array itself."""
    made = facts(layer).get("made")
    if made is None:
        return
    if isinstance(layer.data, Deferred) and layer.data.ready:
        layer.data = made.data = layer.data.get()
        if made.spec.sample is None and "contrast_limits" in (style := made.spec.style(made.data)):
            restyle(layer, {"contrast_limits": style["contrast_limits"]})
    if facts(layer).get("colorbar"):
        layer.colorbar.visible = layer.visible
    if made.data is layer.data:
        _draw_thumbnail(layer, made.spec.sample)


def _draw_thumbnail(layer: Layer, sample: np.ndarray | None) -> None:
    """napari draws none for a hidden layer, and ignores the limits of one in colour."""
    if sample is None:
        return
    step = factor_for(sample.shape, _THUMBNAIL)
    low, high = layer.contrast_limits
    small = np.nan_to_num(sample[::step, ::step].astype(np.float32))
    levels = ((small - low) / (high - low)).clip(0, 1) ** layer.gamma
    if layer.rgb:
        layer.thumbnail = np.dstack([levels, np.ones(levels.shape[:2])])
    else:
        layer.thumbnail = layer.colormap.map(levels.ravel()).reshape(*levels.shape, 4)


def compute_behind(layer: Layer, data: Deferred) -> bool:
    """Whether the layer is in view, and its data is on the way."""
    made = facts(layer).get("made")
    if not (made and layer.visible and layer.data is data):
        return False
    if not made.computing:
        made.computing = True
        connect = {
            "returned": lambda _: settle(layer),
            "errored": lambda error: show_warning(str(error).replace("<", "‹")),
        }
        create_worker(data.get, _connect=connect, _progress={"desc": "Computing a layer"})
    return True
