"""Bringing a layer into view, and making it fit to be seen."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import cast

import napari
import numpy as np
from napari.layers import Image, Layer
from napari.qt.threading import create_worker
from numpy.typing import ArrayLike

from ..core.filters import factor_for
from ..core.types import Array
from .deferred import Deferred
from .notifying import notify
from .ownership import facts, is_ours, kind_of
from .specs import Made
from .types import Options

_THUMBNAIL = 32  # pixels each way, as napari draws them
_ALWAYS_OVER = "paint", "missing", "probe"
_arranging = ContextVar("arranging", default=False)


@contextmanager
def arranging() -> Iterator[None]:
    """Within this, it is we who show and hide layers, so `on_eye` does not take it for a click."""
    before = _arranging.set(True)
    try:
        yield
    finally:
        _arranging.reset(before)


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
            _hide_rivals(viewer, layer)
        _raise_over_covers(viewer, layer)


def _hide_rivals(viewer: napari.Viewer, layer: Layer) -> None:
    """The layer remembers them, for when its eye is closed."""
    rivals = [x for x in viewer.layers if x is not layer and x.visible and _gives_way(x)]
    for rival in rivals:
        rival.visible = False
    if rivals:
        facts(layer)["made"].covering = [rival.unique_id for rival in rivals]


def _raise_over_covers(viewer: napari.Viewer, layer: Layer) -> None:
    layers = viewer.layers
    at = layers.index(layer)
    covers = [other for other in list(layers)[at + 1 :] if other.visible and is_opaque(other)]
    if covers:
        layers.move(at, layers.index(covers[-1]) + 1)


def _gives_way(layer: Layer) -> bool:
    return is_ours(layer) and kind_of(layer) not in _ALWAYS_OVER


def on_eye(viewer: napari.Viewer, layer: Layer) -> None:
    """Opening a layer's eye brings it into view, and closing it brings back what it replaced."""
    settle(layer)
    if _arranging.get() or not is_ours(layer) or layer not in viewer.layers:
        return
    made = facts(layer)["made"]
    if layer.visible:
        bring_into_view(viewer, layer)
        return
    replaced = made.covering
    made.covering = []
    with arranging():
        for other in viewer.layers:
            if other.unique_id in replaced and not other.visible:
                other.visible = True


def restyle(layer: Layer, options: Options) -> None:
    """Only what differs is set, since each change costs a redraw."""
    if "contrast_limits" in options:
        layer.contrast_limits_range = options["contrast_limits"]
    for name, value in options.items():
        if not np.array_equal(_as_given(layer, name), cast(ArrayLike, value)):
            setattr(layer, name, value)


def _as_given(layer: Layer, option: str) -> ArrayLike:
    """napari turns a matrix into a transform, and a colour map's name into the map."""
    if option == "affine":
        return layer.affine.affine_matrix
    value = getattr(layer, option)
    return getattr(value, "name", value)


def settle(layer: Layer) -> None:
    """Bring its data, colour bar and thumbnail up to date."""
    made = facts(layer).get("made")
    if made is None:
        return
    if isinstance(layer.data, Deferred) and layer.data.ready:
        _take_the_array(layer, made)
    if facts(layer).get("colorbar"):
        layer.colorbar.visible = layer.visible
    if made.data is layer.data:
        _draw_thumbnail(layer, made.spec.sample)


def _take_the_array(layer: Layer, made: Made) -> None:
    """In place of deferred data that has been computed."""
    layer.data = made.data = layer.data.get()
    if made.spec.sample is None:  # with no sketch, its limits were a guess
        style = made.spec.style(made.data)
        if "contrast_limits" in style:
            restyle(layer, {"contrast_limits": style["contrast_limits"]})


def _draw_thumbnail(layer: Layer, sample: Array | None) -> None:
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
    """Start on the data if its layer is in view. It gives whether the data is on the way."""
    made = facts(layer).get("made")
    if not (made and layer.visible and layer.data is data):
        return False
    if not made.computing:
        made.computing = True
        connect = {
            "returned": lambda _: settle(layer),
            "errored": lambda error: notify(str(error)),
        }
        create_worker(data.get, _connect=connect, _progress={"desc": "Computing a layer"})
    return True
