"""Finishing any picture: black and white points, equalisation and gamma (Singnoo 2012)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

from ..core.colour import is_rgb, luminance, srgb_decode, unit_range
from ..core.filters import blur
from ..core.planes import as_image, over_planes, sample_planes, thinned
from ..core.settings import About, stage
from ..core.threads import by_bands
from ..core.types import Array, Stack
from .render import with_chrominance
from .tonemap import Picture

Gamma = Literal[
    "none",
    "entropy",
    "linear-fit",
    "sigmoid-fit",
    "moroney",
    "moroney-local",
    "ciecam97s",
    "ciecam02",
]
_AVERAGE_SURROUND = 0.69  # CIECAM's c


def _optimal(levels: Array, log: Callable[[Array], Array]) -> float:
    return float(-1 / min(log(levels.clip(1 / 255)).mean(), -1e-3))


def _sigmoid_fit(levels: Array) -> float:
    """Eq. 6.2 gives the predictor from the preferred gamma, so this is its inverse."""
    share = np.clip((_optimal(levels, np.log2) - 0.1434) / 2.005, 0.01, 0.99)
    return float(1.071 - 0.1827 * np.log(1 / share - 1))


def _ciecam(base: float) -> Callable[[Array], float]:
    return lambda levels: _AVERAGE_SURROUND * (base + float(srgb_decode(levels).mean()) ** 0.5) / 2


# The fits to observers were drawn against a predictor with log2; the entropy's own has ln.
PREDICTORS: dict[str, Callable[[Array], float]] = {
    "entropy": lambda levels: _optimal(levels, np.log),
    "linear-fit": lambda levels: (_optimal(levels, np.log2) + 0.62) / 1.62,
    "sigmoid-fit": _sigmoid_fit,
    "moroney": lambda levels: 2.5 ** ((float(levels.mean()) - 0.5) / 0.5),
    "ciecam97s": _ciecam(1.0),
    "ciecam02": _ciecam(1.48),
}


@stage("finish")
def finish(
    picture: Picture | Stack,
    *,
    black_point: Annotated[float, About("The percentile that becomes black.", 0, 20, True)] = 0.0,
    white_point: Annotated[
        float, About("The percentile that becomes white.", 80, 100, True)
    ] = 100.0,
    equalise: Annotated[bool, About("Spread the levels evenly.")] = False,
    auto_gamma: Annotated[
        Gamma, About("How to choose a gamma from the picture.", common=True)
    ] = "none",
    gamma: Annotated[float, About("A further exponent. Below 1 brightens.", 0.1, 4, True)] = 1.0,
) -> Picture:
    """Adjust a tone-mapped result or an ordinary picture. Points of 0 and 100 change nothing.

    Examples
    --------
    >>> round(hdr.finish(np.full((4, 4), np.exp(-2)), auto_gamma="entropy").gamma, 3)
    0.5
    """
    source = as_image(picture, "image")
    start = picture if isinstance(picture, Picture) else Picture(source, _merged=picture)
    rgb = is_rgb(source)
    if (black_point, white_point, equalise, auto_gamma, gamma) == (0, 100, False, "none", 1):
        return start if start is picture else replace(start, image=unit_range(source))
    sample = [
        luminance(unit_range(thinned(p, 60_000)), rgb) for p in sample_planes(source, rgb=rgb)
    ]
    levels = np.sort(np.nan_to_num(np.concatenate(sample, None)))
    black = float(np.percentile(levels, black_point)) if black_point else 0.0
    white = float(np.percentile(levels, white_point)) if white_point < 100 else 1.0
    black, white = (black, white) if white - black > 1e-4 else (0.0, 1.0)
    levels, steps = ((levels - black) / (white - black)).clip(0, 1), np.linspace(0, 1, 1024)
    curve = np.searchsorted(levels, steps + 0.5 / 1023) / len(levels) if equalise else steps
    if auto_gamma in PREDICTORS:
        gamma *= float(np.clip(PREDICTORS[auto_gamma](np.interp(levels, steps, curve)), 0.2, 4))

    def work(plane: Array, _: object = None) -> Array:
        def stretched(rows: slice) -> Array:
            return ((np.nan_to_num(unit_range(plane[rows])) - black) / (white - black)).clip(0, 1)

        mask = None
        if auto_gamma == "moroney-local":
            mask = 1 - blur(luminance(stretched(slice(None)), rgb), 0.02 * max(plane.shape[:2]))

        def band(rows: slice) -> Array:
            image = stretched(rows)
            old = luminance(image, rgb)
            new: Any = np.interp(old, steps, curve).astype(np.float32) if equalise else old
            new = new ** (gamma if mask is None else gamma * 2 ** ((0.5 - mask[rows]) / 0.5))
            if not rgb:
                return new
            colour = (image - old[..., None]) * (new / np.maximum(old, 1e-6))[..., None]
            return with_chrominance(new, colour)

        return by_bands(band, len(plane), plane[0].size)

    image = over_planes(work, source, rgb=rgb, back=(3,) * rgb, tiled=auto_gamma != "moroney-local")
    return replace(start, image=image, gamma=gamma)
