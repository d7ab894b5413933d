"""Luminance as colours, with a legend in its own unit."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.planes import as_image, over_planes, sample_planes, thinned
from ..core.types import Array, Stack
from ..tonemapping.tonemap import Picture

_COLOURS = matplotlib.colormaps["turbo"](np.arange(256), bytes=True)[:, :3]
_ENDS = 0.1, 99.9  # the percentiles that get the first and the last colour
_LEGEND_INCHES = 6, 0.65
_NARROWEST = 400  # pixels, for a legend that can be read


class FalseColour:
    """Equal steps of colour are equal ratios. `image` is RGB, so that it shows no logarithm."""

    def __init__(self, radiance: Stack, rgb: bool, unit: str) -> None:
        sample = luminance(thinned(sample_planes(radiance, rgb=rgb)[0]), rgb)
        lit = sample[(sample > 0) & (sample < np.inf)]
        low, high = np.log10(np.percentile(lit, _ENDS)).tolist() if lit.size else (0.0, 0.0)
        high = high if high > low else low + 1

        def coloured(plane: Array, _: object) -> Array:
            shares = ((np.log10(np.fmax(plane, 1e-30)) - low) / (high - low)).clip(0, 1)
            colours = _COLOURS[np.rint(shares * (len(_COLOURS) - 1)).astype(np.uint8)]
            return colours * (plane > 0)[..., None]  # no light, or no number, is black

        self.image = over_planes(
            coloured, luminance(radiance, rgb), rgb=False, back=(3,), dtype=np.uint8, tiled=True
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

    def legend(self, width: int) -> Array:
        """As an RGB image of bytes, so many pixels wide."""
        dots = (width + 0.5) / _LEGEND_INCHES[0]
        canvas = FigureCanvasAgg(Figure(_LEGEND_INCHES, dots, layout="constrained"))
        self.draw_legend(canvas.figure.subplots())
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[:, :width, :3]


def false_colour(radiance: Stack) -> Picture:
    """A picture of luminance on a logarithmic scale of colours, with its legend beneath.

    Examples
    --------
    >>> hdr.write(folder / "map.png", hdr.false_colour(hdr.simulate("room").truth))
    """
    image = as_image(radiance)
    rgb = is_rgb(image)
    if image.ndim > 2 + rgb:
        raise HdrError(f"A false-colour picture shows one plane, not {image.shape}. Choose one.")
    colours = FalseColour(image, rgb, getattr(radiance, "unit", "relative"))
    above = np.asarray(colours.image)
    width = max(above.shape[1], _NARROWEST)
    above = np.pad(above, ((0, 0), (0, width - above.shape[1]), (0, 0)))
    whole = np.concatenate([above, colours.legend(width)]) / np.float32(255)
    return Picture(whole, "false colour", _merged=radiance)
