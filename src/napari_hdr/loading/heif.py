"""HEIC and AVIF frames, which share one container."""

import re
from collections.abc import Callable
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import AvifImagePlugin

from ..core.extras import from_extra
from ..core.sensor import Sensor
from ..core.types import Array
from . import profiles
from .header import Header, exif_tags, orientation_in, shot_from_exif

SUFFIXES = {".heic", ".heif", ".hif", ".avif"}
_BOXES = 1 << 16  # bytes, within which the boxes that describe the image lie


def is_heif(start: bytes) -> bool:
    return start[4:8] == b"ftyp"


def read_header(path: Path, start: bytes) -> Header:
    brands = start[8 : int.from_bytes(start[:4])]
    return _avif(path) if b"avif" in brands else _heic(path)


def _heic(path: Path) -> Header:
    """libheif turns the image upright itself, and stretches 10 or 12 bits to 16."""
    library = from_extra("pillow_heif", "heic", f"{path.name} is a HEIC file")
    image = library.open_heif(path, convert_hdr_to_8bit=False)
    (width, height), samples = image.size, len(image.mode.split(";")[0])
    codes = image.info.get("nclx_profile") or {}
    primaries, curve = codes.get("color_primaries", 0), codes.get("transfer_characteristics", 0)
    tagged = profiles.from_cicp(primaries, curve)
    return _header(
        path,
        (height, width, samples),
        np.uint16 if ";" in image.mode else np.uint8,
        lambda _: np.array(library.open_heif(path, convert_hdr_to_8bit=False)),
        image.info,
        tagged,
        turned=True,
    )


def _avif(path: Path) -> Header:
    """Pillow reads the header, but would decode to 8 bits."""
    with AvifImagePlugin.AvifImageFile(path) as image:
        (width, height), info, samples = image.size, image.info, len(image.mode)
    with path.open("rb") as file:
        boxes = file.read(_BOXES)
    depth = re.search(rb"pixi\0{4}.(.)", boxes, re.S)
    bits = depth[1][0] if depth else 8
    codes = re.search(rb"colrnclx\0(.)\0(.)", boxes, re.S)
    tagged = profiles.from_cicp(codes[1][0], codes[2][0]) if codes else Sensor()

    def decode(_: Array | None) -> Array:
        image = imagecodecs.avif_decode(path.read_bytes(), index=0)
        if image.ndim == 2 and samples == 3:
            image = image[..., None].repeat(3, 2)
        return image if bits == 8 else np.rint(image * (65535 / (2**bits - 1))).astype(np.uint16)

    dtype = np.uint8 if bits == 8 else np.uint16
    return _header(path, (height, width, samples), dtype, decode, info, tagged, turned=False)


def _header(
    path: Path,
    shape: tuple[int, int, int],
    dtype: type,
    decode: Callable[[Array | None], Array],
    info: dict,
    tagged: Sensor,
    turned: bool,
) -> Header:
    tags = exif_tags(info.get("exif"))
    colour = profiles.from_icc(info["icc_profile"]) if info.get("icc_profile") else tagged
    return Header(
        path,
        (*shape[:2], 3) if shape[2] >= 3 else shape[:2],
        np.dtype(dtype),
        decode,
        shot_from_exif(tags),
        1 if turned else orientation_in(tags),
        sensor=colour or Sensor(),
        samples=shape[2],
        unknown_profile=colour is None,
    )
