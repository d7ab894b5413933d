"""JPEG, PNG and BMP frames. Pillow reads their headers, and imagecodecs most of their pixels."""

import re
import warnings
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from PIL.BmpImagePlugin import BmpImageFile
from PIL.ImageFile import ImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

from ..core import jpeg
from ..core.sensor import Sensor
from ..core.types import Array
from . import profiles
from .header import Header, exif_tags, orientation_in, shot_from_exif
from .values import Metadata

SUFFIXES = {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".bmp"}
# By a file's first two bytes. They are used directly: our limits replace those of `Image.open`.
_READERS: dict[bytes, type[ImageFile]] = {
    jpeg.START_OF_IMAGE: JpegImageFile,
    b"\x89P": PngImageFile,
    b"BM": BmpImageFile,
}
# Where a PNG's first chunk has these, and what its colour types mean.
_PNG_BITS_AT = 24
_PNG_COLOUR_TYPE_AT = 25
_PNG_GREY_TYPES = (0, 4)
_PNG_SAMPLES_WITH_ALPHA = {4: 2, 6: 4}
_PNG_CODE_POINTS = re.compile(rb"\0\0\0\x04cICP(?P<primaries>.)(?P<transfer>.)", re.DOTALL)


def read_header(path: Path, start: bytes) -> Header | None:
    """None if `start` is not that of such a file."""
    reader = _READERS.get(start[:2])
    if reader is None:
        return None
    with reader(path) as image, warnings.catch_warnings(action="ignore"):
        info: Metadata = {str(key): value for key, value in image.info.items()}
        tags = exif_tags(info.get("exif"))
    colour = _colour_of(info, tags, start)

    if reader is PngImageFile:  # of which Pillow's mode does not tell the bits
        colour_type = start[_PNG_COLOUR_TYPE_AT]
        grey = colour_type in _PNG_GREY_TYPES
        deep = start[_PNG_BITS_AT] == 16
        samples = _PNG_SAMPLES_WITH_ALPHA.get(colour_type, 0)
        decode = partial(_decode_png, path)
    else:
        grey = image.mode in ("1", "L")
        deep = False
        samples = 0
        if reader is JpegImageFile and image.mode != "CMYK":
            decode = partial(_decode_jpeg, path)
        else:
            decode = partial(_decode_with_pillow, path, reader, "L" if grey else "RGB")

    return Header(
        path,
        shape=(image.height, image.width) if grey else (image.height, image.width, 3),
        dtype=np.dtype(np.uint16 if deep else np.uint8),
        decode=decode,
        shot=shot_from_exif(tags),
        orientation=orientation_in(tags),
        software=_software(info, tags),
        sensor=colour or Sensor(),
        samples=samples,
        unknown_profile=colour is None,
    )


def _decode_png(path: Path, _: Array | None) -> Array:
    return imagecodecs.png_decode(path.read_bytes())


def _decode_jpeg(path: Path, out: Array | None) -> Array:
    data = path.read_bytes()
    jpeg.check_is_whole(data)
    return imagecodecs.jpeg8_decode(data, out=out)


def _decode_with_pillow(path: Path, reader: type[ImageFile], mode: str, _: Array | None) -> Array:
    with reader(path) as image:
        return np.asarray(image.convert(mode))


def _software(info: Metadata, tags: Metadata) -> str:
    """From EXIF, a PNG's text or a JPEG's comment, which Pillow leaves as bytes."""
    remark = info.get("Software") or info.get("comment", "")
    if isinstance(remark, bytes):
        remark = remark.decode("latin-1")
    return str(tags.get("Software") or remark)


def _colour_of(info: Metadata, tags: Metadata, start: bytes) -> Sensor | None:
    """In PNG's order of precedence: code points, a profile, and then plain tags."""
    before_the_pixels = start.split(b"IDAT")[0]
    if codes := _PNG_CODE_POINTS.search(before_the_pixels):
        return profiles.from_cicp(ord(codes["primaries"]), ord(codes["transfer"]))
    if info.get("icc_profile"):
        return profiles.from_icc(info["icc_profile"])
    if "chromaticity" in info and "srgb" not in info and all(info["chromaticity"]):
        white = info["chromaticity"][:2]
        primaries = info["chromaticity"][2:]
        return profiles.from_primaries((*primaries, *white))
    return profiles.from_exif(tags)
