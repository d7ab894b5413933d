"""Regions that were drawn on any layer, on an image's own grid."""

from collections.abc import Callable

import napari
import numpy as np
from napari.layers import Image, Labels, Layer, Shapes

from ..core.errors import HdrError
from ..core.filters import resample_labels
from ..core.types import Array, Stack
from .sources import data_of, longer_side, place_of

Regions = Stack | dict[str, Array]  # an image of labels, or masks by name
_OUTLINE = 1 / 300  # the width of a line, over the image's longer side; chosen by eye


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
    if isinstance(regions, dict):
        return np.any(list(regions.values()), 0)
    return np.asarray(regions) > 0


def holds_regions(layer: Layer) -> bool:
    return isinstance(layer, Shapes | Labels)


def add_shapes_over(viewer: napari.Viewer, image: Image, name: str) -> Shapes:
    """An empty layer to draw outlines on."""
    width = longer_side(image) * _OUTLINE
    look = {"face_color": "transparent", "edge_color": "white", "edge_width": width}
    return viewer.add_shapes(name=name, ndim=2, **look, **place_of(image).geometry(2))


def points_on(image: Image, layer: Layer, points: Array) -> Array:
    """The rows and columns, in the `image`, of points of another layer."""
    found = [image.world_to_data(layer.data_to_world(point))[-2:] for point in points]
    return np.reshape(found, (-1, 2))


def _labels_on(image: Image, layer: Labels, shape: tuple[int, ...]) -> Callable[[], Stack]:
    """The labels as they are seen over each pixel of the image, along the axes that both have."""
    axes = min(image.ndim, layer.ndim)
    shape = shape[-axes:]
    data = data_of(layer)

    def in_labels(pixel: Array) -> Array:
        return np.asarray(layer.world_to_data(image.data_to_world(pixel)))[-axes:]

    # The affine map from the image's pixels to those of the labels.
    origin = in_labels(np.zeros(image.ndim))
    matrix = np.transpose([in_labels(step) - origin for step in np.eye(image.ndim)[-axes:]])
    same_grid = np.allclose(matrix, np.eye(axes)) and np.allclose(origin, 0)
    further = tuple(range(layer.ndim - axes))

    def get() -> Stack:
        # A new Labels layer spans the exposure axis too, and was painted at one place on it.
        labels = data().max(further) if further else data()
        if same_grid and labels.shape == shape:
            return labels
        return resample_labels(np.asarray(labels), matrix, origin, shape)

    return get
