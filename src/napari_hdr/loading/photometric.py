"""From a TIFF's stored samples to grey or RGB (TIFF 6.0, sections 3 to 6 and 21)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffPage

from ..core.errors import HdrError
from ..core.types import Array
from .header import number

_AS_STORED = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)  # whose decoder gives RGB by itself
_REFUSED = {
    PHOTOMETRIC.SEPARATED: "CMYK",
    PHOTOMETRIC.CIELAB: "CIELAB",
    PHOTOMETRIC.ICCLAB: "CIELAB",
    PHOTOMETRIC.ITULAB: "CIELAB",
    PHOTOMETRIC.LOGL: "LogL radiance",
    PHOTOMETRIC.LOGLUV: "LogLuv radiance",
}
_LUMA = (0.299, 0.587, 0.114)  # the default of YCbCrCoefficients


class Conversion(NamedTuple):
    """`apply` takes an array whose samples, if it has any, come last."""

    apply: Callable[[Array], Array]
    dtype: np.dtype
    adds_colour: bool = False


def conversion_of(page: TiffPage, name: str, from_imagej: bool) -> Conversion | None:
    """None if the samples are grey or RGB as they stand."""
    kind = page.photometric
    # ImageJ stores its look-up table, inverted or coloured, and the counts as they were measured.
    only_a_look = from_imagej and kind in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE)
    if kind in _AS_STORED or only_a_look:
        return None
    if kind == PHOTOMETRIC.MINISWHITE:
        top = 2**page.bitspersample - 1
        return Conversion(partial(np.subtract, top), page.dtype) if page.dtype.kind == "u" else None
    if kind == PHOTOMETRIC.PALETTE:
        colours = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        look_up = partial(np.take, colours.astype(np.uint8), axis=0)
        return Conversion(look_up, np.dtype(np.uint8), adds_colour=True)
    if kind == PHOTOMETRIC.YCBCR and page.compression in _JPEG and page.planarconfig == 1:
        return None
    if kind == PHOTOMETRIC.YCBCR and not page.is_subsampled and page.dtype.kind == "u":
        return Conversion(_from_ycbcr(page), page.dtype)
    what = _REFUSED.get(kind, getattr(kind, "name", f"photometric kind {kind}"))
    what = "subsampled YCbCr" if kind == PHOTOMETRIC.YCBCR else what
    raise HdrError(f"{name} is a TIFF in {what}, which is not read as a frame. Save it as RGB.")


def holds_channels(page: TiffPage) -> bool:
    """Whether a grey page has further samples that are not alpha."""
    alpha = {EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA} & set(page.extrasamples)
    return page.photometric == PHOTOMETRIC.MINISBLACK and page.samplesperpixel > 1 and not alpha


def _rationals(page: TiffPage, tag: str, default: tuple[float, ...]) -> Array:
    pairs = page.tags.valueof(tag)
    if not pairs or len(pairs) != 2 * len(default):
        return np.array(default)
    return np.array([number(pair) for pair in zip(pairs[::2], pairs[1::2])], float)


def _from_ycbcr(page: TiffPage) -> Callable[[Array], Array]:
    top, middle = 2**page.bitspersample - 1, 2 ** (page.bitspersample - 1)
    red, green, blue = _rationals(page, "YCbCrCoefficients", _LUMA)
    full_range = (0, top, middle, top, middle, top)
    zero, full = _rationals(page, "ReferenceBlackWhite", full_range).reshape(3, 2).T
    to_ycbcr = np.array([
        [red, green, blue],
        np.array([-red, -green, 1 - blue]) / (2 - 2 * blue),
        np.array([1 - red, -green, -blue]) / (2 - 2 * red),
    ])  # fmt: skip
    stretch = np.array([top, middle - 1, middle - 1]) / (full - zero)
    return partial(_mixed, zero, np.linalg.inv(to_ycbcr) * stretch, top)


def _mixed(zero: Array, matrix: Array, top: int, image: Array) -> Array:
    colour = (image[..., :3] - zero.astype(np.float32)) @ matrix.T.astype(np.float32)
    return np.rint(colour).clip(0, top).astype(image.dtype)
