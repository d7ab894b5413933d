"""Our default, put together from the other operators' parts. Its constants were chosen by eye."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ...core.colour import srgb_decode
from ...core.ramp import Ramp
from ...core.settings import About
from ...core.types import Array, floats
from ..bilateral import Grid, headroom_of
from ..night import night_of
from ..noise import NoiseCurve
from ..render import encoded
from ..scene import Scene, Tones

# The lighting
_NEAR, _ALIKE = 0.02, 0.9  # the narrower bilateral filter: a share of the side, and stops
_WIDER, _DEEPER = 4, 1.55  # and the wider one, over that
_BASE_RANGE = 6.0  # stops that the lighting may span on the display
_BASE_ENDS = 0.01, 0.997  # the quantiles between which it does
_HISTOGRAM_BLUR = 1.2  # stops
_RAREST, _EQUALISING = 0.05, 0.35  # the histogram's floor, and its power in the curve's slope
_LEAST_SLOPE = 0.12  # of any local curve, so that no edge turns into a ring

# The exposure. Where the median lies in the scene's range, and how many stops the brightest
# things lie above it, each suggest a mean level for the picture.
_LEVEL_BY_KEY = Ramp({0.15: 0.34, 0.45: 0.47, 0.8: 0.52})
_LEVEL_BY_HEADROOM = Ramp({2: 0.5, 9: 0.39})
_LEVEL_AT_NIGHT = 0.21
_EVENED_AT_NIGHT = 0.35  # of what is evened out by day, so that lamps stand out
_TOE = 0.006, 0.08  # the least and the most haze that is taken off
_HELD_FROM, _HELD_BACK = -0.2, 0.45  # stops from white, and the share of what lies above that
_SHOULDER = 1.5  # higher reaches white more suddenly
_GAMMA = 2.5  # about that of the film curve and sRGB together

# Texture
_TEXTURE = 0.06  # the usual spread of display levels within a small patch of a photograph
_PATCHES_ALONG = 90  # such patches fit along the longer side
_GAIN = 0.15, 0.9  # the least and the most that is added

# Noise, as a share of the luminance
_COUNTS_BY_NOISE = Ramp({0.15: 1, 0.5: 0.001})  # a pixel's weight in the statistics
_COUNTS_BY_TEXTURE = Ramp({0.03: 0.25, 0.15: 1})  # by its patch's spread beyond noise, in stops
_SHARPENED_BY_NOISE = Ramp({0.03: 1, 0.1: 0})
_VISIBLE_GRAIN = 2.5 / 255


class _Layers(NamedTuple):
    """Tables on the grid, or images, in stops."""

    base: Array  # the lighting
    texture: Array  # the part of the detail that may be raised


class _Parts(NamedTuple):
    grid: Grid
    tables: _Layers
    patches: _Layers  # a sample of the image, as (patch, pixel)
    stops: Array  # of those patches
    weights: Array  # for each of their pixels


class _Finish(NamedTuple):
    gain: float  # added to the texture
    exposure: float  # stops
    toe: float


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
    night: Annotated[
        float | None, About("0 for day and 1 for night, which stays dark.", 0, 1, True, 1)
    ] = None,
) -> Tones:
    """A natural picture with no settings: even out the lighting, keep texture, then a film curve.

    The lighting is Durand's base layer, at two scales so that no one halo shows. It is compressed
    by Ward Larson's idea, most where the histogram is empty. After Eilertsen, Mantiuk and Unger
    (2015), noise gets no share of the display's range, and is neither lifted nor sharpened.
    """
    parts, noise = scene.keep(_split), scene.noise()
    grid, (base, texture) = parts.grid, parts.tables
    darkness = scene.once("night", lambda: night_of(scene)) if night is None else night
    strength = compression * (1 - darkness * (1 - _EVENED_AT_NIGHT))
    lighting = scene.once("lighting", lambda: _even_out(parts, strength))
    finish = scene.once("finish", lambda: _finish(parts, lighting, darkness))
    typical = scene.once("typical", lambda: _quantile(parts.patches.base, parts.weights, 0.5))

    lift = _short_of_white(lighting(base) + finish.exposure, darkness) - base
    unlifted = lighting(typical) - typical + finish.exposure
    most = np.maximum(_brightest_without_grain(base, noise, finish.toe) - base, unlifted)
    toned = grid.levels + np.minimum(lift, most) + detail * finish.gain * texture + brightness
    toned = floats(_always_rising(toned, grid.levels))

    def layers() -> dict[str, Array]:
        small = grid.at(base, scene.working)
        return {
            "base": small,
            "detail": scene.stops - small,
            "noise": floats(noise.relative(small)),
        }

    return Tones(lambda value: _film(value, finish.toe), lambda view: grid.at(toned, view), layers)


def _split(scene: Scene) -> _Parts:
    grid = Grid.of(scene.stops, _NEAR, _ALIKE, headroom_of(scene.working))
    noise, near = scene.noise(), grid.filtered()
    base = (near + grid.filtered(wider=_WIDER, deeper=_DEEPER)) / 2
    # A large difference is an edge, which would ring if it were raised.
    texture = np.tanh(grid.levels - near) * _SHARPENED_BY_NOISE(noise.relative(near))
    tables = _Layers(base, floats(texture))

    patches = _Layers(*(_patches(grid.at(table, scene.working)) for table in tables))
    stops, relative = _patches(scene.stops), noise.relative(patches.base)
    grain = relative / np.log(2) / scene.step  # in stops, at the working size
    spread = np.sqrt(np.maximum(stops.var(1, keepdims=True) - grain**2, 0))
    weights = _COUNTS_BY_NOISE(relative) * _COUNTS_BY_TEXTURE(spread)
    return _Parts(grid, tables, patches, stops, weights * _patches(scene.working.lit) + 1e-9)


def _patches(image: Array) -> Array:
    """(patch, pixel), for a sample of square patches."""
    side = max(2, round(max(image.shape) / _PATCHES_ALONG))
    if min(image.shape) < side:
        return image.reshape(1, -1)
    windows = sliding_window_view(image, (side, side))
    return windows[:: 4 * side, :: 4 * side].reshape(-1, side * side)


def _quantile(values: Array, weights: Array, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def _even_out(parts: _Parts, strength: float) -> Ramp:
    """A rising curve of the base layer, in stops, whose slope is never above 1."""
    base, weights = parts.patches.base, parts.weights
    low, high = (_quantile(base, weights, share) for share in _BASE_ENDS)
    spacing = 0.1
    stops = np.arange(low - 40, high + 40, spacing)
    counts = np.histogram(base, len(stops), (stops[0], stops[-1]), weights=weights)[0]
    density = ndimage.gaussian_filter1d(counts, _HISTOGRAM_BLUR / spacing)
    slope = np.maximum(density / density.max(), _RAREST) ** _EQUALISING
    span = spacing * slope[(stops >= low) & (stops <= high)].sum()
    slope = np.minimum(slope * _BASE_RANGE / max(span, 1e-3), 1)
    # Below the darkest that counts, the slope returns to 1, so that black stays black.
    slope = np.maximum(slope, Ramp({low - 2: 1, low: 0})(stops))
    evened = spacing * np.cumsum(slope**strength)
    return Ramp(dict(zip(stops, evened - np.interp(0, stops, evened))))


def _short_of_white(lighting: Array, night: float) -> Array:
    """By day the brightest lighting is held back, or the film's shoulder would take its detail."""
    return lighting - (1 - night) * _HELD_BACK * np.maximum(lighting - _HELD_FROM, 0)


def _film(value: Array, toe: float) -> Array:
    """A toe that takes off haze, a straight middle, and a shoulder that reaches white softly."""
    value = np.minimum(value, 1e4)
    value = value * value / (value + toe)
    return value / (1 + value**_SHOULDER) ** (1 / _SHOULDER)


def _mean_level(parts: _Parts, night: float) -> float:
    """How bright the picture should be, from 0 to 1."""
    low, middle, high = (_quantile(parts.stops, parts.weights, q) for q in (0.01, 0.5, 0.999))
    key = (middle - low + 1) / (high - low + 2)
    by_day = (_LEVEL_BY_KEY(key) + _LEVEL_BY_HEADROOM(high - middle)) / 2
    return float(by_day + night * (_LEVEL_AT_NIGHT - by_day))


def _finish(parts: _Parts, lighting: Ramp, night: float) -> _Finish:
    """Each of the three changes what the others should be, so they are found in turns."""
    base, texture = parts.patches
    lit, detail, weights = lighting(base), parts.stops - base, parts.weights
    evened = lit + detail
    level = _mean_level(parts, night)
    darkest = _quantile(evened, weights, 0.02)
    gain, exposure = 0.0, -_GAMMA - _quantile(evened, weights, 0.5)
    for _ in range(8):
        toe = float(np.clip(2 * 2 ** (darkest + exposure), *_TOE))
        toned = _short_of_white(lit + exposure, night) + detail + gain * texture
        shown = encoded(_film(np.exp2(floats(toned)), toe))
        exposure += _GAMMA * float(np.log2(level / max(np.average(shown, weights=weights), 1e-3)))
        spread = max(float(np.average(shown.std(1), weights=weights.mean(1))), 1e-6)
        wanted = (1 + gain) * (1 - night / 2) * _TEXTURE / spread
        gain = float(np.clip(wanted - 1, *_GAIN))
    return _Finish(gain, exposure, toe)


def _brightest_without_grain(base: Array, noise: NoiseCurve, toe: float) -> Array:
    """In stops before the film curve. At a display level v, noise spreads over v × share / γ."""
    level = np.minimum(_GAMMA * _VISIBLE_GRAIN / noise.relative(base), 100)
    shown = srgb_decode(level)
    return np.log2((shown + np.sqrt(shown**2 + 4 * shown * toe)) / 2 + 1e-30)  # the toe, undone


def _always_rising(curves: Array, levels: Array) -> Array:
    """The bilateral filter sharpens a soft edge, and so a curve can fall in the middle of one."""
    rest = curves - _LEAST_SLOPE * levels
    from_below = np.maximum.accumulate(rest, axis=-1)
    from_above = np.minimum.accumulate(rest[..., ::-1], axis=-1)[..., ::-1]
    return (from_below + from_above) / 2 + _LEAST_SLOPE * levels
