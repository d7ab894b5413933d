"""Finishing any picture: black and white points, equalisation and gamma (Singnoo 2012)."""

from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import numpy as np

from ..core.colour import is_rgb, luminance, unit_range
from ..core.filters import blur
from ..core.planes import Origin, as_image, over_planes, sample_planes, thinned
from ..core.settings import About, stage
from ..core.threads import by_bands
from ..core.types import Array, Stack
from .gamma import PREDICTORS, moroney_local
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
_SAMPLE = 60_000  # pixels of each sampled plane
_LEAST_RANGE = 1e-4  # between black and white. A picture with less is even, and is not stretched.
_STEPS = np.linspace(0, 1, 1024)  # the levels at which the equalising curve is known
_PREDICTED_GAMMAS = 0.2, 4  # the least and the greatest that are believed; chosen by eye
_MASK_BLUR = 0.02  # of the longer side; chosen by eye
_BLACK = 1e-6  # so that a black pixel divides by no zero


class _Points(NamedTuple):
    """The levels that become black and white."""

    black: float
    white: float

    def stretched(self, levels: Array) -> Array:
        """Eq. 2.14."""
        return ((levels - self.black) / (self.white - self.black)).clip(0, 1)


@stage("finish")
def finish(
    picture: Picture | Stack,
    *,
    black_point: Annotated[
        float, About("The percentile that becomes black.", 0, 20, common=True)
    ] = 0.0,
    white_point: Annotated[
        float, About("The percentile that becomes white.", 80, 100, common=True)
    ] = 100.0,
    equalise: Annotated[bool, About("Spread the levels evenly.")] = False,
    auto_gamma: Annotated[
        Gamma, About("How to choose a gamma from the picture.", common=True)
    ] = "none",
    gamma: Annotated[
        float, About("A further exponent. Below 1 brightens.", 0.1, 4, common=True)
    ] = 1.0,
) -> Picture:
    """Adjust a tone-mapped result or an ordinary picture. Points of 0 and 100 change nothing.

    Examples
    --------
    >>> round(hdr.finish(np.full((4, 4), np.exp(-2)), auto_gamma="entropy").gamma, 3)
    0.5
    """
    given = as_image(picture, "image")
    rgb = is_rgb(given)
    start = picture if isinstance(picture, Picture) else Picture(given, source=picture)
    stretches = black_point > 0 or white_point < 100
    if not (stretches or equalise or auto_gamma != "none" or gamma != 1):
        return start if start is picture else replace(start, image=unit_range(given))

    levels = _sorted_levels(given, rgb)
    points = _points_of(levels, black_point, white_point)
    levels = points.stretched(levels)
    curve = _equalising_curve(levels) if equalise else _STEPS
    if auto_gamma in PREDICTORS:
        predicted = PREDICTORS[auto_gamma](np.interp(levels, _STEPS, curve))
        gamma *= float(np.clip(predicted, *_PREDICTED_GAMMAS))
    masked = auto_gamma == "moroney-local"

    def stretched(part: Array) -> Array:
        return points.stretched(np.nan_to_num(unit_range(part)))

    def finished(plane: Array, _: Origin | None = None) -> Array:
        mask = _blurred_negative(luminance(stretched(plane), rgb)) if masked else None

        def band(rows: slice) -> Array:
            image = stretched(plane[rows])
            luma = luminance(image, rgb)
            even = _through(curve, luma) if equalise else luma
            exponent = gamma if mask is None else gamma * moroney_local(mask[rows])
            wanted = even**exponent  # Eq. 2.15
            return _with_luma(image, luma, wanted) if rgb else wanted

        return by_bands(band, len(plane), plane[0].size)

    image = over_planes(finished, given, rgb=rgb, back=(3,) if rgb else (), tiled=not masked)
    return replace(start, image=image, gamma=gamma)


def _sorted_levels(given: Stack, rgb: bool) -> Array:
    """A sample of the whole stack's luma, so that all planes are finished alike."""
    planes = sample_planes(given, rgb=rgb)
    lumas = [luminance(unit_range(thinned(plane, _SAMPLE)), rgb) for plane in planes]
    return np.sort(np.nan_to_num(np.concatenate(lumas, axis=None)))


def _points_of(levels: Array, black_point: float, white_point: float) -> _Points:
    black = float(np.percentile(levels, black_point)) if black_point > 0 else 0.0
    white = float(np.percentile(levels, white_point)) if white_point < 100 else 1.0
    return _Points(black, white) if white - black > _LEAST_RANGE else _Points(0.0, 1.0)


def _equalising_curve(sorted_levels: Array) -> Array:
    """For each of the steps, the share of pixels that round to it or to a lower one."""
    half_a_step = 0.5 / (len(_STEPS) - 1)
    return np.searchsorted(sorted_levels, _STEPS + half_a_step) / len(sorted_levels)


def _through(curve: Array, levels: Array) -> Array:
    return np.asarray(np.interp(levels, _STEPS, curve), np.float32)


def _blurred_negative(luma: Array) -> Array:
    return 1 - blur(luma, _MASK_BLUR * max(luma.shape))


def _with_luma(image: Array, luma: Array, wanted: Array) -> Array:
    """Each colour scaled from its `luma` to the `wanted` one, as far as the gamut allows."""
    gain = wanted / np.maximum(luma, _BLACK)
    chrominance = image - luma[..., None]
    return with_chrominance(wanted, chrominance * gain[..., None])
