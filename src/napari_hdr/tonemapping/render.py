"""From an operator's tones to a full-size sRGB picture, in one pass."""

import numpy as np
from scipy import ndimage

from ..core.colour import srgb_encode
from ..core.kernels import exp2, f32, inline, kernel, log2
from ..core.planes import with_channels
from ..core.threads import by_bands, in_parallel, over_rows
from ..core.types import Array, floats
from .scene import Scene, Tones

_STOPS, _STEPS = 32, 128  # the curve's table: so many stops either side of 1, so many steps a stop
_GLOBAL = np.zeros((2, 0, 0), np.float32)


def render(image: Array, scene: Scene, tones: Tones, saturation: float, in_gamut: bool) -> Array:
    """`image` is the scene's plane or its small copy; for a global operator, any part of either."""
    source = np.ascontiguousarray(with_channels(image, image.ndim == 3), np.float32)
    if tones.pixels is not None and image.ndim == 3:
        pixels, own = tones.pixels, np.float32(1 / scene.unit)
        clean = lambda rows: np.nan_to_num(source[rows] * own).clip(1e-9, 1e9)  # noqa: E731
        source = by_bands(lambda rows: pixels(clean(rows)), len(source), source[0].size)
        tones, unit = Tones(), 1.0
    else:
        unit = scene.unit
    with np.errstate(all="ignore"):
        table = tones.curve(2 ** (np.arange(2 * _STOPS * _STEPS + 2) / _STEPS - _STOPS))
    table = np.nan_to_num(table).clip(0, 1e3).astype(np.float32)
    step = 1 if tones.local is None or image.shape[:2] == tones.local.shape else scene.step
    lines = _GLOBAL if tones.local is None else _local_lines(scene.stops, tones.local, step)
    out = np.empty(source.shape, np.float32)
    settings = f32(1 / unit), f32(saturation), in_gamut
    places = ((np.arange(image.shape[1]) + 0.5) / step - 0.5).clip(0, max(lines.shape[2] - 1, 0))
    grid = lines, step, places.astype(np.uint32), floats(places % 1)
    over_rows(_render, len(out), source, *grid, table, *settings, out)
    return out.reshape(image.shape)


def _local_lines(stops: Array, local: Array, step: int) -> Array:
    """Slope and offset, in stops, of the line that takes each small pixel to its local value.

    A full-size pixel follows the lines around it, as in the guided filter (He and Sun 2015), so
    edges stay sharp, fine detail is kept, and the picture matches its preview.
    """
    wanted, slope = np.log2(np.maximum(local, 1e-9), dtype=np.float32), np.ones_like(stops)
    if step > 1:
        parts = stops, wanted, stops * stops, stops * wanted
        x, y, xx, xy = in_parallel(lambda part: ndimage.uniform_filter(part, 3), parts)
        slope = ((xy - x * y + 0.002) / (np.maximum(xx - x * x, 0) + 0.002)).clip(0, 2.5)
    return np.stack([slope, wanted - slope * stops])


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
    top: int, bottom: int, image: Array, lines: Array, step: int, lefts: Array, rights: Array,
    table: Array,
    scale: float, saturation: float, in_gamut: bool, out: Array,
) -> None:  # fmt: skip
    _, width, channels = image.shape
    rows, columns = lines.shape[1:]
    buffer = np.empty((7, width + 1), np.float32)
    red, green, blue, grey, tone = buffer[0], buffer[1], buffer[2], buffer[3], buffer[4]
    slope, offset = buffer[5], buffer[6]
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
        if rows:
            at = min(max((y + 0.5) / step - 0.5, 0.0), rows - 1.0)
            i, below, down = int(at), min(int(at) + 1, rows - 1), f32(at % 1)
            for x in range(columns):
                slope[x] = lines[0, i, x] + down * (lines[0, below, x] - lines[0, i, x])
                offset[x] = lines[1, i, x] + down * (lines[1, below, x] - lines[1, i, x])
            slope[columns], offset[columns] = slope[columns - 1], offset[columns - 1]
            for x in range(width):
                j, k = lefts[x], lefts[x] + np.uint32(1)
                near = slope[j] * tone[x] + offset[j]
                tone[x] = near + rights[x] * (slope[k] * tone[x] + offset[k] - near)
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
