"""Headers and pixels of single frames, in any format."""

from pathlib import Path

import numpy as np

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.types import Array
from . import heif, netpbm, opening, pictures, raw
from .header import UPRIGHT, Header, upright

SUFFIXES = pictures.SUFFIXES | netpbm.SUFFIXES | heif.SUFFIXES | opening.SUFFIXES | raw.SUFFIXES
_START = 4096  # bytes that are read to tell a file's format
_TIFF_BYTE_ORDERS = (b"II", b"MM")


def read_header(path: Path) -> Header:
    with reading(path):
        with path.open("rb") as file:
            start = file.read(_START)
        if not start:
            raise HdrError(f"{path.name} is empty. Copy it again from its source, or leave it out.")
        header = _header_by_format(path, start)
    limits.check_size(path.name, header.shape[0], header.shape[1], header.dtype.itemsize)
    return header


def _header_by_format(path: Path, start: bytes) -> Header:
    """RAW, FITS and microscopes' files go by their name, and all others by their content."""
    suffix = path.suffix.lower()
    if suffix in raw.SUFFIXES:
        return raw.read_header(path)
    if suffix in opening.SUFFIXES - opening.TIFF_SUFFIXES:
        return opening.read_header(path)
    if heif.is_heif(start):
        return heif.read_header(path, start)
    if start.startswith(_TIFF_BYTE_ORDERS):
        from . import tiff  # late, since tifffile is slow to import

        return tiff.read_header(path)
    if header := netpbm.read_header(path, start) or pictures.read_header(path, start):
        return header
    raise HdrError(
        f"{path.name} is not a JPEG, PNG, TIFF, HEIC, AVIF, PPM or BMP image. Leave it out."
    )


def read_pixels(header: Header, out: Array | None = None) -> Array:
    """Upright and without alpha. Grey goes into a colour `out` as three equal channels."""
    fits_as_stored = out is not None and header.orientation == UPRIGHT and out.shape == header.shape
    with reading(header.path):
        image = header.decode(out if fits_as_stored else None)
        if image is out:
            return image
        if image.ndim == 3:
            image = image[..., :3] if header.rgb else image[..., 0]
        image = upright(image, header.orientation)
        if out is None:
            return np.ascontiguousarray(image, header.dtype)
        out[...] = image[..., None] if image.ndim < out.ndim else image
        return out


def read_samples(header: Header) -> Array:
    """(row, column, sample): upright, with every sample that the file stores."""
    with reading(header.path):
        return upright(np.atleast_3d(header.decode(None)), header.orientation)


def read_image(path: Path) -> Array:
    """One ordinary picture, dark frame or flat field."""
    return read_pixels(read_header(path))
