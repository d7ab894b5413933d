"""Differences of colour between two display images."""

import numpy as np
from scipy import ndimage
from skimage.color import gray2rgb, rgb2xyz, xyz2lab

from ..core.errors import HdrError
from ..core.types import Array, Stack
from ..core.units import INCH
from .inputs import as_picture, same_size

# Zhang and Wandell (1996): from XYZ to the opponent channels, and each one's filter, which is a
# sum of Gaussians exp(−r² / spread²), given as (weight, spread in degrees).
# The second row's last entry is positive in their code, though it is often printed as negative.
_OPPONENT = np.array([[0.279, 0.72, -0.107], [-0.449, 0.29, 0.077], [0.086, -0.59, 0.501]])
_FILTERS = (
    ((0.921, 0.0283), (0.105, 0.133), (-0.108, 4.336)),  # light and dark
    ((0.531, 0.0392), (0.330, 0.494)),  # red and green
    ((0.488, 0.0536), (0.371, 0.386)),  # blue and yellow
)
_VISIBLE = (2, 5)  # ΔE, as in Singnoo's Table 3.1
_FURTHEST = 100  # metres
_MOST_DPI = 10_000


def _in_xyz(first: Stack, second: Stack) -> list[Array]:
    pictures = same_size(as_picture(first), as_picture(second))
    return [rgb2xyz(gray2rgb(each) if each.ndim == 2 else each) for each in pictures]


def _distance_in_cielab(first: Array, second: Array) -> Array:
    """CIE 1976: ΔE = √(ΔL² + Δa² + Δb²), of two images in XYZ."""
    return np.linalg.norm(xyz2lab(first) - xyz2lab(second), axis=-1)


def delta_e_map(first: Stack, second: Stack) -> Array:
    return _distance_in_cielab(*_in_xyz(first, second))


def delta_e(first: Stack, second: Stack) -> float:
    """The mean CIE 1976 distance in CIELAB between two sRGB pictures."""
    return float(delta_e_map(first, second).mean())


def s_cielab_map(first: Stack, second: Stack, distance: float = 0.5, dpi: float = 96) -> Array:
    if not (0 < distance <= _FURTHEST and 0 < dpi <= _MOST_DPI):
        raise HdrError(
            f"The distance must be above 0 and at most {_FURTHEST} m, and the dpi above 0."
        )
    per_degree = dpi / INCH * 2 * distance * np.tan(np.radians(0.5))  # pixels
    return _distance_in_cielab(*(_as_seen(xyz, per_degree) for xyz in _in_xyz(first, second)))


def _as_seen(xyz: Array, per_degree: float) -> Array:
    """Each opponent channel blurred by its own filter, which is cut to one degree's width."""
    channels = np.moveaxis(xyz @ _OPPONENT.T, -1, 0)
    radius = min(int(per_degree / 2) + 1, max(xyz.shape[:2]))
    for channel, gaussians in zip(channels, _FILTERS):
        blurs = [
            weight * ndimage.gaussian_filter(channel, spread * per_degree / 2**0.5, radius=radius)
            for weight, spread in gaussians
        ]
        channel[...] = sum(blurs) / sum(weight for weight, _ in gaussians)
    return np.moveaxis(channels, 0, -1) @ np.linalg.inv(_OPPONENT).T


def s_cielab(first: Stack, second: Stack, *, distance: float = 0.5, dpi: float = 96) -> float:
    """ΔE after the eye's blur, from `distance` metres (Zhang and Wandell 1996)."""
    return float(s_cielab_map(first, second, distance, dpi).mean())


def s_cielab_shares(
    first: Stack, second: Stack, *, distance: float = 0.5, dpi: float = 96
) -> dict[int, float]:
    """The shares of pixels whose S-CIELAB ΔE is over 2 and over 5 (Singnoo 2012, Table 3.1).

    The first can be seen in ideal conditions, and the second in an ordinary picture.
    """
    return shares_over(s_cielab_map(first, second, distance, dpi))


def shares_over(differences: Array) -> dict[int, float]:
    return {level: float(np.mean(differences > level)) for level in _VISIBLE}
