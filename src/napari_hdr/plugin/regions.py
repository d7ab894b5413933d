"""Regions that were drawn on any layer, on an image's own grid."""

from collections.abc import Callable

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Shapes

from ..core.errors import HdrError
from ..core.filters import resample_labels
from ..core.types import Array, Stack
from .sources import data_of, place_of

Regions = Stack | dict[str, Array]
_OUTLINE = 1 / 300  # of the image's longer side


def regions_on(image: Image, layer: Layer | None) -> Callable[[], Regions]:
    """With no layer, the whole image. Call the result off the window's thread."""
    shape = tuple(image.level_shapes[0][: image.ndim].tolist())
    if layer is None:
        return lambda: {"whole": np.broadcast_to(True, shape[-2:])}
    if isinstance(layer, Labels):
        return _labels_on(image, layer, shape)
    if not layer.nshapes:
        raise HdrError(f"{layer.name} has no shapes. Draw a region.")
    outlines = [points_on(image, layer, corners) for corners in layer.data]
    masks = Shapes(outlines, shape_type=layer.shape_type).to_masks(shape[-2:])
    return lambda: {f"shape {n}": mask for n, mask in enumerate(masks, 1)}


def as_one_mask(regions: Regions) -> Array:
    return (
        np.any(list(regions.values()), 0) if isinstance(regions, dict) else np.asarray(regions) > 0
    )


def add_shapes_over(viewer: napari.Viewer, image: Image, name: str) -> Shapes:
    """An empty layer to draw outlines on."""
    width = max(image.level_shapes[0][-2 - image.rgb :]) * _OUTLINE
    look = {"face_color": "transparent", "edge_color": "white", "edge_width": width}
    return viewer.add_shapes(name=name, ndim=2, **look, **place_of(image).geometry(2))


def points_on(image: Image, layer: Layer, points: Array) -> Array:
    """The rows and columns, in the `image`, of points of another layer."""
    found = [image.world_to_data(layer.data_to_world(point))[-2:] for point in points]
    return np.reshape(found, (-1, 2))


def _labels_on(image: Image, layer: Labels, shape: tuple[int, ...]) -> Callable[[], Stack]:
    axes = min(image.ndim, layer.ndim)
    data, shape = data_of(layer), shape[-axes:]

    def in_labels(pixel: Array) -> Array:
        return np.asarray(layer.world_to_data(image.data_to_world(pixel)))[-axes:]

    origin = in_labels(np.zeros(image.ndim))
    matrix = np.transpose([in_labels(step) - origin for step in np.eye(image.ndim)[-axes:]])
    further = tuple(range(layer.ndim - axes))

    def get() -> Stack:
        # A new Labels layer spans the exposure axis too, and was painted at one place on it.
        labels = data().max(further) if further else data()
        if labels.shape == shape and np.allclose(matrix, np.eye(axes)) and np.allclose(origin, 0):
            return labels
        return resample_labels(np.asarray(labels), matrix, origin, shape)

    return get
