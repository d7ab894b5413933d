"""The 8-bit grey pyramids that every alignment works on."""

import numpy as np

from ..core.kernels import kernel
from ..core.planes import thinned
from ..core.threads import by_bands, over_rows
from ..core.types import Array, floats

_PILED = 0.01  # of the pixels
_BELOW_THE_CLIP = 8  # levels


@kernel
def _grey(top: int, bottom: int, frame: Array, out: Array) -> None:
    for y in range(top, bottom):
        row, line = frame[y].ravel(), out[y]
        for x in range(len(line)):
            red, green = np.uint16(54 * row[3 * x]), np.uint16(183 * row[3 * x + 1])
            line[x] = np.uint16(red + green + np.uint16(19 * row[3 * x + 2])) >> 8


@kernel
def _halve(top: int, bottom: int, grey: Array, out: Array) -> None:
    for y in range(top, bottom):
        a, b, line = grey[2 * y], grey[2 * y + 1], out[y]
        for x in range(len(line)):
            line[x] = np.uint16(a[2 * x] + a[2 * x + 1] + b[2 * x] + b[2 * x + 1] + 2) >> 2


def grey_range(frames: Array, white: float) -> tuple[float, float]:
    """The values that become 0 and 255."""
    darkest = min(np.percentile(np.nan_to_num(thinned(f, 10_000)), 1) for f in frames)
    return min(float(darkest), 0.25 * white), white


def to_grey(frame: Array, black: float, white: float) -> Array:
    """Ward's (54 R + 183 G + 19 B) / 256 of a (row, column, channel) frame.

    Deeper frames are usually linear, so they pass through a square root, which evens out noise.
    """
    if frame.dtype == np.uint8 and frame.shape[2] == 1:
        return np.ascontiguousarray(frame[..., 0])
    if frame.dtype == np.uint8:
        out = np.empty(frame.shape[:2], np.uint8)
        over_rows(_grey, len(out), np.ascontiguousarray(frame), out)
        return out
    shares = floats([54, 183, 19]) / 256 if frame.shape[2] == 3 else floats([1])

    def band(rows: slice) -> Array:
        level = (np.nan_to_num(frame[rows] @ shares) - black) / (white - black)
        return (255 * np.sqrt(level.clip(0, 1)) + 0.5).astype(np.uint8)

    return by_bands(band, len(frame), frame[0].size)


def pyramid(grey: Array, shortest: int = 24) -> list[Array]:
    """Finest first, down to no less than `shortest` pixels on a side."""
    levels = [grey]
    while min(levels[-1].shape) >= 2 * shortest:
        out = np.empty([n // 2 for n in levels[-1].shape], np.uint8)
        over_rows(_halve, len(out), levels[-1], out)
        levels.append(out)
    return levels


def cumulative(grey: Array) -> Array:
    """The share of pixels at or below each level."""
    counts = np.bincount(thinned(grey, 200_000).ravel(), minlength=256)
    return np.cumsum(counts) / counts.sum()


def common_scale(dark: Array, light: Array) -> tuple[Array, Array]:
    """Look-up tables that bring two exposures to the darker one's levels, by their histograms.

    What the lighter frame clips is clipped in the darker one too.
    """
    levels = np.arange(256, dtype=np.float32)
    shares = [np.append(0, cumulative(grey)) + np.arange(257) * 1e-9 for grey in (dark, light)]
    middles = (shares[1][1:] + shares[1][:-1]) / 2
    matched = np.interp(middles, shares[0], np.arange(257) - 0.5)
    matched = np.convolve(np.pad(matched, 3, "edge"), np.ones(7) / 7, "valid")
    # Many sensors clip below their white. Then the pixels pile up at the highest level in use.
    top = int(np.searchsorted(shares[1], 1 - 1e-4)) - 1
    piled = shares[1][-1] - shares[1][max(top - 2, 0)] > _PILED and top > 128
    ceiling = matched[(min(top, 255) if piled else 255) - _BELOW_THE_CLIP]
    return np.minimum(levels, ceiling).astype("f4"), np.minimum(matched, ceiling).astype("f4")
