"""LogLuv TIFF (Ward Larson 1998). libtiff reads it; no library that we use writes it.

A pixel is a sign, 15 bits of ⌊256 (log₂ Y + 64)⌋, and in colour 8 bits each of ⌊410 u′⌋ and
⌊410 v′⌋.
"""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np

from ..core.colour import from_xyz, rgb_to_xyz, transform
from ..core.files import SOFTWARE
from ..core.kernels import kernel
from ..core.threads import in_parallel
from ..core.types import Array
from ..core.units import CANDELAS
from .axes import CENTIMETRES, pixels_per_metre
from .losses import fitted
from .stored import Stored, record

_STEPS_IN_A_STOP = 256
_STOPS_BELOW_1 = 64
_TOP_LEVEL = 0x7FFF  # 15 bits
_BRIGHTEST = 2.0**63
_UV_STEPS = 410
_BLACK = 1e-30  # below the lowest level, and has a logarithm

# A count below 128 leads so many plain bytes. One from 128 on repeats a byte count − 126 times.
_MOST_PLAIN = 127
_RUN_OFFSET = 126
_LONGEST_RUN = 255 - _RUN_OFFSET
_SHORTEST_RUN = 4  # that saves anything

# TIFF's own numbers.
LOG_L = 32844  # the photometric interpretation of grey
LOG_LUV = 32845  # and of colour
TO_NITS = 37439  # the tag for the cd/m² of a stored 1
_SGILOG = 34676  # the compression
_INTERLEAVED = 1
_SIGNED = 2
_PER_CENTIMETRE = 3
_HEADER = struct.Struct("<2sHI")  # the byte order, 42, and where the tags are
_ENTRY = struct.Struct("<HHI4s")  # a tag's code, type and count, and its value or where that is
_ROWS = 32  # in a strip


class _Type(NamedTuple):
    code: int  # TIFF's
    letter: str  # struct's
    numbers: int = 1  # in one value


_TEXT = _Type(2, "B")
_SHORT = _Type(3, "H")
_LONG = _Type(4, "I")
_FRACTION = _Type(5, "I", numbers=2)
_DOUBLE = _Type(12, "d")


class _Tag(NamedTuple):
    code: int
    type: _Type
    numbers: Sequence[float]


def write(path: Path, stored: Stored) -> None:
    image = fitted(stored.data, "LogLuv", high=_BRIGHTEST)
    height, width = image.shape[:2]

    def strip(top: int) -> bytes:
        """Each row has the highest bytes of all its words, then the next highest, and so on."""
        band = image[top : top + _ROWS]
        words = _colour_words(band) if stored.rgb else _levels(band).astype(">u2")
        by_byte = words[..., None].view(np.uint8).swapaxes(1, 2)
        return _run_lengths(np.ascontiguousarray(by_byte).reshape(-1, width)).tobytes()

    strips = in_parallel(strip, range(0, height, _ROWS))
    path.write_bytes(_as_tiff(strips, _tags(stored, [len(each) for each in strips])))


def _levels(luminance: Array) -> Array:
    stops = np.log2(np.maximum(luminance, _BLACK), dtype=float)
    return (_STEPS_IN_A_STOP * (stops + _STOPS_BELOW_1)).clip(0, _TOP_LEVEL)


def _colour_words(image: Array) -> Array:
    """With CIE 1976's u′ = 4X / (X + 15Y + 3Z) and v′ = 9Y / (X + 15Y + 3Z)."""
    xyz = transform(image, rgb_to_xyz()).astype(float)
    level = _levels(xyz[..., 1]).astype(np.uint32)
    uv = xyz[..., :2] * (4, 9) / np.maximum(xyz @ (1, 15, 3), _BLACK)[..., None]
    u, v = np.moveaxis((_UV_STEPS * uv).clip(0, 255).astype(np.uint32), -1, 0)
    return (level << 16 | u << 8 | v).astype(">u4")


@kernel
def _run_lengths(rows: Array) -> Array:
    """Rows of bytes, each coded on its own."""
    out = np.empty(2 * rows.size + 2, np.uint8)
    size = 0
    for row in rows:
        x = 0
        count_at = -1  # where the count of the latest plain bytes is, while more may join them
        while x < len(row):
            run = 1
            while x + run < len(row) and run < _LONGEST_RUN and row[x + run] == row[x]:
                run += 1
            if run >= _SHORTEST_RUN:
                out[size] = run + _RUN_OFFSET
                out[size + 1] = row[x]
                size += 2
                x += run
                count_at = -1
                continue
            if count_at < 0 or out[count_at] == _MOST_PLAIN:
                count_at = size
                out[count_at] = 0
                size += 1
            out[count_at] += 1
            out[size] = row[x]
            size += 1
            x += 1
    return out[:size]


def _tags(stored: Stored, strip_sizes: list[int]) -> list[_Tag]:
    height, width = stored.data.shape[:2]
    samples = 3 if stored.rgb else 1
    strip_starts = np.cumsum([_HEADER.size, *strip_sizes[:-1]]).tolist()
    tags = [
        _Tag(256, _LONG, [width]),  # ImageWidth
        _Tag(257, _LONG, [height]),  # ImageLength
        _Tag(258, _SHORT, [16] * samples),  # BitsPerSample
        _Tag(259, _SHORT, [_SGILOG]),  # Compression
        _Tag(262, _SHORT, [LOG_LUV if stored.rgb else LOG_L]),  # PhotometricInterpretation
        _Tag(270, _TEXT, record(stored, "logluv").encode() + b"\0"),  # ImageDescription
        _Tag(273, _LONG, strip_starts),  # StripOffsets
        _Tag(277, _SHORT, [samples]),  # SamplesPerPixel
        _Tag(278, _LONG, [_ROWS]),  # RowsPerStrip
        _Tag(279, _LONG, strip_sizes),  # StripByteCounts
        _Tag(284, _SHORT, [_INTERLEAVED]),  # PlanarConfiguration
        _Tag(305, _TEXT, SOFTWARE.encode() + b"\0"),  # Software
        _Tag(339, _SHORT, [_SIGNED] * samples),  # SampleFormat
    ]
    if density := pixels_per_metre(stored.space):
        tags += [
            _Tag(282, _FRACTION, [round(density.across), CENTIMETRES]),  # XResolution
            _Tag(283, _FRACTION, [round(density.down), CENTIMETRES]),  # YResolution
            _Tag(296, _SHORT, [_PER_CENTIMETRE]),  # ResolutionUnit
        ]
    if stored.unit == CANDELAS:
        tags.append(_Tag(TO_NITS, _DOUBLE, [1.0]))
    return tags


def _as_tiff(strips: list[bytes], tags: list[_Tag]) -> bytearray:
    """The header, the strips, the values that are too long for their entries, and the entries."""
    file = bytearray(_HEADER.size) + b"".join(strips)

    def append(content: bytes) -> int:
        """At an even place, as TIFF demands, which is returned."""
        file.extend(bytes(len(file) % 2))
        place = len(file)
        file.extend(content)
        return place

    directory = struct.pack("<H", len(tags))
    for tag in sorted(tags):
        value = struct.pack(f"<{len(tag.numbers)}{tag.type.letter}", *tag.numbers)
        if len(value) > 4:
            value = struct.pack("<I", append(value))
        count = len(tag.numbers) // tag.type.numbers
        directory += _ENTRY.pack(tag.code, tag.type.code, count, value)
    no_further_page = bytes(4)
    directory_at = append(directory + no_further_page)
    _HEADER.pack_into(file, 0, b"II", 42, directory_at)
    return file


def decode(path: Path) -> Array:
    image = imagecodecs.tiff_decode(path.read_bytes())
    if image.dtype.kind != "f":  # luminance alone comes back as its words
        return _luminance_of(image)
    return from_xyz(image) if image.ndim == 3 else image


def _luminance_of(words: Array) -> Array:
    """At the middle of each level's step. Level 0 is black."""
    level = words.view(np.uint16) & _TOP_LEVEL
    sign = np.where(words.view(np.int16) < 0, -1, level > 0)
    return (sign * 2 ** ((level + 0.5) / _STEPS_IN_A_STOP - _STOPS_BELOW_1)).astype(np.float32)
