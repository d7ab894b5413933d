"""Radiance ± uncertainty at a pixel, read a tile at a time behind the window."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image

from ..core.colour import luminance
from ..core.types import Array
from ..formats.stored import UNCERTAINTY
from ..merging.errors import luminance_sigma
from .ownership import facts
from .sources import result_of
from .task import Task

_TILE = 512  # pixels each way


class _Tile(NamedTuple):
    key: tuple[Any, ...]
    value: Array
    sigma: Array | None
    clipped: Array | None


class Hover:
    """`arrived` is called when a tile has come, so that `text` now has more to say."""

    def __init__(self, arrived: Callable[[], None]) -> None:
        self._arrived = arrived
        self._tile: _Tile | None = None
        self._data: object = None  # held so that its id, which is in the tile's key, stays its own
        self._reading = False

    def forget(self) -> None:
        self._tile = self._data = None

    def text(self, layer: Image, position: Sequence[float]) -> str:
        index = tuple(round(float(at)) for at in layer.world_to_data(position))
        if not all(0 <= at < size for at, size in zip(index, layer.data.shape)):
            return ""
        *plane, row, column = index
        corner = row - row % _TILE, column - column % _TILE
        key = id(layer.data), *plane, *corner
        unit = facts(layer).get("unit", "relative")
        if self._tile is None or self._tile.key != key:
            self._read(layer, key, (*plane, *(slice(at, at + _TILE) for at in corner)))
            if not isinstance(layer.data, np.ndarray):
                return f"… {unit}"
            return f"{float(luminance(layer.data[index], layer.rgb)):.4g} ± … {unit}"
        _, value, sigma, clipped = self._tile
        at = row % _TILE, column % _TILE
        if np.isnan(value[at]):
            return "No frame has this pixel."
        if clipped is not None and clipped[at]:
            return f"at least {value[at]:.4g} {unit}: clipped in every frame"
        error = "" if sigma is None else f" ± {_two_digits(sigma[at])}"
        return f"{value[at]:.4g}{error} {unit}"

    def _read(self, layer: Image, key: tuple[Any, ...], area: tuple[Any, ...]) -> None:
        if self._reading:
            return
        data, rgb, result = layer.data, layer.rgb, result_of(layer)
        stored = facts(layer).get("errors", {}).get(UNCERTAINTY)

        def work() -> _Tile:
            sigma = getattr(result, "uncertainty", None) if stored is None else stored.get()
            clipped = getattr(result, "lower_bound", None)
            return _Tile(
                key,
                luminance(np.asarray(data[area]), rgb),
                None if sigma is None else luminance_sigma(np.asarray(sigma[area]), rgb),
                None if clipped is None else np.asarray(clipped[area]),
            )

        def done(tile: _Tile, problem: str) -> None:
            self._reading = False
            if not problem:
                self._tile, self._data = tile, data
                self._arrived()

        self._reading = True
        Task(work, done)


def _two_digits(number: float) -> str:
    return f"{float(f'{number:.2g}'):g}"
