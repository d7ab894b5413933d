"""Removing a lens's veil from radiance (Reinhard et al. 2005, section 4.8)."""

from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Annotated

import numpy as np

from ..core.bracket import Shared
from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.filters import enlarge, factor_for, shrink
from ..core.notes import Note, fact
from ..core.planes import as_image, is_huge, over_planes, sample_planes, with_channels
from ..core.progress import report
from ..core.settings import About, stage
from ..core.threads import by_bands
from ..core.types import Array, Stack
from .spread import PointSpread, fit_spread, scatter

_SIDE = 128  # of the reduced image
_OVER_MEDIAN = 20  # with a deep shadow in view, 1,000 times the minimum may be an ordinary wall
_MOST = 0.97  # of a pixel that may be taken, so that none turns black


@dataclass(frozen=True, eq=False, repr=False)
class Deflared(Shared):
    """`radiance` less its `flare`, which the `hot` pixels cast through the `point_spread`.

    With no bright source, `point_spread` is None and the radiance is unchanged.
    """

    _source: Stack
    point_spread: PointSpread | None
    _level: float
    _strength: float
    unit: str = "relative"
    notes: tuple[Note, ...] = ()
    _merged: object = None

    @property
    def source(self) -> object:
        """What the flare was taken from: a merge, or bare radiance."""
        return self._merged

    @property
    def uncertainty(self) -> Stack | None:
        """The merge's, if it came from one. The error of the flare's estimate is not in it."""
        return getattr(self._merged, "uncertainty", None)

    @property
    def shared_uncertainty(self) -> Stack | None:
        return getattr(self._merged, "shared_uncertainty", None)

    @cached_property
    def radiance(self) -> Stack:
        spread, level, strength = self.point_spread, self._level, self._strength
        if spread is None:
            return self._source.astype(np.float32, copy=False)
        rgb = is_rgb(self._source)

        def work(plane: Array) -> Array:
            image, factor = with_channels(plane, rgb), factor_for(plane.shape, _SIDE)
            small = shrink(image, factor)
            hot = small * (_grey(small) > level)[..., None]
            flare = enlarge(strength * scatter(hot, spread).clip(0), factor, plane.shape)
            out = by_bands(
                lambda rows: _subtract(image[rows], flare[rows]), len(image), image[0].size
            )
            return out if rgb else out[..., 0]

        return over_planes(work, self._source, rgb=rgb, back=(3,) * rgb)

    @cached_property
    def flare(self) -> Stack:
        with np.errstate(invalid="ignore"):
            return self._source - self.radiance

    @cached_property
    def hot(self) -> Stack:
        rgb, level = is_rgb(self._source), self._level

        def work(plane: Array) -> Array:
            factor = factor_for(plane.shape, _SIDE)
            hot = _grey(shrink(with_channels(plane, rgb), factor)) > level
            return hot.repeat(factor, 0).repeat(factor, 1)[: plane.shape[0], : plane.shape[1]]

        return over_planes(work, self._source, rgb=rgb, dtype=bool)


def _grey(image: Array) -> Array:
    return luminance(image) if image.shape[-1] == 3 else image[..., 0]


def _subtract(image: Array, flare: Array) -> Array:
    """Where the flare exceeds a channel, all channels give up less, so that no colour is cast."""
    with np.errstate(all="ignore"):
        # Colour by colour, as NumPy is slow along so short an axis.
        room = reduce(np.fmin, np.moveaxis(image / flare, -1, 0))
    share = np.minimum(np.fmax(_MOST * room, 0), 1)
    taken = flare * share[..., None].repeat(image.shape[-1], -1)
    return (image - taken).astype(np.float32, copy=False)


def _darkest(plane: Array, factor: int, tint: Array) -> Array:
    """In each block, the darkest quarter: its mean would hide the shadows within it.

    Flare of the colour `tint` must fit under the weakest channel too, or it would shift hues.
    """
    part = max(1, factor // 2)
    small = shrink(plane, part)
    fine = np.maximum((small / tint).min(-1), 0.4 * _grey(small))
    starts = (np.arange(0, n, factor) // part for n in plane.shape[:2])
    return np.minimum.reduceat(np.minimum.reduceat(fine, next(starts), 0), next(starts), 1)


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
    source, unit = as_image(radiance), getattr(radiance, "unit", "relative")
    rgb = is_rgb(source)
    if is_huge(source, rgb):
        raise HdrError("The image is too large to remove flare from. Crop or reduce it first.")
    plane = with_channels(sample_planes(source, rgb=rgb)[0], rgb)
    factor = factor_for(plane.shape, _SIDE)
    small = shrink(plane, factor)
    grey = _grey(small)
    lit = grey[grey > 0] if (grey > 0).any() else np.ones(1)
    level = float(max(threshold * lit.min(), min(_OVER_MEDIAN, threshold) * np.median(lit)))
    if not (grey > level).any():
        note = fact("no-flare", "The scene has no bright source, so no flare was removed.")
        return Deflared(source, None, level, strength, unit, (note,), radiance)
    if point_spread is None:
        tint = (small[grey > level].sum(0) / grey[grey > level].sum()).clip(1e-3)
        point_spread = fit_spread(grey * (grey > level), _darkest(plane, factor, tint))
    elif not isinstance(point_spread, PointSpread):
        point_spread = PointSpread.load(point_spread)
    return Deflared(source, point_spread, level, strength, unit, (), radiance)
