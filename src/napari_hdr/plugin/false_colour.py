"""Luminance as colours, with a legend in its own unit."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.ticker import LogFormatter

from ..core.display import limits, log_luminance
from ..core.planes import over_planes
from ..core.types import Array, Stack

_COLOURS = matplotlib.colormaps["turbo"](np.arange(256), bytes=True)[:, :3]


class FalseColour:
    """Equal steps of colour are equal ratios. `image` is RGB, so that it shows no logarithm."""

    def __init__(self, radiance: Stack, rgb: bool, unit: str) -> None:
        logarithms = log_luminance(radiance, rgb)
        low, high = limits(logarithms, False, "range")

        def coloured(plane: Array, _: object) -> Array:
            shares = ((plane - low) / (high - low)).clip(0, 1)
            return _COLOURS[np.rint(shares * (len(_COLOURS) - 1)).astype(np.uint8)]

        self.image = over_planes(
            coloured, logarithms, rgb=False, back=(3,), dtype=np.uint8, tiled=True
        )
        self.range = 10**low, 10**high
        self.unit = unit

    def draw_legend(self, axes: Any) -> None:
        edges = np.geomspace(*self.range, len(_COLOURS) + 1)
        axes.pcolormesh(edges, [0, 1], _COLOURS[None])
        axes.set(xscale="log", yticks=[])
        axes.set_xlabel(f"luminance, {self.unit}", parse_math=False)
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.xaxis.set_minor_formatter(LogFormatter())
