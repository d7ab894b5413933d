"""Robertson, Borman and Stevenson (2003): radiances and curve, each in turn."""

import numpy as np

from ..core.colour import srgb_decode
from ..core.types import Array
from .model import LEVELS, Samples


def robertson(samples: Samples, smoothness: float) -> Array:
    channels = np.moveaxis(samples.levels, 2, 0)
    return np.stack([_iterate(levels, samples.times[:, None]) for levels in channels], 1)


def _iterate(levels: Array, times: Array) -> Array:
    """Starts from sRGB rather than a line: with equal steps, a ripple in the start never leaves."""
    z = np.rint(levels.clip(0, 1) * 255).astype(int)
    bell = np.exp(-16 * (LEVELS - 0.5) ** 2)
    weight = ((bell - bell[0]) / (1 - bell[0])).clip(0)[z] * times
    total = (weight * times).sum(0)
    z, weight, total = z[:, total > 0], weight[:, total > 0], total[total > 0]
    counts = np.bincount(z.ravel(), minlength=256)
    seen = 1 + np.flatnonzero(counts[1:255])
    curve = srgb_decode(LEVELS) / srgb_decode(LEVELS[128])
    for _ in range(50 if len(seen) > 1 else 0):
        radiance = (weight * curve[z]).sum(0) / total
        means = np.bincount(z.ravel(), (radiance * times).ravel(), 256)[seen] / counts[seen]
        change = np.interp(np.arange(256), seen, means / np.maximum(curve[seen], 1e-9))
        curve = curve * change / change[128]
        if np.abs(change[seen] / change[128] - 1).mean() < 1e-4:
            break
    return curve
