"""Ordinary pictures, tagged as sRGB."""

import struct
import zlib
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Literal

import imagecodecs
import numpy as np

from ..core.errors import HdrError
from ..core.files import SOFTWARE
from ..core.kernels import f32, kernel
from ..core.planes import is_huge
from ..core.settings import About
from ..core.threads import over_rows
from ..core.types import Array
from .axes import pixels_per_metre, resolution_tags
from .stored import Stored, record

Quality = Annotated[int, About("The JPEG's quality.", 1, 100, True)]
_JPEG_SIDE = 65500
_START_OF_SCAN = 0xDA


@cache
def _profile() -> bytes:
    return imagecodecs.cms_profile("srgb")


def quantised(image: Array, bits: int = 8) -> Array:
    dtype = np.dtype(np.uint8 if bits == 8 else np.uint16)
    if image.dtype == dtype:
        return np.ascontiguousarray(image)
    top = 2**bits - 1
    scale = np.float32(top / (np.iinfo(image.dtype).max if image.dtype.kind == "u" else 1))
    rows, out = (
        np.ascontiguousarray(image, np.float32).reshape(len(image), -1),
        np.empty(image.shape, dtype),
    )
    over_rows(_quantise, len(out), rows, scale, f32(top), out.reshape(rows.shape))
    return out


@kernel
def _quantise(top: int, bottom: int, rows: Array, scale: float, most: float, out: Array) -> None:
    for y in range(top, bottom):
        row, line = rows[y], out[y]
        for x in range(len(row)):
            line[x] = np.int32(min(row[x] * scale + f32(0.5), most) if row[x] > 0 else f32(0))


def segment(marker: int, content: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def segments_of(jpeg: bytes) -> Iterator[tuple[int, bytes]]:
    """The content of each that comes before the pixels, and where it starts."""
    at = 2
    while at + 4 < len(jpeg) and jpeg[at] == 0xFF and jpeg[at + 1] != _START_OF_SCAN:
        end = at + 2 + int.from_bytes(jpeg[at + 2 : at + 4])
        yield at + 4, jpeg[at + 4 : end]
        at = end


def with_segments(jpeg: bytes, *segments: bytes) -> bytes:
    """Put them after the JFIF or EXIF segment, which must stay first."""
    at = 4 + int.from_bytes(jpeg[4:6]) if jpeg[3] in (0xE0, 0xE1) else 2
    return b"".join([jpeg[:at], *segments, jpeg[at:]])


def jpeg_bytes(image: Array, quality: int, comment: str = "") -> bytes:
    if max(image.shape[:2]) > _JPEG_SIDE:
        raise HdrError(f"A JPEG holds at most {_JPEG_SIDE:,} pixels on a side. Use TIFF.")
    jpeg = imagecodecs.jpeg8_encode(image, quality, subsampling="444" if quality >= 90 else "420")
    profile = [segment(0xE2, b"ICC_PROFILE\0\1\1" + _profile())] if image.ndim == 3 else []
    return with_segments(jpeg, *profile, segment(0xFE, f"{SOFTWARE} {comment}".encode()[:60_000]))


def _chunk(kind: bytes, content: bytes) -> bytes:
    return (
        struct.pack(">I", len(content))
        + kind
        + content
        + struct.pack(">I", zlib.crc32(kind + content))
    )


def write(
    path: Path,
    stored: Stored,
    *,
    bits: Annotated[
        Literal[8, 16], About("Bits for each channel, for PNG and TIFF.", common=True)
    ] = 8,
    quality: Quality = 95,
) -> None:
    suffix, text = path.suffix.lower(), record(stored, "picture")
    if suffix in (".jpg", ".jpeg"):
        if bits != 8:
            raise HdrError("A JPEG has 8 bits. For 16, write a PNG or a TIFF.")
        path.write_bytes(jpeg_bytes(quantised(stored.data), quality, text))
    elif suffix == ".png":
        png = imagecodecs.png_encode(quantised(stored.data, bits), level=3)
        tags = _chunk(b"sRGB", b"\0") + _chunk(b"tEXt", b"Software\0" + SOFTWARE.encode())
        if density := pixels_per_metre(stored.space):
            tags += _chunk(b"pHYs", struct.pack(">IIB", *map(round, density), 1))
        path.write_bytes(png[:33] + tags + _chunk(b"tEXt", b"Comment\0" + text.encode()) + png[33:])
    else:
        _write_tiff(path, stored, bits)


def _write_tiff(path: Path, stored: Stored, bits: int) -> None:
    """A stack's steps and the channels' names need OME's metadata, and a huge plane its tiles."""
    import tifffile

    from .ome_tiff import write_images

    data, space, profile = stored.data, stored.space, _profile() if stored.rgb else None
    has_steps = data.ndim > 2 + stored.rgb and any(space.units)
    if space.channels or has_steps or is_huge(data, stored.rgb):
        encode = partial(quantised, bits=bits)
        write_images(path, stored, {"picture": data}, "picture", encode, iccprofile=profile)
        return
    stack = data.reshape(-1, *data.shape[data.ndim - 2 - stored.rgb :])
    tifffile.imwrite(
        path,
        (quantised(np.asarray(plane), bits) for plane in stack),
        shape=data.shape,
        dtype=f"u{bits // 8}",
        photometric="rgb" if stored.rgb else "minisblack",
        iccprofile=profile,
        description=record(stored, "picture"),
        software=SOFTWARE,
        bigtiff=data.size * bits > 2**34,
        **resolution_tags(space),
    )
