"""Radiance ± uncertainty at a pixel, read a tile at a time behind the window."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from napari.layers import Image

from ..core.colour import luminance
from ..core.types import Array
from ..formats.stored import UNCERTAINTY
from ..merging.errors import luminance_sigma
from .ownership import facts
from .sources import pixel_at, result_of
from .task import Task
from .types import Callback

_TILE = 512  # pixels each way

_Area = tuple[int | slice, ...]  # a plane's index, then rows and columns


class _Tile(NamedTuple):
    data: object  # the layer's, which it was read from
    area: _Area
    value: Array
    sigma: Array | None
    clipped: Array | None

    def text(self, row: int, column: int, unit: str) -> str:
        value = self.value[row, column]
        if np.isnan(value):
            return "No frame has this pixel."
        if self.clipped is not None and self.clipped[row, column]:
            return f"at least {value:.4g} {unit}: clipped in every frame"
        if self.sigma is None:
            return f"{value:.4g} {unit}"
        return f"{value:.4g} ± {_two_digits(self.sigma[row, column])} {unit}"


class Hover:
    """`arrived` is called when a tile has come, so that `text` has more to say."""

    def __init__(self, arrived: Callback) -> None:
        self._arrived = arrived
        self._tile: _Tile | None = None
        self._reading = False

    def forget(self) -> None:
        self._tile = None

    def text(self, layer: Image, position: Sequence[float]) -> str:
        if (pixel := pixel_at(layer, position)) is None:
            return ""
        *plane, row, column = pixel
        area: _Area = (*plane, _tile_around(row), _tile_around(column))
        unit = facts(layer).get("unit", "relative")
        tile = self._tile
        if tile is not None and tile.data is layer.data and tile.area == area:
            return tile.text(row % _TILE, column % _TILE, unit)
        self._read(layer, area)
        if not isinstance(layer.data, np.ndarray):  # even one pixel of it may take long
            return f"… {unit}"
        return f"{float(luminance(layer.data[pixel], layer.rgb)):.4g} ± … {unit}"

    def _read(self, layer: Image, area: _Area) -> None:
        if self._reading:
            return
        data = layer.data
        rgb = layer.rgb
        result = result_of(layer)
        from_file = facts(layer).get("errors", {}).get(UNCERTAINTY)

        def work() -> _Tile:
            sigma = getattr(result, "uncertainty", None) if from_file is None else from_file.get()
            clipped = getattr(result, "lower_bound", None)
            return _Tile(
                data,
                area,
                value=luminance(np.asarray(data[area]), rgb),
                sigma=None if sigma is None else luminance_sigma(np.asarray(sigma[area]), rgb),
                clipped=None if clipped is None else np.asarray(clipped[area]),
            )

        self._reading = True
        Task(work, self._keep, self._give_up)

    def _keep(self, tile: _Tile) -> None:
        self._reading = False
        self._tile = tile
        self._arrived()

    def _give_up(self, _: str) -> None:
        self._reading = False


def _tile_around(at: int) -> slice:
    start = at - at % _TILE
    return slice(start, start + _TILE)


def _two_digits(number: float) -> str:
    """Such as 120, where the format alone would give 1.2e+02."""
    rounded = float(f"{number:.2g}")
    return f"{rounded:g}"
