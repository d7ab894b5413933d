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
_RADII = 0.2, 0.6  # the least, of the shorter side; and the greatest, of the longer
_RAYS = 360
_SEARCHED = 4  # pixels of the small copy, to each side of the rough rim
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


def find_circle(luminance: Array) -> Circle:
    """The strongest ring that is brighter within than without."""
    factor = factor_for(luminance.shape, _SIDE)
    small = shrink(luminance, factor)
    floor = max(_FLOOR * float(np.percentile(small, _BRIGHT_END)), 1e-30)
    rough = _by_vote(np.log2(np.maximum(small, floor)))
    row, column = (factor * (place + 0.5) - 0.5 for place in rough[:2])
    circle = Circle(row, column, factor * rough.radius)
    for reach in _SEARCHED * factor, _SEARCHED * factor / 2:
        circle = _through_the_rim(luminance, circle, max(reach, _SEARCHED), floor)
    return circle


def _by_vote(stops: Array) -> Circle:
    """Each edge votes for all centres on its brighter side. The rim is where light falls most."""
    down, across = (ndimage.gaussian_filter(stops, 1.5, order) for order in ((1, 0), (0, 1)))
    slope = np.hypot(down, across)
    rows, columns = np.nonzero(slope > np.median(slope))
    radii = np.arange(_RADII[0] * min(stops.shape), _RADII[1] * max(stops.shape))
    along = radii[:, None] / slope[rows, columns]
    places = rows + along * down[rows, columns], columns + along * across[rows, columns]
    weights = np.broadcast_to(np.minimum(slope[rows, columns], _STEEPEST), along.shape)
    edges = [np.arange(side + 1) - 0.5 for side in stops.shape]
    votes = np.histogramdd([part.ravel() for part in places], edges, weights=weights.ravel())[0]
    standing_out = ndimage.gaussian_filter(votes, 1.5) - ndimage.gaussian_filter(votes, 6)
    row, column = map(float, np.unravel_index(standing_out.argmax(), stops.shape))

    rays = Circle(row, column, 0).points(radii)
    smooth = ndimage.gaussian_filter(stops, 1)
    falls = -np.gradient(ndimage.map_coordinates(smooth, rays, order=1, cval=np.nan), axis=1)
    in_frame = np.isfinite(falls).mean(0) >= _LEAST_IN_FRAME
    if not in_frame.any():
        raise _no_circle()
    typical = np.nanmedian(falls[:, in_frame], 0)
    return Circle(row, column, float(radii[in_frame][typical.argmax()]))


def _through_the_rim(luminance: Array, rough: Circle, reach: float, floor: float) -> Circle:
    """Fitted to where each ray's light has fallen half-way, within `reach` of the `rough` one."""
    radii = rough.radius + np.linspace(-reach, reach, int(4 * reach) + 1)
    rays = rough.points(radii)
    light = ndimage.map_coordinates(luminance, rays, order=1, cval=np.nan)
    in_frame = np.isfinite(light).all(1)
    light, rays = np.maximum(light[in_frame], floor), rays[:, in_frame]
    quarter = len(radii) // 4
    inside, outside = np.median(light[:, :quarter], 1), np.median(light[:, -quarter:], 1)
    falling = inside > 2**_LEAST_STEP * outside
    if in_frame.mean() < _LEAST_IN_FRAME or falling.mean() < _LEAST_SUPPORT:
        raise _no_circle()
    bright = light > (inside + outside)[:, None] / 2
    last = len(radii) - 1 - bright[:, ::-1].argmax(1)
    rim = rays[:, np.arange(len(light)), last][:, falling]
    half_a_step = (radii[1] - radii[0]) / 2

    def misses(circle: Array) -> Array:
        return np.hypot(rim[0] - circle[0], rim[1] - circle[1]) + half_a_step - circle[2]

    tolerance = max(_ON_THE_RIM * rough.radius, 1)
    fit = optimize.least_squares(misses, rough, loss="cauchy", f_scale=tolerance / 2)
    if np.count_nonzero(np.abs(fit.fun) < 2 * tolerance) < _LEAST_SUPPORT * len(light):
        raise _no_circle()
    return Circle(*fit.x.tolist())


def _no_circle() -> HdrError:
    return HdrError(
        "No fisheye's circle stands out from a dark surround. Draw it, or give circle as the "
        "centre's row and column and the radius."
    )
