"""From an operator's tones to an sRGB picture."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.colour import LUMINANCE, luminance, srgb_encode
from ..core.kernels import exp2, f32, inline, kernel, log2
from ..core.planes import Origin
from ..core.threads import in_parallel, over_rows
from ..core.types import Array, floats
from .balance import balanced
from .scene import Scene, Tones
from .view import BRIGHTEST, View

# An operator's curve is looked up in a table.
_STOPS = 32  # that it covers, either side of 1
_STEPS = 128  # in a stop
_FAR_ABOVE_WHITE = 1e3  # its greatest entry

_BAND = 1 << 17  # pixels, whose floats stay in the processor's cache
_MARGINS_IN_A_BAND = 6  # so that no more than a third of the work is done twice

_NO_GAIN = np.zeros((0, 0), np.float32)  # in place of None, which would compile a second kernel
_RED, _GREEN, _BLUE = LUMINANCE  # as numbers, which the compiler builds in
_BLACK = 2.0**-31  # over the log average; it has a logarithm, and lies within the table
_TINY = 1e-9  # so that a grey pixel's chrominance divides by no zero


class Look(NamedTuple):
    """What becomes of colour."""

    saturation: float = 1.0  # the exponent of the colour ratios
    in_gamut: bool = False  # whether a bright colour loses saturation, rather than being clipped
    balance: Array | None = None  # the matrix of a white balance


class _Inputs(NamedTuple):
    """What the kernel makes a picture from."""

    image: Array
    scale: float  # brings the image to the table's unit
    table: Array
    gain: Array = _NO_GAIN  # for each pixel, in stops


def render_working(scene: Scene, tones: Tones, look: Look) -> Array:
    """The picture at the working size."""
    out = np.empty(scene.small.shape, np.float32)
    _render_view(scene.working, slice(None), tones, _table(tones), look, out)
    return out


def render(image: Array, scene: Scene, tones: Tones, look: Look, origin: Origin = (0, 0)) -> Array:
    """Band by band. `image` is the scene's plane at full size, or its part from `origin` on."""
    out = np.empty(image.shape, np.float32)
    table = _table(tones)
    height, width = image.shape[:2]
    margin = height if tones.reach is None else tones.reach
    rows = max(_BAND // width, _MARGINS_IN_A_BAND * margin, 1)

    def band(top: int) -> None:
        start = max(top - margin, 0)
        with_margins = image[start : top + rows + margin]
        view = scene.view(with_margins, (origin[0] + start, origin[1]))
        own = slice(top - start, top - start + rows)
        _render_view(view, own, tones, table, look, out[top : top + rows])

    in_parallel(band, range(0, height, rows))
    return out


def _table(tones: Tones) -> Array:
    """The curve at each step, and at one beyond the last to interpolate towards."""
    stops = np.arange(2 * _STOPS * _STEPS + 2) / _STEPS - _STOPS
    with np.errstate(all="ignore"):
        table = tones.curve(2**stops)
    return floats(np.nan_to_num(table).clip(0, _FAR_ABOVE_WHITE))


@cache
def _table_of_no_curve() -> Array:
    return _table(Tones())


def _render_view(
    view: View, rows: slice, tones: Tones, table: Array, look: Look, out: Array
) -> None:
    """Of the view's pixels, only those `rows` are wanted."""
    image, scale, table, gain = _inputs(view, rows, tones, table)
    if look.balance is not None:
        image = balanced(image, look.balance)
    out = out.reshape(*out.shape[:2], -1)  # a grey picture gets one channel
    image = np.ascontiguousarray(image, np.float32).reshape(out.shape)
    saturation = f32(look.saturation * tones.saturation)
    over_rows(_render, len(out), image, gain, table, f32(scale), saturation, look.in_gamut, out)


def _inputs(view: View, rows: slice, tones: Tones, table: Array) -> _Inputs:
    """For each kind of operator that `Tones` describes."""
    rgb = view.image.ndim == 3
    if tones.local is not None:
        gain = np.subtract(tones.local(view)[rows], view.stops[rows], dtype=np.float32, order="C")
        return _Inputs(view.image[rows], 1 / view.unit, table, gain)
    if tones.colours is not None:
        colours = (tones.colours(view) * view.lit[..., None])[rows]
        return _Inputs(colours if rgb else luminance(colours, rgb=True), 1.0, table)
    if tones.pixels is not None and rgb:
        return _Inputs(tones.pixels(view.colour)[rows], 1.0, _table_of_no_curve())
    return _Inputs(view.image[rows], 1 / view.unit, table)


@inline
def _encode(linear: float) -> float:
    """`srgb_encode`, of a value that is clipped first."""
    linear = min(max(linear, f32(1e-12)), f32(1))
    curved = min(f32(1.055) * exp2(log2(linear) * f32(1 / 2.4)) - f32(0.055), f32(1))
    return curved if linear > f32(0.0031308) else f32(12.92) * linear


@inline
def _clean(value: float) -> float:
    """Finite and above zero. NaN fails the comparison, and so is black."""
    return min(value, f32(BRIGHTEST)) if value > f32(_BLACK) else f32(_BLACK)


@kernel
def _render(
    top: int, bottom: int, image: Array, gain: Array, table: Array, scale: float,
    saturation: float, in_gamut: bool, out: Array,
) -> None:  # fmt: skip
    """Each channel C becomes (C / L)^saturation × curve(L × 2^gain), and is encoded.

    That is Eq. 2.16 to 2.18 of Singnoo (2012). Each step is a loop of its own along the row, so
    that the compiler vectorises it.
    """
    _, width, channels = image.shape
    buffer = np.empty((5, width), np.float32)
    red, green, blue = buffer[0], buffer[1], buffer[2]  # each over the luminance
    grey = buffer[3]  # the luminance: first the scene's, and then the display's
    place = buffer[4]  # of that luminance: first in stops, and then in the table
    for y in range(top, bottom):
        row = image[y].ravel()
        result = out[y].ravel()

        # Part luminance from colour.
        if channels == 3:
            for x in range(width):
                r = _clean(row[3 * x] * scale)
                g = _clean(row[3 * x + 1] * scale)
                b = _clean(row[3 * x + 2] * scale)
                grey[x] = _RED * r + _GREEN * g + _BLUE * b
                red[x], green[x], blue[x] = r / grey[x], g / grey[x], b / grey[x]
        else:
            for x in range(width):
                grey[x] = _clean(row[x] * scale)

        # Add the local gain, and look up the curve.
        for x in range(width):
            place[x] = log2(grey[x])
        if len(gain):
            stops = gain[y]
            for x in range(width):
                place[x] += stops[x]
        for x in range(width):
            place[x] = (min(max(place[x], f32(-_STOPS)), f32(_STOPS)) + f32(_STOPS)) * f32(_STEPS)
        for x in range(width):
            j = np.uint32(place[x])
            grey[x] = table[j] + (place[x] - f32(j)) * (table[j + np.uint32(1)] - table[j])

        if channels == 1:
            for x in range(width):
                result[x] = _encode(grey[x])
            continue

        # Put the colour back.
        if saturation != 1:
            for c in range(3):
                ratios = buffer[c]
                for x in range(width):
                    ratios[x] = exp2(saturation * log2(ratios[x]))
        for x in range(width):
            level = grey[x]
            kept = f32(1)  # of the chrominance
            if in_gamut:  # Pirinen's δ: the most that fits beside this grey
                level = min(level, f32(1))
                above_grey = level * (max(red[x], green[x], blue[x]) - f32(1))
                kept = min((f32(1) - level) / max(above_grey, f32(_TINY)), f32(1))
            result[3 * x] = level * (f32(1) + kept * (red[x] - f32(1)))
            result[3 * x + 1] = level * (f32(1) + kept * (green[x] - f32(1)))
            result[3 * x + 2] = level * (f32(1) + kept * (blue[x] - f32(1)))
        for x in range(3 * width):
            result[x] = _encode(result[x])


def with_chrominance(grey: Array, colour: Array) -> Array:
    """Pirinen's (2007) Eq. 5.1: an encoded grey, and as much of a zero-luminance colour as fits."""
    grey = grey[..., None]
    room = np.where(colour > 0, 1 - grey, grey)  # up to white, or down to black
    fits = room / np.maximum(np.abs(colour), _TINY)
    kept = fits.min(axis=-1, keepdims=True).clip(0, 1)  # his δ
    return (grey + colour * kept).clip(0, 1).astype(np.float32)


def encoded(display: Array) -> Array:
    """The sRGB level of a display luminance, which may lie beyond black or white."""
    return srgb_encode(np.clip(display, 0, 1))
