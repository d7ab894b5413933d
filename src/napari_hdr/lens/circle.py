"""Finding a fisheye's circle: roughly by a Hough vote, then exactly from points on its rim."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from ..core.errors import HdrError
from ..core.filters import factor_for, shrink
from ..core.types import Array

# All were chosen on simulated fisheyes, and checked on one real lens.
_SIDE = 300  # pixels, of the copy that votes
_FLOOR = 2.0**-12  # of the bright end; what is darker is all alike
_BRIGHT_END = 95  # a percentile
_STEEPEST = 0.5  # stops a pixel; no edge has more of a vote than this
_LEAST_RADIUS = 0.2  # of the shorter side
_GREATEST_RADIUS = 0.6  # of the longer side
_BLUR = 1.5  # pixels of the small copy, for its slopes and for the votes
_BACKGROUND_BLUR = 6  # a centre's votes have to stand out from those this far around
_RAYS = 360
_SEARCHED = 4  # pixels of the small copy, to each side of the rough rim
_SAMPLES_A_PIXEL = 2  # along a ray
_ON_THE_RIM = 0.01  # of the radius
_LEAST_STEP = 1.0  # stops, from inside to outside
_LEAST_SUPPORT = 0.5  # of the rays that meet the rim within the frame
_LEAST_IN_FRAME = 0.25  # of all rays


class Circle(NamedTuple):
    """In pixels. The centre of the first one is at (0, 0)."""

    row: float
    column: float
    radius: float

    def __str__(self) -> str:
        return f"{self.row:.1f} {self.column:.1f} {self.radius:.1f}"

    def points(self, radii: Array) -> Array:
        """(row or column, ray, radius): along rays from the centre."""
        angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)[:, None]
        return np.stack([self.row + radii * np.sin(angles), self.column + radii * np.cos(angles)])


class _Rim(NamedTuple):
    """The last bright point of each ray whose light falls."""

    rows: Array
    columns: Array
    short_by: float  # pixels: on average the rim lies half a sample further out
    rays: int  # how many lay within the frame, whether their light fell or not


def find_circle(luminance: Array) -> Circle:
    """The strongest ring that is brighter within than without."""
    factor = factor_for(luminance.shape, _SIDE)
    small = shrink(luminance, factor)
    floor = max(_FLOOR * float(np.percentile(small, _BRIGHT_END)), 1e-30)
    stops = np.log2(np.maximum(small, floor))
    radii = np.arange(_LEAST_RADIUS * min(stops.shape), _GREATEST_RADIUS * max(stops.shape))
    row, column = _centre_by_vote(stops, radii)
    radius = _steepest_ring(stops, row, column, radii)

    circle = Circle(factor * (row + 0.5) - 0.5, factor * (column + 0.5) - 0.5, factor * radius)
    for reach in _SEARCHED * factor, _SEARCHED * factor / 2:
        circle = _fitted(_rim_near(luminance, circle, max(reach, _SEARCHED), floor), circle)
    return circle


def _centre_by_vote(stops: Array, radii: Array) -> tuple[float, float]:
    """Each edge votes for the centres that lie those `radii` away, on its brighter side."""
    down = ndimage.gaussian_filter(stops, _BLUR, order=(1, 0))
    across = ndimage.gaussian_filter(stops, _BLUR, order=(0, 1))
    slope = np.hypot(down, across)
    edge = slope > np.median(slope)
    rows, columns = np.nonzero(edge)
    along = radii[:, None] / slope[edge]  # (radius, edge pixel)
    centres = [(rows + along * down[edge]).ravel(), (columns + along * across[edge]).ravel()]
    weights = np.broadcast_to(np.minimum(slope[edge], _STEEPEST), along.shape).ravel()
    bins = [np.arange(side + 1) - 0.5 for side in stops.shape]
    votes = np.histogramdd(centres, bins, weights=weights)[0]
    background = ndimage.gaussian_filter(votes, _BACKGROUND_BLUR)
    standing_out = ndimage.gaussian_filter(votes, _BLUR) - background
    row, column = np.unravel_index(standing_out.argmax(), stops.shape)
    return float(row), float(column)


def _steepest_ring(stops: Array, row: float, column: float, radii: Array) -> float:
    """The radius about that centre at which the median ray's light falls most."""
    rays = Circle(row, column, 0).points(radii)
    smooth = ndimage.gaussian_filter(stops, 1)
    falls = -np.gradient(ndimage.map_coordinates(smooth, rays, order=1, cval=np.nan), axis=1)
    in_frame = np.isfinite(falls).mean(0) >= _LEAST_IN_FRAME
    if not in_frame.any():
        raise _no_circle()
    typical = np.nanmedian(falls[:, in_frame], 0)
    return float(radii[in_frame][typical.argmax()])


def _rim_near(luminance: Array, rough: Circle, reach: float, floor: float) -> _Rim:
    """Where each ray's light has fallen half-way, within `reach` of the `rough` circle."""
    radii = rough.radius + np.linspace(-reach, reach, int(2 * reach * _SAMPLES_A_PIXEL) + 1)
    rays = rough.points(radii)
    light = ndimage.map_coordinates(luminance, rays, order=1, cval=np.nan)
    in_frame = np.isfinite(light).all(1)
    rays = rays[:, in_frame]
    light = np.maximum(light[in_frame], floor)
    quarter = len(radii) // 4
    inside = np.median(light[:, :quarter], 1)
    outside = np.median(light[:, -quarter:], 1)
    falling = inside > 2**_LEAST_STEP * outside
    if in_frame.mean() < _LEAST_IN_FRAME or falling.mean() < _LEAST_SUPPORT:
        raise _no_circle()
    bright = light > (inside + outside)[:, None] / 2
    last_bright = len(radii) - 1 - bright[:, ::-1].argmax(1)
    rows, columns = rays[:, np.arange(len(light)), last_bright][:, falling]
    return _Rim(rows, columns, short_by=(radii[1] - radii[0]) / 2, rays=len(light))


def _fitted(rim: _Rim, rough: Circle) -> Circle:
    """By a robust fit, since some rays end at an edge in the scene."""

    def misses(circle: Array) -> Array:
        row, column, radius = circle
        return np.hypot(rim.rows - row, rim.columns - column) + rim.short_by - radius

    tolerance = max(_ON_THE_RIM * rough.radius, 1)
    fit = optimize.least_squares(misses, rough, loss="cauchy", f_scale=tolerance / 2)
    if np.count_nonzero(np.abs(fit.fun) < 2 * tolerance) < _LEAST_SUPPORT * rim.rays:
        raise _no_circle()
    return Circle(*fit.x.tolist())


def _no_circle() -> HdrError:
    return HdrError(
        "No fisheye's circle stands out from a dark surround. Draw it, or give circle as the "
        "centre's row and column and the radius."
    )
