"""Radiance's pictures: three mantissas and a shared exponent (Ward 1991)."""

import re
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from ..core import limits
from ..core.colour import to_rec709
from ..core.errors import HdrError
from ..core.fisheye import Fisheye
from ..core.space import Space
from ..core.threads import CORES, in_parallel
from ..core.units import CANDELAS
from .rgbe_header import EFFICACY, header_lines, meaning_of
from .stored import Stored, fitted, from_record, record, warn

_SIZE = re.compile(rb"\n\r?\n([-+][XY]) +(\d{1,10}) +([-+][XY]) +(\d{1,10}) *\r?\n")
_HEADER = 1 << 20
_BAND = 64  # rows


def is_radiance(start: bytes) -> bool:
    """An Analyze or ENVI header has the same suffix."""
    return start.startswith(b"#?") or b"FORMAT=32-bit_rle" in start


def write(path: Path, stored: Stored) -> None:
    image = fitted(stored.data, "RGBE")
    if Fisheye.of_view(stored.view) and stored.unit != CANDELAS and stored.recipe:
        warn("This fisheye is not in cd/m², so evalglare's figures would be off. Calibrate it.")
    about = record(stored, "rgbe", grey=not stored.rgb, size=image.shape[:2])
    lines = header_lines(about, stored.view)
    to_watts = np.float32(1 / EFFICACY if stored.unit == CANDELAS else 1)

    def encode(top: int) -> bytes:
        band = image[top : top + _BAND]
        band = band if to_watts == 1 else band * to_watts
        band = np.ascontiguousarray(band if stored.rgb else band[..., None].repeat(3, 2))
        return (
            imagecodecs.rgbe_encode(band, header=True, rle=True)
            .split(b"\n\n", 1)[1]
            .split(b"\n", 1)[1]
        )

    with path.open("wb") as file:
        file.write("\n".join([*lines, "", "-Y {} +X {}\n".format(*image.shape[:2])]).encode())
        tops = range(0, len(image), _BAND)
        for first in range(0, len(tops), CORES):  # so that the whole file is never in memory
            file.writelines(in_parallel(encode, tops[first : first + CORES]))


def read(path: Path) -> Stored:
    with path.open("rb") as file:
        start = file.read(_HEADER)
        size = _SIZE.search(start)
        if not is_radiance(start[:4096]):
            raise HdrError(
                f"{path.name} is not a Radiance picture. Is it an Analyze or ENVI header?"
            )
        if not size or size[1][1] == size[3][1]:
            raise ValueError("it gives no size")
        lines, length = int(size[2]), int(size[4])
        limits.check_size(path.name, lines, length, 12)
        if lines * length > 16 * (path.stat().st_size - size.end()):  # the most that runs can save
            raise EOFError("it ends early")
        file.seek(size.end())
        plain = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % (lines, length)
        image = imagecodecs.rgbe_decode(plain + file.read())
    for band in np.array_split(image, -(-lines // _BAND)):  # to the middle of each mantissa's step
        top = np.maximum(np.maximum(band[..., :1], band[..., 1:2]), band[..., 2:])
        band += np.ldexp((top > 0).astype(np.float32), np.frexp(top)[1] - 9)
    signs = {axis[1:]: axis[:1] for axis in (size[1], size[3])}
    image = image.swapaxes(0, 1) if size[1].endswith(b"X") else image
    image = np.ascontiguousarray(
        image[:: -1 if signs[b"Y"] == b"+" else 1, :: -1 if signs[b"X"] == b"-" else 1]
    )

    meaning = meaning_of(start[: size.start()].decode("latin-1").replace("\r", ""), path)
    if not np.allclose(meaning.factor, 1):
        image *= meaning.factor.astype(np.float32)
    image, own = to_rec709(image, meaning.primaries), meaning.own
    fields: dict[str, Any] = {"unit": meaning.unit, "view": meaning.view}
    if tuple(own.get("size", image.shape[:2])) != image.shape[:2]:  # one of their tools resized it
        fields["space"] = Space()
    return from_record(image[..., 1].copy() if own.get("grey") else image, own, **fields)
