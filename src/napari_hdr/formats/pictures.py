"""Ordinary pictures, tagged as sRGB."""

import struct
import zlib
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Literal

import imagecodecs
import numpy as np

from ..core import jpeg
from ..core.errors import HdrError
from ..core.files import SOFTWARE
from ..core.kernels import f32, kernel
from ..core.planes import is_huge, plane_shape
from ..core.settings import About
from ..core.threads import over_rows
from ..core.types import Array
from .axes import pixels_per_metre, resolution_tags
from .stored import Stored, record

Quality = Annotated[int, About("The JPEG's quality.", 1, 100, True)]
_JPEG_SIDE = 65500  # the most that libjpeg takes
_FULL_CHROMA_FROM = 90  # a quality; chosen by eye
_LONGEST_COMMENT = 60_000  # bytes, which fit in one segment
_PNG_EFFORT = 3  # of zlib's 9, for speed
_PNG_HEADER = 33  # bytes: the signature, and the chunk that must come first
_PERCEPTUAL = b"\0"  # the rendering intent in PNG's sRGB chunk
_METRE = 1  # the unit in its pHYs chunk
_BIG_FROM = 2**34  # bits; half of what a classic TIFF can address


@cache
def _profile() -> bytes:
    return imagecodecs.cms_profile("srgb")


def quantised(image: Array, bits: int = 8) -> Array:
    """Rounded to whole numbers of so many bits. NaN is black."""
    dtype = np.dtype(np.uint8 if bits == 8 else np.uint16)
    if image.dtype == dtype:
        return np.ascontiguousarray(image)
    top_code = 2**bits - 1
    white = np.iinfo(image.dtype).max if image.dtype.kind == "u" else 1
    rows = np.ascontiguousarray(image, np.float32).reshape(len(image), -1)
    out = np.empty(rows.shape, dtype)
    over_rows(_quantise, len(rows), rows, f32(top_code / white), f32(top_code), out)
    return out.reshape(image.shape)


@kernel
def _quantise(top: int, bottom: int, rows: Array, scale: float, most: float, out: Array) -> None:
    for y in range(top, bottom):
        row, line = rows[y], out[y]
        for x in range(len(row)):
            line[x] = np.int32(min(row[x] * scale + f32(0.5), most) if row[x] > 0 else f32(0))


def jpeg_bytes(image: Array, quality: int, comment: str = "") -> bytes:
    if max(image.shape[:2]) > _JPEG_SIDE:
        raise HdrError(f"A JPEG holds at most {_JPEG_SIDE:,} pixels on a side. Use TIFF.")
    subsampling = "444" if quality >= _FULL_CHROMA_FROM else "420"
    plain = imagecodecs.jpeg8_encode(image, quality, subsampling=subsampling)
    segments = []
    if image.ndim == 3:
        segments.append(jpeg.segment(jpeg.APP2, jpeg.ICC + _profile()))
    text = f"{SOFTWARE} {comment}".encode()[:_LONGEST_COMMENT]
    segments.append(jpeg.segment(jpeg.COMMENT, text))
    return jpeg.with_segments(plain, *segments)


def write(
    path: Path,
    stored: Stored,
    *,
    bits: Annotated[
        Literal[8, 16], About("Bits for each channel, for PNG and TIFF.", common=True)
    ] = 8,
    quality: Quality = 95,
) -> None:
    suffix = path.suffix.lower()
    if suffix in (".jpg", ".jpeg"):
        if bits != 8:
            raise HdrError("A JPEG has 8 bits. For 16, write a PNG or a TIFF.")
        path.write_bytes(jpeg_bytes(quantised(stored.data), quality, record(stored, "picture")))
    elif suffix == ".png":
        path.write_bytes(_png_bytes(stored, bits))
    else:
        _write_tiff(path, stored, bits)


def _png_bytes(stored: Stored, bits: int) -> bytes:
    plain = imagecodecs.png_encode(quantised(stored.data, bits), level=_PNG_EFFORT)
    chunks = [_chunk(b"sRGB", _PERCEPTUAL), _chunk(b"tEXt", b"Software\0" + SOFTWARE.encode())]
    if density := pixels_per_metre(stored.space):
        resolution = struct.pack(">IIB", round(density.across), round(density.down), _METRE)
        chunks.append(_chunk(b"pHYs", resolution))
    chunks.append(_chunk(b"tEXt", b"Comment\0" + record(stored, "picture").encode()))
    return b"".join([plain[:_PNG_HEADER], *chunks, plain[_PNG_HEADER:]])


def _chunk(kind: bytes, content: bytes) -> bytes:
    length = struct.pack(">I", len(content))
    checksum = struct.pack(">I", zlib.crc32(kind + content))
    return length + kind + content + checksum


def _write_tiff(path: Path, stored: Stored, bits: int) -> None:
    """A stack's steps and the channels' names need OME's metadata, and a huge plane its tiles."""
    import tifffile

    from .ome_tiff import write_images

    data = stored.data
    profile = _profile() if stored.rgb else None
    has_steps = stored.is_stack and any(stored.space.units)
    if stored.space.channels or has_steps or is_huge(data, stored.rgb):
        encode = partial(quantised, bits=bits)
        write_images(path, stored, {"picture": data}, "picture", encode, iccprofile=profile)
        return
    planes = data.reshape(-1, *plane_shape(data, stored.rgb))
    tifffile.imwrite(
        path,
        (quantised(np.asarray(plane), bits) for plane in planes),
        shape=data.shape,
        dtype=f"u{bits // 8}",
        photometric="rgb" if stored.rgb else "minisblack",
        iccprofile=profile,
        description=record(stored, "picture"),
        software=SOFTWARE,
        bigtiff=data.size * bits > _BIG_FROM,
        **resolution_tags(stored.space),
    )
