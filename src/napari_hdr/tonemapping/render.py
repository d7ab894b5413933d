"""From an operator's tones to an sRGB picture."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.colour import luminance, srgb_encode
from ..core.kernels import exp2, f32, inline, kernel, log2
from ..core.threads import in_parallel, over_rows
from ..core.types import Array, floats
from .balance import balanced
from .scene import Scene, Tones
from .view import View

_STOPS, _STEPS = 32, 128  # the curve's table: so many stops either side of 1, so many steps a stop
_NO_GAIN = np.zeros((0, 0), np.float32)
_BAND = 1 << 17  # pixels, whose floats stay in the processor's cache
_MARGINS_IN_A_BAND = 6  # so that no more than a third of the work is done twice


class Look(NamedTuple):
    """What becomes of colour."""

    saturation: float = 1.0
    in_gamut: bool = False
    balance: Array | None = None


def render_working(scene: Scene, tones: Tones, look: Look) -> Array:
    out = np.empty(scene.small.shape, np.float32)
    _render_view(scene.working, slice(None), tones, _table(tones), look, out)
    return out


def render(
    image: Array, scene: Scene, tones: Tones, look: Look, origin: tuple[int, int] = (0, 0)
) -> Array:
    """Band by band. `image` is the scene's plane at full size, or its part from `origin` on."""
    out, table = np.empty(image.shape, np.float32), _table(tones)
    height, width = image.shape[:2]
    reach = height if tones.reach is None else tones.reach
    rows = max(_BAND // width, _MARGINS_IN_A_BAND * reach, 1)

    def band(top: int) -> None:
        start = max(top - reach, 0)
        view = scene.view(image[start : top + rows + reach], (origin[0] + start, origin[1]))
        own = slice(top - start, top - start + rows)
        _render_view(view, own, tones, table, look, out[top : top + rows])

    in_parallel(band, range(0, height, rows))
    return out


def _table(tones: Tones) -> Array:
    with np.errstate(all="ignore"):
        table = tones.curve(2 ** (np.arange(2 * _STOPS * _STEPS + 2) / _STEPS - _STOPS))
    return floats(np.nan_to_num(table).clip(0, 1e3))


def _render_view(
    view: View, rows: slice, tones: Tones, table: Array, look: Look, out: Array
) -> None:
    """Of the view's pixels, only those `rows` are wanted."""
    rgb = view.image.ndim == 3
    source, scale, gain = view.image, 1 / view.unit, _NO_GAIN
    if tones.local is not None:
        gain = np.subtract(tones.local(view)[rows], view.stops[rows], dtype=np.float32, order="C")
    elif tones.colours is not None:
        source, scale = tones.colours(view) * view.lit[..., None], 1.0
        source = source if rgb else luminance(source, True)
    elif tones.pixels is not None and rgb:
        source, scale, table = tones.pixels(view.colour), 1.0, _table_of_no_curve()
    source = source[rows] if look.balance is None else balanced(source[rows], look.balance)
    settings = f32(scale), f32(look.saturation * tones.saturation), look.in_gamut
    out = out.reshape(*out.shape[:2], -1)
    pixels = np.ascontiguousarray(source, np.float32).reshape(out.shape)
    over_rows(_render, len(out), pixels, gain, table, *settings, out)


@cache
def _table_of_no_curve() -> Array:
    return _table(Tones())


@inline
def _encode(linear: float) -> float:
    linear = min(max(linear, f32(1e-12)), f32(1))
    curved = min(f32(1.055) * exp2(log2(linear) * f32(1 / 2.4)) - f32(0.055), f32(1))
    return curved if linear > f32(0.0031308) else f32(12.92) * linear


@inline
def _clean(value: float) -> float:
    return min(value, f32(2.0**30)) if value > f32(2.0**-31) else f32(2.0**-31)  # NaN is black


@kernel
def _render(
    top: int, bottom: int, image: Array, gain: Array, table: Array, scale: float,
    saturation: float, in_gamut: bool, out: Array,
) -> None:  # fmt: skip
    _, width, channels = image.shape
    buffer = np.empty((5, width), np.float32)
    red, green, blue, grey, tone = buffer[0], buffer[1], buffer[2], buffer[3], buffer[4]
    for y in range(top, bottom):
        row, result = image[y].ravel(), out[y].ravel()
        if channels == 3:
            for x in range(width):
                r, g = _clean(row[3 * x] * scale), _clean(row[3 * x + 1] * scale)
                b = _clean(row[3 * x + 2] * scale)
                grey[x] = f32(0.2126) * r + f32(0.7152) * g + f32(0.0722) * b
                red[x], green[x], blue[x] = r / grey[x], g / grey[x], b / grey[x]
        else:
            for x in range(width):
                grey[x] = _clean(row[x] * scale)
        for x in range(width):
            tone[x] = log2(grey[x])
        if len(gain):
            stops = gain[y]
            for x in range(width):
                tone[x] += stops[x]
        for x in range(width):
            tone[x] = (min(max(tone[x], f32(-_STOPS)), f32(_STOPS)) + f32(_STOPS)) * f32(_STEPS)
        for x in range(width):
            j = np.uint32(tone[x])
            grey[x] = table[j] + (tone[x] - f32(j)) * (table[j + np.uint32(1)] - table[j])
        if channels == 1:
            for x in range(width):
                result[x] = _encode(grey[x])
            continue
        if saturation != 1:
            for c in range(3):
                ratios = buffer[c]
                for x in range(width):
                    ratios[x] = exp2(saturation * log2(ratios[x]))
        for x in range(width):
            level, keep = grey[x], f32(1)
            if in_gamut:  # Pirinen's δ: the most chrominance that fits beside this grey
                level = min(level, f32(1))
                highest = level * (max(red[x], green[x], blue[x]) - f32(1))
                keep = min((f32(1) - level) / max(highest, f32(1e-9)), f32(1))
            result[3 * x] = level * (f32(1) + keep * (red[x] - f32(1)))
            result[3 * x + 1] = level * (f32(1) + keep * (green[x] - f32(1)))
            result[3 * x + 2] = level * (f32(1) + keep * (blue[x] - f32(1)))
        for x in range(3 * width):
            result[x] = _encode(result[x])


def with_chrominance(grey: Array, colour: Array) -> Array:
    """Pirinen's Eq. 5.1: an encoded grey, plus as much of a zero-luminance colour as fits."""
    grey = grey[..., None]
    room = np.where(colour > 0, 1 - grey, grey) / np.maximum(np.abs(colour), 1e-9)
    return (grey + colour * room.min(-1, keepdims=True).clip(0, 1)).clip(0, 1).astype(np.float32)


def encoded(display: Array) -> Array:
    return srgb_encode(np.clip(display, 0, 1))
