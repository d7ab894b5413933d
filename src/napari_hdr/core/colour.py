"""Luminance, the sRGB curve, and the colour spaces that stages share."""

from typing import Literal

import numpy as np

from .types import Array, Stack

LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)  # ITU-R BT.709
REC709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)  # x, y of red, green, blue, white
DISPLAY_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, 0.3127, 0.3290)
ADOBE_RGB = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, 0.3127, 0.3290)
REC2020 = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, 0.3127, 0.3290)
CIE_XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)
D50 = (0.3457, 0.3585)
# From XYZ to the cone responses that adapt to a white (Lam 1985), as ICC profiles use them.
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)

# The sRGB curve (IEC 61966-2-1): a line near black, and then a power.
_SRGB_SLOPE = 12.92
_SRGB_POWER = 2.4
_SRGB_OFFSET = 0.055
_SRGB_SCALE = 1.055
_SRGB_LINEAR_KNEE = 0.0031308
_SRGB_ENCODED_KNEE = 0.04045
_SAME_CHROMATICITY = 1e-3  # files round them

# Rows give luminance and two chrominances from RGB (Pirinen 2007, section 2.3).
LumaSpace = Literal["opponent", "yuv"]
LUMA_SPACES = {
    "opponent": np.array([[1 / 3, 1 / 3, 1 / 3], [0.5, 0, -0.5], [0.25, -0.5, 0.25]], np.float32),
    "yuv": np.array([[0.3, 0.59, 0.11], [-0.17, -0.33, 0.5], [0.5, -0.42, -0.08]], np.float32),
}


def is_rgb(image: Stack) -> bool:
    return bool(image.ndim >= 3 and image.shape[-1] == 3)


def luminance(image: Stack, rgb: bool | None = None) -> Stack:
    """Of an RGB image. A grey image is its own luminance."""
    if not (is_rgb(image) if rgb is None else rgb):
        return image
    red, green, blue = LUMINANCE
    with np.errstate(invalid="ignore", over="ignore"):
        return red * image[..., 0] + green * image[..., 1] + blue * image[..., 2]


def srgb_encode(linear: Array) -> Array:
    curved = _SRGB_SCALE * np.maximum(linear, _SRGB_LINEAR_KNEE) ** (1 / _SRGB_POWER) - _SRGB_OFFSET
    return np.where(linear <= _SRGB_LINEAR_KNEE, _SRGB_SLOPE * linear, curved)


def srgb_decode(encoded: Array) -> Array:
    curved = ((np.maximum(encoded, _SRGB_ENCODED_KNEE) + _SRGB_OFFSET) / _SRGB_SCALE) ** _SRGB_POWER
    return np.where(encoded <= _SRGB_ENCODED_KNEE, encoded / _SRGB_SLOPE, curved)


def transform(image: Array, matrix: Array) -> Array:
    """Each pixel times a 3 × 3 matrix."""
    with np.errstate(invalid="ignore", over="ignore"):
        return (image.reshape(-1, 3) @ matrix.T.astype(np.float32)).reshape(image.shape)


def rgb_to_xyz(chromaticities: tuple[float, ...] = REC709) -> Array:
    """The primaries as columns, each scaled so that they add up to a white of luminance 1."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    xyz = np.stack([x, y, 1 - x - y])
    primaries = xyz[:, :3]
    white = xyz[:, 3] / y[3]
    return primaries * np.linalg.solve(primaries, white)


def rec709_matrix(chromaticities: tuple[float, ...]) -> Array:
    """From RGB in those primaries, with their white adapted to ours, so that grey stays grey."""
    to_cones = _BRADFORD @ rgb_to_xyz(chromaticities)
    return _adapted(to_cones, white_in_cones=to_cones.sum(1))


def adaptation_from(white: Array) -> Array:
    """The matrix that makes this RGB colour grey."""
    to_cones = _BRADFORD @ rgb_to_xyz()
    return _adapted(to_cones, white_in_cones=to_cones @ white)


def _adapted(to_cones: Array, white_in_cones: Array) -> Array:
    """Go to the cones, scale each so that this white becomes ours, and come back to Rec. 709."""
    ours = _BRADFORD @ rgb_to_xyz()
    gains = ours.sum(1) / white_in_cones
    return np.linalg.solve(ours, gains[:, None] * to_cones)


def to_rec709(image: Array, chromaticities: tuple[float, ...]) -> Array:
    if np.allclose(chromaticities, REC709, atol=_SAME_CHROMATICITY):
        return image
    return transform(image, rec709_matrix(chromaticities))


def from_xyz(image: Array) -> Array:
    return transform(image, np.linalg.inv(rgb_to_xyz()))


def picture_in_srgb(picture: Array, matrix: Array | None) -> Array:
    """From other primaries, by their `rec709_matrix`. Colours that sRGB lacks are clipped."""
    if matrix is None:
        return picture
    return srgb_encode(transform(srgb_decode(picture), matrix).clip(0, 1)).astype(np.float32)


def unit_range(image: Stack) -> Stack:
    """An ordinary picture of any type as float32 in [0, 1]."""
    scale = np.iinfo(image.dtype).max if image.dtype.kind in "ui" else 1
    return (image.astype(np.float32) / np.float32(scale)).clip(0, 1)
