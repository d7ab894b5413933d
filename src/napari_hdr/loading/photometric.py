"""From a TIFF's stored samples to grey or RGB (TIFF 6.0, sections 3 to 6 and 21)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TiffPage

from ..core.errors import HdrError
from ..core.types import Array
from .values import number

_AS_STORED = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)  # whose decoder gives RGB by itself
_REFUSED = {
    PHOTOMETRIC.SEPARATED: "CMYK",
    PHOTOMETRIC.YCBCR: "subsampled YCbCr",
    PHOTOMETRIC.CIELAB: "CIELAB",
    PHOTOMETRIC.ICCLAB: "CIELAB",
    PHOTOMETRIC.ITULAB: "CIELAB",
    PHOTOMETRIC.LOGL: "LogL radiance",
    PHOTOMETRIC.LOGLUV: "LogLuv radiance",
}
_LUMA = (0.299, 0.587, 0.114)  # the default of YCbCrCoefficients, from ITU-R BT.601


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
        return _from_inverted(page) if page.dtype.kind == "u" else None
    if kind == PHOTOMETRIC.PALETTE:
        return _from_palette(page)
    if kind == PHOTOMETRIC.YCBCR:
        if page.compression in _JPEG and page.planarconfig == PLANARCONFIG.CONTIG:
            return None
        if not page.is_subsampled and page.dtype.kind == "u":
            return _from_ycbcr(page)
    what = _REFUSED.get(kind) or getattr(kind, "name", f"photometric kind {kind}")
    raise HdrError(f"{name} is a TIFF in {what}, which is not read as a frame. Save it as RGB.")


def holds_channels(page: TiffPage) -> bool:
    """Whether a grey page has further samples that are not alpha."""
    alpha = {EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA} & set(page.extrasamples)
    return page.photometric == PHOTOMETRIC.MINISBLACK and page.samplesperpixel > 1 and not alpha


def _from_inverted(page: TiffPage) -> Conversion:
    top = 2**page.bitspersample - 1
    return Conversion(partial(np.subtract, top), page.dtype)


def _from_palette(page: TiffPage) -> Conversion:
    """The standard's palette has 16 bits. Some programs fill in only the lower 8."""
    colours = page.colormap.T
    if colours.max() > 255:
        colours = colours >> 8
    look_up = partial(np.take, colours.astype(np.uint8), axis=0)
    return Conversion(look_up, np.dtype(np.uint8), adds_colour=True)


def _from_ycbcr(page: TiffPage) -> Conversion:
    """Y is a weighted sum of R, G and B. Cb and Cr are B − Y and R − Y, scaled to ±½."""
    red, green, blue = _rationals(page, "YCbCrCoefficients", _LUMA)
    luma = np.array([red, green, blue])
    blue_difference = np.array([-red, -green, 1 - blue]) / (2 - 2 * blue)
    red_difference = np.array([1 - red, -green, -blue]) / (2 - 2 * red)
    to_rgb = np.linalg.inv([luma, blue_difference, red_difference])

    # The codes at which Y, Cb and Cr are zero and full. Video leaves room beyond both.
    top = 2**page.bitspersample - 1
    middle = 2 ** (page.bitspersample - 1)
    no_room = (0, top, middle, top, middle, top)
    zero, full = _rationals(page, "ReferenceBlackWhite", no_room).reshape(3, 2).T
    stretch = np.array([top, middle - 1, middle - 1]) / (full - zero)
    return Conversion(partial(_mixed, zero, to_rgb * stretch, top), page.dtype)


def _rationals(page: TiffPage, tag: str, default: tuple[float, ...]) -> Array:
    """tifffile gives numerators and denominators in turn."""
    parts = page.tags.valueof(tag)
    if not parts or len(parts) != 2 * len(default):
        return np.array(default)
    return np.array([number(pair) for pair in zip(parts[::2], parts[1::2])], float)


def _mixed(zero: Array, matrix: Array, top: int, image: Array) -> Array:
    colour = (image[..., :3] - zero.astype(np.float32)) @ matrix.T.astype(np.float32)
    return np.rint(colour).clip(0, top).astype(image.dtype)
