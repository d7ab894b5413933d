"""The two curves that several widgets plot: a camera's response, and a picture's tone curve."""

import numpy as np
from matplotlib.axes import Axes

from ...camera.residual import scatter
from ...response.model import LEVELS, Response, exposure_at
from ...tonemapping.tonemap import Picture
from .plot import ACCENT, BLUE, CHANNELS

# All chosen by eye.
DARKEST_STOP = -12  # where the response's plot begins
_LEVELS_SHOWN = (0, 1.02)
_MOST_DOTS = 1500  # for each channel
_LEAST_EXPOSURE = 1e-6  # keeps the logarithm finite


def draw_response(axes: Axes, response: Response, with_samples: bool = True) -> None:
    channels = _channels_of(response)
    levels = LEVELS[1:]  # black has no logarithm
    exposures = exposure_at(response, levels[:, None].repeat(channels, 1))
    stops = np.log2(exposures.clip(_LEAST_EXPOSURE))
    for channel, colour in enumerate(CHANNELS[channels]):
        if with_samples and (samples := response.samples) is not None:
            every = samples.levels[..., 0].size // _MOST_DOTS + 1
            x = scatter(response, samples)[:, ::every, channel]
            y = samples.levels[:, ::every, channel]
            axes.plot(x.ravel(), y.ravel(), ".", color=colour, markersize=1.5, alpha=0.35)
        axes.plot(stops[:, channel], levels, color=colour, linewidth=1)
    axes.set(xlabel="exposure, stops below white", xlim=(DARKEST_STOP, 1))
    axes.set(ylabel="level", ylim=_LEVELS_SHOWN)


def _channels_of(response: Response) -> int:
    if response.samples is not None:
        return response.samples.levels.shape[2]
    return 1 if response.curve is None else response.curve.shape[1]


def draw_tone_curve(axes: Axes, picture: Picture) -> None:
    """Over the log histogram, and for an operator that fits a curve, over its scatter."""
    edges, shares = picture.luminance_histogram()
    axes.stairs(shares, edges, fill=True, color="grey", alpha=0.4)
    if fitted := picture.fitted_curve():
        dots_x, dots_y, luminances, levels = fitted
        axes.plot(dots_x, dots_y, ".", markersize=1, alpha=0.3, color=BLUE)
    else:
        luminances, levels = picture.curve()
    axes.plot(luminances, levels, color=ACCENT)
    axes.set(xscale="log", xlabel="luminance", ylabel="display level", ylim=_LEVELS_SHOWN)
