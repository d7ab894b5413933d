"""Luminance as colours, with a legend in its own unit."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.planes import as_image, over_planes, sample_planes, thinned
from ..core.types import Array, Stack
from ..tonemapping.tonemap import Picture

_COLOURS = matplotlib.colormaps["turbo"](np.arange(256), bytes=True)[:, :3]
_BLACK = 1e-30  # has a logarithm
# Chosen by eye.
_ENDS = 0.1, 99.9  # the percentiles that get the first and the last colour
_LEGEND_INCHES = 6, 0.65
_NARROWEST = 400  # pixels, for a legend that can be read


class FalseColour:
    """Equal steps of colour are equal ratios. `image` is RGB, so that it shows no logarithm."""

    def __init__(self, radiance: Stack, rgb: bool, unit: str) -> None:
        low, high = _log_range(radiance, rgb)

        def coloured(plane: Array, _origin: object) -> Array:
            shares = ((np.log10(np.fmax(plane, _BLACK)) - low) / (high - low)).clip(0, 1)
            colours = _COLOURS[np.rint(shares * (len(_COLOURS) - 1)).astype(np.uint8)]
            colours[~(plane > 0)] = 0  # no light, or no number, is black
            return colours

        self.image = over_planes(
            coloured, luminance(radiance, rgb), rgb=False, back=(3,), dtype=np.uint8, tiled=True
        )
        self.range = 10**low, 10**high
        self.unit = unit

    def draw_legend(self, axes: Axes) -> None:
        edges = np.geomspace(*self.range, len(_COLOURS) + 1)
        axes.pcolormesh(edges, [0, 1], _COLOURS[None])
        axes.set(xscale="log", yticks=[])
        axes.set_xlabel(f"luminance, {self.unit}", parse_math=False)
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.xaxis.set_minor_formatter(LogFormatter())

    def legend(self, width: int) -> Array:
        """As an RGB image of bytes, so many pixels wide."""
        dpi = (width + 0.5) / _LEGEND_INCHES[0]  # with half a pixel to spare, as it rounds down
        canvas = FigureCanvasAgg(Figure(_LEGEND_INCHES, dpi, layout="constrained"))
        self.draw_legend(canvas.figure.subplots())
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[:, :width, :3]


def _log_range(radiance: Stack, rgb: bool) -> tuple[float, float]:
    """log₁₀ of the first and the last colour's luminance. An even image gets one order."""
    sample = luminance(thinned(sample_planes(radiance, rgb=rgb)[0]), rgb)
    lit = sample[(sample > 0) & (sample < np.inf)]
    if not lit.size:
        return 0.0, 1.0
    low, high = np.log10(np.percentile(lit, _ENDS)).tolist()
    return low, high if high > low else low + 1


def false_colour(radiance: Stack) -> Picture:
    """A picture of luminance on a logarithmic scale of colours, with its legend beneath.

    Examples
    --------
    >>> hdr.write(folder / "map.png", hdr.false_colour(hdr.simulate("room").truth))
    """
    image = as_image(radiance)
    rgb = is_rgb(image)
    if image.ndim > (3 if rgb else 2):
        raise HdrError(f"A false-colour picture shows one plane, not {image.shape}. Choose one.")
    colours = FalseColour(image, rgb, getattr(radiance, "unit", "relative"))
    above = np.asarray(colours.image)
    width = max(above.shape[1], _NARROWEST)
    above = np.pad(above, ((0, 0), (0, width - above.shape[1]), (0, 0)))
    whole = np.concatenate([above, colours.legend(width)]) / np.float32(255)
    return Picture(whole, "false colour", source=radiance)
