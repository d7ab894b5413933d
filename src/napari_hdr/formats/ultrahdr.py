"""Ultra HDR: a JPEG with a gain map, which phones and browsers show in HDR."""

import re
import struct
from pathlib import Path

import imagecodecs
import numpy as np

from ..core.colour import luminance, to_rec709
from ..core.errors import HdrError
from ..core.files import SOFTWARE
from ..core.planes import thinned
from .pictures import Quality, segment, with_segments
from .stored import Stored, fitted, from_record, parse_record, record, warn, warn_if_coarse

_PEAK = 10_000 / 203  # the format's brightest value, over an ordinary picture's white
_SIDES = (8, 8192)
_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, 0.3127, 0.3290)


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
    # The index of the file's two pictures holds the first one's length, which grows.
    index = jpeg.index(b"MPF\0") + 4
    order = ">I" if jpeg[index : index + 2] == b"MM" else "<I"
    entry = jpeg.index(struct.pack(order[0] + "HH", 0xB002, 7), index)
    at = index + struct.unpack_from(order, jpeg, entry + 8)[0] + 4
    length = struct.pack(order, struct.unpack_from(order, jpeg, at)[0] + len(comment))
    path.write_bytes(with_segments(jpeg[:at] + length + jpeg[at + 4 :], comment))


def read(path: Path, data: bytes) -> Stored:
    ours = re.search(rb"\xff\xfe(..)" + SOFTWARE.encode() + rb" \{", data[: 1 << 17], re.S)
    text = (
        data[ours.end() - 1 : ours.start() + 2 + int.from_bytes(ours[1])].decode() if ours else ""
    )
    own = parse_record(text, path)
    image = imagecodecs.ultrahdr_decode(data)[..., :3].astype(np.float32)
    if not own and "Display P3".encode("utf-16-be") in data[: 1 << 17]:
        image = to_rec709(image, _P3)
    image *= np.float32(own.get("scale", 1))
    return from_record(luminance(image) if own.get("grey") else image, own)
