"""Ultra HDR: a JPEG with a gain map, which phones and browsers show in HDR."""

from pathlib import Path

import imagecodecs
import numpy as np

from ..core.colour import luminance, transform
from ..core.errors import HdrError
from ..core.files import SOFTWARE
from ..core.planes import thinned
from ..loading import profiles
from ..loading.header import exif_tags, orientation_in, upright
from .gain_map import split, with_metadata
from .pictures import Quality, segment, segments_of
from .stored import Stored, fitted, from_record, parse_record, record, warn, warn_if_coarse

_PEAK = 10_000 / 203  # the format's brightest value, over an ordinary picture's white
_SIDES = (8, 8192)
_ICC, _EXIF = b"ICC_PROFILE\0\1\1", b"Exif\0\0"


def has_gain_map(data: bytes) -> bool:
    return b"hdrgm" in data or b"urn:iso:std:iso:ts:21496" in data


def write(path: Path, stored: Stored, *, quality: Quality = 95) -> None:
    image = fitted(stored.data, "Ultra HDR")
    if not _SIDES[0] <= min(image.shape[:2]) <= max(image.shape[:2]) <= _SIDES[1]:
        raise HdrError(
            f"Ultra HDR holds {_SIDES[0]} to {_SIDES[1]} pixels on a side. Resize the image."
        )
    grey = luminance(thinned(image), stored.rgb)
    lit = grey[grey > 0]
    # It is a format for viewing, so the scene is exposed for that, with room for most highlights.
    scale = float(max(np.median(lit) / 0.5, np.percentile(lit, 99.5) / _PEAK)) if lit.size else 1.0
    colour = (image if stored.rgb else image[..., None]) / np.float32(scale)
    if over := np.count_nonzero(colour > _PEAK):
        warn(
            f"{over:,} values are above the range of Ultra HDR, and are clipped. 'exr' keeps them."
        )
    warn_if_coarse(colour, 0.01, "Ultra HDR")
    rgba = np.ones((*image.shape[:2], 4), np.float16)
    rgba[..., :3] = colour.clip(0, _PEAK)
    codec = imagecodecs.ULTRAHDR
    jpeg = imagecodecs.ultrahdr_encode(
        rgba, quality, scale=1, gamut=codec.CG.BT_709, transfer=codec.CT.LINEAR
    )
    text = record(stored, "ultrahdr", scale=scale, grey=not stored.rgb)
    comment = segment(0xFE, f"{SOFTWARE} {text}".encode())
    path.write_bytes(with_metadata(jpeg, comment))


def read(path: Path, data: bytes) -> Stored:
    picture, gain_map = split(data)
    start = SOFTWARE.encode() + b" "
    ours = next((c for _, c in segments_of(picture) if c.startswith(start + b"{")), b"")
    own = parse_record(ours.removeprefix(start).decode(), path)
    image = imagecodecs.ultrahdr_decode(data)[..., :3].astype(np.float32)
    # The decoder answers in the gain map's primaries if it has any, and else in the picture's.
    profile = _content(gain_map, _ICC) or _content(picture, _ICC)
    colour = profiles.from_icc(profile) if profile else None
    if colour is not None and colour.matrix is not None:
        image = transform(image, colour.matrix)
    image = upright(image, orientation_in(exif_tags(_content(picture, _EXIF))))
    image = np.multiply(image, np.float32(own.get("scale", 1)), order="C")
    return from_record(luminance(image) if own.get("grey") else image, own)


def _content(jpeg: bytes, name: bytes) -> bytes:
    return next((c.removeprefix(name) for _, c in segments_of(jpeg) if c.startswith(name)), b"")
