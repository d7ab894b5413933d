"""Differences of colour between two display images."""

import numpy as np
from scipy import ndimage
from skimage.color import rgb2xyz, xyz2lab

from ..core.errors import HdrError
from ..core.types import Array, Stack
from .inputs import plane, same_size

# Zhang and Wandell (1996): the opponent channels, and each one's Gaussians as (weight, degrees).
# The second row's last entry is positive in their code, though it is often printed as negative.
_OPPONENT = np.array([[0.279, 0.72, -0.107], [-0.449, 0.29, 0.077], [0.086, -0.59, 0.501]])
_FILTERS = (
    ((0.921, 0.0283), (0.105, 0.133), (-0.108, 4.336)),
    ((0.531, 0.0392), (0.330, 0.494)),
    ((0.488, 0.0536), (0.371, 0.386)),
)


def _xyz(first: Stack, second: Stack) -> list[Array]:
    images = same_size(plane(first, True), plane(second, True))
    return [
        rgb2xyz(image if image.ndim == 3 else image[..., None].repeat(3, 2)) for image in images
    ]


def delta_e_map(first: Stack, second: Stack) -> Array:
    a, b = map(xyz2lab, _xyz(first, second))
    return np.linalg.norm(a - b, axis=-1)


def delta_e(first: Stack, second: Stack) -> float:
    """The mean CIE 1976 distance in CIELAB between two sRGB pictures."""
    return float(delta_e_map(first, second).mean())


def s_cielab_map(first: Stack, second: Stack, distance: float = 0.5, dpi: float = 96) -> Array:
    if not (0 < distance <= 100 and 0 < dpi <= 10_000):
        raise HdrError("The distance must be above 0 and at most 100 m, and the dpi above 0.")
    per_degree = dpi / 0.0254 * 2 * distance * np.tan(np.radians(0.5))

    def seen(xyz: Array) -> Array:
        channels = np.moveaxis(xyz @ _OPPONENT.T, -1, 0)
        for channel, parts in zip(channels, _FILTERS):
            radius = min(int(per_degree / 2) + 1, max(channel.shape))  # a support of one degree
            blurs = [
                w * ndimage.gaussian_filter(channel, s * per_degree / 2**0.5, radius=radius)
                for w, s in parts
            ]
            channel[...] = sum(blurs) / sum(weight for weight, _ in parts)
        return xyz2lab(np.moveaxis(channels, 0, -1) @ np.linalg.inv(_OPPONENT).T)

    a, b = map(seen, _xyz(first, second))
    return np.linalg.norm(a - b, axis=-1)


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
    return {level: float(np.mean(differences > level)) for level in (2, 5)}
