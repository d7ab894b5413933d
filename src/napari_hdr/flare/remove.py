"""Removing a lens's veil from radiance (Reinhard et al. 2005, section 4.8)."""

from dataclasses import dataclass
from functools import cached_property, partial, reduce
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np

from ..core.bracket import Shared
from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.filters import enlarge, enlarge_labels, factor_for, shrink
from ..core.notes import Note, fact
from ..core.planes import as_image, is_huge, over_planes, sample_planes, with_channels
from ..core.progress import report
from ..core.settings import About, stage
from ..core.threads import by_bands
from ..core.types import Array, Stack
from .spread import PointSpread, fit_spread, scatter

_SIDE = 128  # of the reduced image, as in the chapter
# Ours, chosen by trial.
_OVER_MEDIAN = 20  # with a deep shadow in view, 1,000 times the minimum may be an ordinary wall
_MOST = 0.97  # of a pixel that may be taken, so that none turns black
_LEAST_ROOM = 0.4  # of a pixel's grey; a pure colour leaves that much room for flare, and not none
_LEAST_TINT = 1e-3  # of a colour that the sources lack


@dataclass(frozen=True, eq=False, repr=False)
class Deflared(Shared):
    """`radiance` less its `flare`, which the `hot` pixels cast through the `point_spread`.

    With no bright source, `point_spread` is None and the radiance is unchanged.
    """

    source: object  # what the flare was taken from: a merge, or bare radiance
    _veiled: Stack  # its radiance
    point_spread: PointSpread | None
    _hot_above: float
    _strength: float
    unit: str = "relative"
    notes: tuple[Note, ...] = ()

    @property
    def uncertainty(self) -> Stack | None:
        """The merge's, if it came from one. The error of the flare's estimate is not in it."""
        return getattr(self.source, "uncertainty", None)

    @property
    def shared_uncertainty(self) -> Stack | None:
        return getattr(self.source, "shared_uncertainty", None)

    @cached_property
    def radiance(self) -> Stack:
        if self.point_spread is None:
            return self._veiled.astype(np.float32, copy=False)
        rgb = is_rgb(self._veiled)
        work = partial(_without_flare, self.point_spread, self._hot_above, self._strength)
        return over_planes(work, self._veiled, rgb=rgb, back=(3,) if rgb else ())

    @cached_property
    def flare(self) -> Stack:
        with np.errstate(invalid="ignore"):
            return self._veiled - self.radiance

    @cached_property
    def hot(self) -> Stack:
        work = partial(_hot_pixels, self._hot_above)
        return over_planes(work, self._veiled, rgb=is_rgb(self._veiled), dtype=bool)


class _Reduced(NamedTuple):
    """The chapter's two small images of a plane."""

    colour: Array  # (row, column, 1 or 3)
    grey: Array
    factor: int


def _reduced(plane: Array) -> _Reduced:
    factor = factor_for(plane.shape, _SIDE)
    colour = shrink(_with_colours(plane), factor)
    return _Reduced(colour, _grey(colour), factor)


def _with_colours(plane: Array) -> Array:
    return with_channels(plane, rgb=plane.ndim == 3)


def _grey(image: Array) -> Array:
    return luminance(image) if image.shape[-1] == 3 else image[..., 0]


def _hot_pixels(hot_above: float, plane: Array) -> Array:
    small = _reduced(plane)
    return enlarge_labels(small.grey > hot_above, small.factor, plane.shape)


def _without_flare(spread: PointSpread, hot_above: float, strength: float, plane: Array) -> Array:
    small = _reduced(plane)
    sources = np.where(small.grey[..., None] > hot_above, small.colour, 0)
    flare = enlarge(strength * scatter(sources, spread).clip(0), small.factor, plane.shape)
    image = _with_colours(plane)
    cleared = by_bands(lambda rows: _subtract(image[rows], flare[rows]), len(image), image[0].size)
    return cleared.reshape(plane.shape)


def _subtract(image: Array, flare: Array) -> Array:
    """Where the flare exceeds a channel, all channels give up less, so that no colour is cast."""
    with np.errstate(all="ignore"):
        # Colour by colour, as NumPy is slow along so short an axis.
        room = reduce(np.fmin, np.moveaxis(image / flare, -1, 0))
    share = np.minimum(np.fmax(_MOST * room, 0), 1)
    taken = flare * share[..., None].repeat(image.shape[-1], -1)
    return (image - taken).astype(np.float32, copy=False)


def _hot_level(grey: Array, threshold: float) -> float:
    """`threshold` times the darkest pixel that has any light, and well above most."""
    lit = grey[grey > 0]
    if not lit.size:
        lit = np.ones(1)
    over_median = min(_OVER_MEDIAN, threshold)
    return float(max(threshold * lit.min(), over_median * np.median(lit)))


def _estimated_spread(plane: Array, small: _Reduced, hot: Array) -> PointSpread:
    tint = (small.colour[hot].sum(0) / small.grey[hot].sum()).clip(_LEAST_TINT)
    return fit_spread(np.where(hot, small.grey, 0), _darkest(plane, small.factor, tint))


def _darkest(plane: Array, factor: int, tint: Array) -> Array:
    """In each block, the darkest quarter: its mean would hide the shadows within it.

    Flare of the colour `tint` must fit under the weakest channel too, or it would shift hues.
    """
    half = max(1, factor // 2)
    quarters = shrink(_with_colours(plane), half)
    room = np.maximum((quarters / tint).min(-1), _LEAST_ROOM * _grey(quarters))
    for axis in 0, 1:
        block_starts = np.arange(0, plane.shape[axis], factor) // half
        room = np.minimum.reduceat(room, block_starts, axis)
    return room


@stage("flare")
def remove_flare(
    radiance: Stack,
    *,
    strength: Annotated[
        float, About("The share of the estimate to take away. It is an upper limit.", 0, 1, True)
    ] = 1.0,
    threshold: Annotated[
        float, About("A pixel is hot at this many times the darkest one.", 2, 1e6, True)
    ] = 1000.0,
    point_spread: Annotated[
        Path | PointSpread | None, About("A saved point spread function, in place of a fit.")
    ] = None,
) -> Deflared:
    """Estimate the lens's point spread from the image itself, and subtract what it scatters.

    Examples
    --------
    >>> hdr.remove_flare(np.ones((32, 32), np.float32)).notes
    ('The scene has no bright source, so no flare was removed.',)
    """
    report("Removing flare")
    veiled = as_image(radiance)
    rgb = is_rgb(veiled)
    if is_huge(veiled, rgb):
        raise HdrError("The image is too large to remove flare from. Crop or reduce it first.")

    plane = sample_planes(veiled, rgb=rgb)[0]  # one lens serves all of a stack
    small = _reduced(plane)
    hot_above = _hot_level(small.grey, threshold)
    hot = small.grey > hot_above

    notes: tuple[Note, ...] = ()
    if not hot.any():
        point_spread = None
        notes = (fact("no-flare", "The scene has no bright source, so no flare was removed."),)
    elif point_spread is None:
        point_spread = _estimated_spread(plane, small, hot)
    elif not isinstance(point_spread, PointSpread):
        point_spread = PointSpread.load(point_spread)
    unit = getattr(radiance, "unit", "relative")
    return Deflared(radiance, veiled, point_spread, hot_above, strength, unit, notes)
