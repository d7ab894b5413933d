"""HEIC and AVIF frames, which share one container."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import AvifImagePlugin

from ..core.extras import from_extra
from ..core.sensor import Sensor
from ..core.types import Array
from . import profiles
from .header import UPRIGHT, Header, exif_tags, orientation_in, shot_from_exif
from .values import Metadata

SUFFIXES = {".heic", ".heif", ".hif", ".avif"}
_BOXES = 1 << 16  # bytes, within which the boxes that describe the image lie
_BITS_BOX = re.compile(rb"pixi\0{4}.(?P<bits>.)", re.DOTALL)
_COLOUR_BOX = re.compile(rb"colrnclx\0(?P<primaries>.)\0(?P<transfer>.)", re.DOTALL)


def is_heif(start: bytes) -> bool:
    """A box begins with its length and its type. The first lists the file's brands."""
    return start[4:8] == b"ftyp"


def read_header(path: Path, start: bytes) -> Header:
    box_length = int.from_bytes(start[:4])
    brands = start[8:box_length]
    return _avif(path) if b"avif" in brands else _heic(path)


def _heic(path: Path) -> Header:
    """libheif turns the image upright itself, and stretches 10 or 12 bits to 16."""
    library = from_extra("pillow_heif", "heic", f"{path.name} is a HEIC file")
    image = library.open_heif(path, convert_hdr_to_8bit=False)
    width, height = image.size
    bands, _, depth = image.mode.partition(";")  # such as RGB, or RGBA;16
    codes = image.info.get("nclx_profile") or {}
    coded = profiles.from_cicp(
        codes.get("color_primaries", 0), codes.get("transfer_characteristics", 0)
    )

    def decode(_: Array | None) -> Array:
        return np.array(library.open_heif(path, convert_hdr_to_8bit=False))

    dtype = np.uint16 if depth else np.uint8
    header = _header(path, (height, width, len(bands)), dtype, decode, image.info, coded)
    return replace(header, orientation=UPRIGHT)


def _avif(path: Path) -> Header:
    """Pillow reads the header, but would decode to 8 bits. More are stretched to 16, as in HEIC."""
    with AvifImagePlugin.AvifImageFile(path) as image:
        width, height = image.size
        samples = len(image.mode)
        info = {str(key): value for key, value in image.info.items()}
    with path.open("rb") as file:
        boxes = file.read(_BOXES)
    depth = _BITS_BOX.search(boxes)
    bits = ord(depth["bits"]) if depth else 8
    coded = Sensor()
    if codes := _COLOUR_BOX.search(boxes):
        coded = profiles.from_cicp(ord(codes["primaries"]), ord(codes["transfer"]))

    def decode(_: Array | None) -> Array:
        image = imagecodecs.avif_decode(path.read_bytes(), index=0)
        if image.ndim == 2 and samples == 3:  # Pillow calls a grey image RGB
            image = image[..., None].repeat(3, 2)
        if bits == 8:
            return image
        return np.rint(image * (65535 / (2**bits - 1))).astype(np.uint16)

    dtype = np.uint8 if bits == 8 else np.uint16
    return _header(path, (height, width, samples), dtype, decode, info, coded)


def _header(
    path: Path,
    stored_shape: tuple[int, int, int],
    dtype: type[np.unsignedinteger],
    decode: Callable[[Array | None], Array],
    info: Metadata,
    coded: Sensor,
) -> Header:
    """`coded` is what the code points say of the colours. A profile comes before it."""
    height, width, samples = stored_shape
    tags = exif_tags(info.get("exif"))
    colour = profiles.from_icc(info["icc_profile"]) if info.get("icc_profile") else coded
    return Header(
        path,
        shape=(height, width, 3) if samples >= 3 else (height, width),
        dtype=np.dtype(dtype),
        decode=decode,
        shot=shot_from_exif(tags),
        orientation=orientation_in(tags),
        sensor=colour or Sensor(),
        samples=samples,
        unknown_profile=colour is None,
    )
