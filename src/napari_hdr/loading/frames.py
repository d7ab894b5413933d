"""Headers and pixels of ordinary image files. The content decides the format, not the name."""

import re
import warnings
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin, JpegImagePlugin, PngImagePlugin

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.sensor import Sensor
from ..core.types import Array
from . import heif, opening, profiles, raw
from .header import Header, exif_tags, orientation_in, shot_from_exif, upright

SUFFIXES = {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".bmp", ".ppm", ".pgm", ".pnm"}
SUFFIXES |= heif.SUFFIXES | opening.SUFFIXES | raw.SUFFIXES
_PNG_SAMPLES = {4: 2, 6: 4}  # of the colour types with alpha
_NETPBM = re.compile(rb"P([2356])" + rb"(?:\s|#[^\n]*\n)+(\d{1,10})" * 3 + rb"\s")


def read_header(path: Path) -> Header:
    with reading(path):
        with path.open("rb") as file:
            start = file.read(4096)
        if not start:
            raise HdrError(f"{path.name} is empty. Copy it again from its source, or leave it out.")
        if path.suffix.lower() in raw.SUFFIXES:
            header = raw.read_header(path)
        elif path.suffix.lower() in opening.SUFFIXES - opening.TIFF_SUFFIXES:
            header = opening.read_header(path)
        elif heif.is_heif(start):
            header = heif.read_header(path, start)
        elif start[:2] in (b"II", b"MM"):
            from .tiff import read_header as tiff_header

            header = tiff_header(path)
        elif match := _NETPBM.match(start):
            header = _netpbm(path, match)
        else:
            header = _pillow(path, start)
    limits.check_size(path.name, header.shape[0], header.shape[1], header.dtype.itemsize)
    return header


def read_pixels(header: Header, out: Array | None = None) -> Array:
    """Upright and without alpha. Grey goes into a colour `out` as three equal channels."""
    direct = out is not None and header.orientation == 1 and out.shape == header.shape
    with reading(header.path):
        image = header.decode(out if direct else None)
        if image is out:
            return image
        if image.ndim == 3:
            image = image[..., :3] if len(header.shape) == 3 else image[..., 0]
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


def _pillow(path: Path, start: bytes) -> Header:
    """Pillow's classes are used directly, since our limits replace those of `Image.open`."""
    kinds: dict[bytes, Any] = {
        b"\xff\xd8": JpegImagePlugin.JpegImageFile,
        b"\x89P": PngImagePlugin.PngImageFile,
        b"BM": BmpImagePlugin.BmpImageFile,
    }
    if start[:2] not in kinds:
        raise HdrError(
            f"{path.name} is not a JPEG, PNG, TIFF, HEIC, AVIF, PPM or BMP image. Leave it out."
        )
    with kinds[start[:2]](path) as image, warnings.catch_warnings(action="ignore"):
        kind, mode, (width, height) = image.format, image.mode, image.size
        info, tags = image.info, exif_tags(image.info.get("exif"))
    software = info.get("Software") or info.get("comment", "")  # a JPEG's comment is bytes
    software = software.decode("latin-1") if isinstance(software, bytes) else software
    colour = _colour_of(info, tags, start)
    deep = kind == "PNG" and start[24] == 16
    grey = start[25] in (0, 4) if kind == "PNG" else mode in ("1", "L")

    def decode(out: Array | None) -> Array:
        if kind == "BMP" or mode == "CMYK":
            with kinds[start[:2]](path) as image:
                return np.asarray(image.convert("L" if grey else "RGB"))
        data = path.read_bytes()
        if kind == "PNG":
            return imagecodecs.png_decode(data)
        check_jpeg_is_whole(data)
        return imagecodecs.jpeg8_decode(data, out=out)

    return Header(
        path,
        (height, width) if grey else (height, width, 3),
        np.dtype(np.uint16 if deep else np.uint8),
        decode,
        shot_from_exif(tags),
        orientation_in(tags),
        str(tags.get("Software") or software),
        sensor=colour or Sensor(),
        samples=_PNG_SAMPLES.get(start[25], 0) if kind == "PNG" else 0,
        unknown_profile=colour is None,
    )


def check_jpeg_is_whole(data: bytes) -> None:
    """The decoder would fill the missing part with grey, and say nothing."""
    at = 2
    while at + 4 < len(data) and data[at] == 0xFF and data[at + 1] != 0xDA:
        at += 1 if data[at + 1] == 0xFF else 2 + int.from_bytes(data[at + 2 : at + 4])
    if data.rfind(b"\xff\xd9", at) < 0:
        raise EOFError("it ends early")


def _colour_of(info: dict[Any, Any], tags: dict[str, Any], start: bytes) -> Sensor | None:
    """In PNG's order of precedence: code points, a profile, and then plain tags."""
    if codes := re.search(rb"\0\0\0\x04cICP(.)(.)", start.split(b"IDAT")[0], re.S):
        return profiles.from_cicp(codes[1][0], codes[2][0])
    if info.get("icc_profile"):
        return profiles.from_icc(info["icc_profile"])
    if "chromaticity" in info and "srgb" not in info and all(info["chromaticity"]):
        white, primaries = info["chromaticity"][:2], info["chromaticity"][2:]
        return profiles.from_primaries((*primaries, *white))
    return profiles.from_exif(tags)


def _netpbm(path: Path, match: re.Match[bytes]) -> Header:
    """Pillow would reduce 16-bit colour to 8 bits, and stretch 12 bits to 16."""
    kind, width, height, top = map(int, match.groups())
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    dtype = np.dtype(np.uint8 if top < 256 else np.uint16)

    def decode(_: Array | None) -> Array:
        body = path.read_bytes()[match.end() :]
        if kind < 5:
            return np.array(re.sub(rb"#.*", b"", body).split(), dtype).reshape(shape)
        return np.frombuffer(body, dtype.newbyteorder(">"), int(np.prod(shape))).reshape(shape)

    return Header(path, shape, dtype, decode, sensor=Sensor(white=top if top < 255 else None))
