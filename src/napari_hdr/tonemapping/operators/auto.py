"""Our default, put together from the other operators' parts."""

from typing import Annotated

import numpy as np
from scipy import ndimage

from ...core.filters import enlarge, shrink
from ...core.settings import About
from ...core.types import Array
from ..bilateral import bilateral
from ..render import encoded
from ..scene import Scene, Tones

_BASE_RANGE = 6.0  # stops that the lighting may span on the display
_TEXTURE = 0.06  # the usual spread of display levels within a small patch of a photograph
_MOST_GAIN = 1.9


def auto(
    scene: Scene,
    *,
    brightness: Annotated[
        float, About("In stops, from the automatic exposure.", -3, 3, True)
    ] = 0.0,
    compression: Annotated[float, About("How far the lighting is evened out.", 0, 1.5, True)] = 1.0,
    detail: Annotated[
        float, About("The strength of texture. 0 leaves it as it is.", 0, 2, True)
    ] = 1.0,
) -> Tones:
    """A natural picture with no settings: even out the lighting, keep texture, then a film curve.

    The lighting is Durand's base layer, at two scales so that no one halo shows. It is compressed
    by Ward Larson's idea, most where the histogram is empty. The exposure follows Reinhard's key,
    so night stays dark. Flat scenes get more texture, but never in their noisy shadows.
    """
    stops, (base, texture) = scene.stops, scene.keep(_split)
    edges, evened = scene.once("lighting", lambda: _even_out(base[::3, ::3], compression))
    index = ((base - edges[0]) / (edges[1] - edges[0])).clip(0, len(edges) - 1).astype(np.intp)
    flat = stops + (evened - edges).astype(np.float32)[index]
    gain, exposure, black = scene.once("look", lambda: _look(scene, flat, texture))
    local = np.exp2(flat + np.float32(detail * gain) * texture + np.float32(exposure + brightness))
    return Tones(lambda value: _film(value, black), local, {"base": base, "detail": stops - base})


def _split(scene: Scene) -> tuple[Array, Array]:
    """The lighting, and the texture that may be raised."""
    stops = scene.stops
    near = bilateral(stops, 0.02, 0.9)
    base = (near + bilateral(near, 0.08, 1.4)) / 2
    # The filter sharpens a soft, strong edge, which would come out as a ring. Leave those alone.
    edge = _strong_edges(stops)
    near, base = near + edge * (stops - near), base + edge * (stops - base)
    # Noise lives in the deep shadows, and a large difference is an edge, which would ring.
    clear = ((base - float(np.log2(scene.percentile(50))) + 4) / 3).clip(0, 1)
    texture = np.tanh(stops - near) * clear
    return base, texture


def _strong_edges(stops: Array) -> Array:
    coarse = shrink(stops, 2)
    contrast = ndimage.maximum_filter(coarse, 3) - ndimage.minimum_filter(coarse, 3)
    return enlarge(ndimage.uniform_filter(((contrast - 2) / 2).clip(0, 1), 3), 2, stops.shape)


def _even_out(base: Array, compression: float) -> tuple[Array, Array]:
    """A rising curve of the base layer, in stops, whose slope is never above 1."""
    low, high = np.percentile(base, [1, 99.7])
    edges = np.linspace(float(base.min()) - 8, float(base.max()) + 8, 4096)
    counts = np.histogram(base, len(edges), (edges[0], edges[-1]))[0]
    bell = np.exp(-0.5 * ((edges - edges.mean()) / 1.2) ** 2)
    density = np.convolve(counts, bell[bell > 1e-4], "same")
    slope = np.maximum(density / density.max(), 0.05) ** 0.35
    inside = (edges >= low) & (edges <= high)
    slope = np.minimum(
        slope * _BASE_RANGE / max(slope[inside].sum() * (edges[1] - edges[0]), 1e-3), 1
    )
    slope = np.where(edges < low, np.maximum(slope, ((low - edges) / 2).clip(0, 1)), slope)
    evened = np.cumsum(slope**compression) * (edges[1] - edges[0])
    return edges, evened - np.interp(0, edges, evened)


def _film(value: Array, black: float) -> Array:
    """A toe that takes off haze, a straight middle, and a shoulder that reaches white softly."""
    value = np.minimum(value, 1e4)
    value = value * value / (value + black)
    return value / (1 + value**1.5) ** (1 / 1.5)


def _look(scene: Scene, flat: Array, texture: Array) -> tuple[float, float, float]:
    """The gain for texture, the exposure in stops, and the toe."""
    low, high = np.log2([scene.percentile(1), scene.percentile(99.9)])
    middle = np.log2(scene.percentile(50))
    # Night is a scene whose bulk lies low in its range, far below a few lamps.
    key = np.interp((middle - low + 1) / (high - low + 2), [0.15, 0.45, 0.8], [0.34, 0.47, 0.52])
    target = float(key + np.interp(high - middle, [2, 9], [0.5, 0.39])) / 2
    side = max(2, min(round(max(flat.shape) / 90), *flat.shape))
    flat, texture = _patches(flat, side), _patches(texture, side)
    gain, exposure = 0.0, -2.5 - float(np.median(flat))
    for _ in range(8):
        value = np.exp2(flat + gain * texture + exposure)
        black = float(np.clip(2 * np.percentile(value, 2), 0.006, 0.08))
        shown = encoded(_film(value, black))
        exposure += 2.5 * float(np.log2(target / max(shown.mean(), 1e-3)))
        wanted = (1 + gain) * _TEXTURE / max(float(shown.std(1).mean()), 1e-6)
        gain = min(max(wanted, 1.15), _MOST_GAIN) - 1
    return gain, exposure, black


def _patches(image: Array, side: int) -> Array:
    """(patch, pixel), for a sample of square patches."""
    if min(image.shape) < side:
        return image.reshape(1, -1)
    windows = np.lib.stride_tricks.sliding_window_view(image, (side, side))
    return windows[:: 4 * side, :: 4 * side].reshape(-1, side * side)
