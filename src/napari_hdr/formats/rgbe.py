"""Radiance's pictures: three mantissas and a shared exponent (Ward 1991)."""

import re
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np

from ..core import limits
from ..core.colour import to_rec709
from ..core.errors import HdrError
from ..core.fisheye import Fisheye
from ..core.space import Space
from ..core.threads import CORES, in_parallel
from ..core.types import Array
from ..core.units import CANDELAS
from .losses import fitted, warn
from .rgbe_header import EFFICACY, header_lines, meaning_of
from .stored import BYTES_PER_PIXEL, Stored, from_record, record

# After the header's empty line: the axis from scan line to scan line, and that along each.
# The usual order, from the top left, is "-Y height +X width".
_SIZE = re.compile(
    rb"\n\r?\n(?P<outer>[-+][XY]) +(?P<lines>\d{1,10})"
    rb" +(?P<inner>[-+][XY]) +(?P<length>\d{1,10}) *\r?\n"
)
_LONGEST_HEADER = 1 << 20  # bytes
_NAMED_WITHIN = 4096  # bytes, in which a header has to show that it is Radiance's
_MOST_PIXELS_PER_BYTE = 16  # a run of 127 pixels takes two bytes for each of their four
_MANTISSA_BITS = 8
_BAND = 64  # rows


def is_radiance(start: bytes) -> bool:
    """An Analyze or ENVI header has the same suffix."""
    return start.startswith(b"#?") or b"FORMAT=32-bit_rle" in start


def write(path: Path, stored: Stored) -> None:
    image = fitted(stored.data, "RGBE")
    height, width = image.shape[:2]
    if Fisheye.of_view(stored.view) and stored.unit != CANDELAS and stored.recipe:
        warn("This fisheye is not in cd/m², so evalglare's figures would be off. Calibrate it.")
    about = record(stored, "rgbe", grey=not stored.rgb, size=(height, width))
    header = "\n".join(header_lines(about, stored.view))

    def encode(top: int) -> bytes:
        band = image[top : top + _BAND]
        if stored.unit == CANDELAS:
            band = band * np.float32(1 / EFFICACY)
        return _scan_lines(band if stored.rgb else band[..., None].repeat(3, 2))

    with path.open("wb") as file:
        file.write(f"{header}\n\n-Y {height} +X {width}\n".encode())
        tops = range(0, height, _BAND)
        for first in range(0, len(tops), CORES):  # so that the whole file is never in memory
            file.writelines(in_parallel(encode, tops[first : first + CORES]))


def _scan_lines(band: Array) -> bytes:
    """Run-length coded, without the header and the line of sizes that the codec gives them."""
    file = imagecodecs.rgbe_encode(np.ascontiguousarray(band), header=True, rle=True)
    after_header = file.split(b"\n\n", 1)[1]
    return after_header.split(b"\n", 1)[1]


def read(path: Path) -> Stored:
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER)
    if not is_radiance(start[:_NAMED_WITHIN]):
        raise HdrError(f"{path.name} is not a Radiance picture. Is it an Analyze or ENVI header?")
    size = _SIZE.search(start)
    if not size or size["outer"][1:] == size["inner"][1:]:
        raise ValueError("it gives no size")
    image = _decoded(path, size.end(), int(size["lines"]), int(size["length"]))
    _centre_in_steps(image)
    image = _upright(image, size["outer"], size["inner"])

    header = start[: size.start()].decode("latin-1").replace("\r", "")
    meaning = meaning_of(header, path)
    if not np.allclose(meaning.factor, 1):
        image *= meaning.factor.astype(np.float32)
    image = to_rec709(image, meaning.primaries)
    own = meaning.own
    if own.get("grey"):
        image = image[..., 1].copy()
    stored = from_record(image, own, unit=meaning.unit, view=meaning.view)
    was_resized = tuple(own.get("size", image.shape[:2])) != image.shape[:2]  # as by pfilt
    return replace(stored, space=Space()) if was_resized else stored


def _decoded(path: Path, offset: int, lines: int, length: int) -> Array:
    """The scan lines in the file's order. The codec is given a plain header in place of theirs."""
    limits.check_size(path.name, lines, length, BYTES_PER_PIXEL)
    if lines * length > _MOST_PIXELS_PER_BYTE * (path.stat().st_size - offset):
        raise EOFError("it ends early")
    plain = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % (lines, length)
    with path.open("rb") as file:
        file.seek(offset)
        return imagecodecs.rgbe_decode(plain + file.read())


def _centre_in_steps(image: Array) -> None:
    """Writers round a mantissa down, so add half a step, as Radiance does and the codec doesn't."""
    for top in range(0, len(image), _BAND):
        band = image[top : top + _BAND]
        brightest = np.maximum(np.maximum(band[..., :1], band[..., 1:2]), band[..., 2:])
        _, exponent = np.frexp(brightest)
        is_lit = (brightest > 0).astype(np.float32)  # black stays black
        band += np.ldexp(is_lit, exponent - (_MANTISSA_BITS + 1))


def _upright(image: Array, outer: bytes, inner: bytes) -> Array:
    """From the top left. Radiance's Y points up, and its X to the right."""
    if outer.endswith(b"X"):
        image = image.swapaxes(0, 1)
    if b"+Y" in (outer, inner):
        image = image[::-1]
    if b"-X" in (outer, inner):
        image = image[:, ::-1]
    return np.ascontiguousarray(image)
