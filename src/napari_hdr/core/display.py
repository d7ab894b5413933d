"""Numbers for showing an image: contrast limits, logarithms and histograms."""

import numpy as np

from .colour import luminance
from .planes import sample_planes, thinned
from .types import Array, Stack


def _sample(image: Stack, rgb: bool) -> Array:
    values = luminance(thinned(sample_planes(image, rgb=rgb)[0], 40_000).astype(np.float32), rgb)
    values = values[np.isfinite(values)]
    return values if values.size else np.zeros(1, np.float32)


def limits(image: Stack, rgb: bool, style: str) -> tuple[float, float]:
    """For "light", black and a white that shows the scene; "signed" is even about 0; or "range"."""
    values = _sample(image, rgb)
    if style == "light":
        lit = values[values > 0] if (values > 0).any() else np.ones(1)
        return 0.0, float(min(np.percentile(lit, 99), 10 * np.median(lit)))
    if style == "signed":
        reach = float(np.percentile(np.abs(values), 99)) or 1.0
        return -reach, reach
    low, high = map(float, np.percentile(values, [0.1, 99.9]))
    return low, high if high > low else low + max(abs(low), 1.0)


def log_luminance(image: Stack, rgb: bool) -> Stack:
    """In log10, with what is not positive at the level of the darkest that is."""
    values = _sample(image, rgb)
    floor = values[values > 0].min() if (values > 0).any() else np.float32(1)
    return np.log10(np.fmax(luminance(image, rgb).astype(np.float32), floor))


def arrows(flow: Array, step: int, count: int = 30) -> Array:
    """(arrow, start or vector, exposure or row or column), about `count` along the longer side."""
    every = max(1, max(flow.shape[1:3]) // count)
    n, y, x = np.mgrid[
        : len(flow), every // 2 : flow.shape[1] : every, every // 2 : flow.shape[2] : every
    ]
    starts = np.stack([n, (y + 0.5) * step, (x + 0.5) * step], -1)
    vectors = np.concatenate([0 * starts[..., :1], flow[n, y, x]], -1)
    return np.stack([starts, vectors], -2).reshape(-1, 2, 3)


def contact_sheet(pictures: list[Array], columns: int) -> Array:
    """Pictures of one size in a grid, with a dark gap."""
    gap = ((2, 2), (2, 2), (0, 0))[: pictures[0].ndim]
    cells = [np.pad(picture, gap) for picture in pictures]
    cells += [0 * cells[0]] * (-len(cells) % columns)
    return np.concatenate(
        [np.concatenate(cells[n : n + columns], 1) for n in range(0, len(cells), columns)]
    )
