"""Ultra HDR: a JPEG with a gain map, which phones and browsers show in HDR."""

from pathlib import Path

import imagecodecs
import numpy as np

from ..core import jpeg
from ..core.colour import luminance, transform
from ..core.errors import HdrError
from ..core.files import SOFTWARE
from ..core.planes import thinned, with_channels
from ..core.types import Array
from ..loading import profiles
from ..loading.header import exif_tags, orientation_in, upright
from .gain_map import split, with_metadata
from .losses import fitted, warn, warn_if_coarse
from .pictures import Quality
from .stored import Stored, from_record, parse_record, record

_PEAK = 10_000 / 203  # the format's brightest value, over an ordinary picture's white
_SHORTEST_SIDE = 8
_LONGEST_SIDE = 8192
# Chosen by eye, as shares of an ordinary picture's white and as a percentile.
_MEDIAN_SHOWN_AS = 0.5
_COARSE_BELOW = 0.01
_HIGHLIGHTS = 99.5
_COMMENT = f"{SOFTWARE} ".encode()  # which our record follows


def has_gain_map(data: bytes) -> bool:
    return b"hdrgm" in data or b"urn:iso:std:iso:ts:21496" in data


def write(path: Path, stored: Stored, *, quality: Quality = 95) -> None:
    image = fitted(stored.data, "Ultra HDR")
    if not all(_SHORTEST_SIDE <= side <= _LONGEST_SIDE for side in image.shape[:2]):
        raise HdrError(
            f"Ultra HDR holds {_SHORTEST_SIDE} to {_LONGEST_SIDE} pixels on a side. "
            "Resize the image."
        )
    white = _white_of(image)
    colour = with_channels(image, stored.rgb) / np.float32(white)
    if over := np.count_nonzero(colour > _PEAK):
        warn(
            f"{over:,} values are above the range of Ultra HDR, and are clipped. 'exr' keeps them."
        )
    warn_if_coarse(colour, _COARSE_BELOW, "Ultra HDR")
    rgba = np.ones((*image.shape[:2], 4), np.float16)
    rgba[..., :3] = colour.clip(0, _PEAK)
    codec = imagecodecs.ULTRAHDR
    file = imagecodecs.ultrahdr_encode(
        rgba, quality, scale=1, gamut=codec.CG.BT_709, transfer=codec.CT.LINEAR
    )
    text = record(stored, "ultrahdr", scale=white, grey=not stored.rgb)
    path.write_bytes(with_metadata(file, jpeg.segment(jpeg.COMMENT, _COMMENT + text.encode())))


def _white_of(image: Array) -> float:
    """It is a format for viewing, so the scene is exposed for that, with room for highlights."""
    grey = luminance(thinned(image))
    lit = grey[grey > 0]
    if not lit.size:
        return 1.0
    return float(max(np.median(lit) / _MEDIAN_SHOWN_AS, np.percentile(lit, _HIGHLIGHTS) / _PEAK))


def read(path: Path, data: bytes) -> Stored:
    picture, gain_map = split(data)
    own = parse_record(_record_in(picture), path)
    image = imagecodecs.ultrahdr_decode(data)[..., :3].astype(np.float32)
    # The decoder answers in the gain map's primaries if it has any, and else in the picture's.
    profile = jpeg.content_named(gain_map, jpeg.ICC) or jpeg.content_named(picture, jpeg.ICC)
    colour = profiles.from_icc(profile) if profile else None
    if colour is not None and colour.matrix is not None:
        image = transform(image, colour.matrix)
    tags = exif_tags(jpeg.content_named(picture, jpeg.EXIF))
    image = upright(image, orientation_in(tags))
    image = np.multiply(image, np.float32(own.get("scale", 1)), order="C")
    return from_record(luminance(image) if own.get("grey") else image, own)


def _record_in(picture: bytes) -> str:
    for segment in jpeg.segments_of(picture):
        if segment.content.startswith(_COMMENT + b"{"):
            return segment.content.removeprefix(_COMMENT).decode()
    return ""
