"""LogLuv TIFF (Ward Larson 1998). libtiff reads it; no library that we use writes it."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np

from ..core.colour import from_xyz, rgb_to_xyz, transform
from ..core.files import SOFTWARE
from ..core.kernels import kernel
from ..core.threads import in_parallel
from ..core.types import Array
from ..core.units import CANDELAS
from .axes import pixels_per_metre
from .stored import Stored, fitted, record

LOG_L, LOG_LUV, TO_NITS = 32844, 32845, 37439  # two photometric codes, and a tag
_SGILOG, _ROWS = 34676, 32
_TYPES = {"B": 2, "H": 3, "I": 4, "2I": 5, "d": 12}  # TIFF's code for each of struct's
_PER_CENTIMETRE, _CENTIMETRES = 3, 100  # a resolution unit's code, and how many make a metre


def _words(image: Array) -> Array:
    """15 bits of log2 luminance in steps of 1/256, then 8 bits each of u′ and v′ × 410."""
    xyz = (
        transform(image, rgb_to_xyz()).astype(float)
        if image.ndim == 3
        else image[..., None].repeat(3, 2)
    )
    level = (256 * (np.log2(np.maximum(xyz[..., 1], 1e-30), dtype=float) + 64)).clip(0, 32767)
    if image.ndim == 2:
        return level.astype(">u2")
    uv = xyz[..., :2] * (4, 9) / np.maximum(xyz @ (1, 15, 3), 1e-30)[..., None]
    u, v = np.moveaxis((410 * uv).clip(0, 255).astype(np.uint32), -1, 0)
    return (level.astype(np.uint32) << 16 | u << 8 | v).astype(">u4")


@kernel
def _run_lengths(rows: Array) -> Array:
    """A count under 128 leads so many plain bytes; one above repeats a byte count − 126 times."""
    out, size = np.empty(2 * rows.size + 2, np.uint8), 0
    for row in rows:
        x, counter = 0, -1
        while x < len(row):
            run = 1
            while x + run < len(row) and run < 129 and row[x + run] == row[x]:
                run += 1
            if run >= 4:
                out[size], out[size + 1] = run + 126, row[x]
                x, size, counter = x + run, size + 2, -1
                continue
            if counter < 0 or out[counter] == 127:
                out[size], counter, size = 0, size, size + 1
            out[counter] += 1
            out[size], x, size = row[x], x + 1, size + 1
    return out[:size]


def write(path: Path, stored: Stored) -> None:
    image = fitted(stored.data, "LogLuv", high=2.0**63)
    height, width = image.shape[:2]

    def strip(top: int) -> bytes:
        words = _words(image[top : top + _ROWS])
        planes = (
            words[..., None].view(np.uint8).swapaxes(1, 2)
        )  # each row, a byte of its words at a time
        return _run_lengths(np.ascontiguousarray(planes).reshape(-1, width)).tobytes()

    strips = in_parallel(strip, range(0, height, _ROWS))
    sizes, samples = [len(each) for each in strips], 3 if stored.rgb else 1
    tags: dict[int, tuple[str, list | bytes]] = {
        256: ("I", [width]),
        257: ("I", [height]),
        258: ("H", [16] * samples),
        259: ("H", [_SGILOG]),
        262: ("H", [LOG_LUV if stored.rgb else LOG_L]),
        270: ("B", record(stored, "logluv").encode() + b"\0"),
        273: ("I", np.cumsum([8, *sizes[:-1]]).tolist()),
        277: ("H", [samples]),
        278: ("I", [_ROWS]),
        279: ("I", sizes),
        284: ("H", [1]),
        305: ("B", SOFTWARE.encode() + b"\0"),
        339: ("H", [2] * samples),
    }
    if density := pixels_per_metre(stored.space):
        across, down = ([round(each), _CENTIMETRES] for each in density)
        tags |= {282: ("2I", across), 283: ("2I", down), 296: ("H", [_PER_CENTIMETRE])}
    tags |= {TO_NITS: ("d", [1.0])} if stored.unit == CANDELAS else {}
    body, entries = bytearray(8) + b"".join(strips), b""
    for code, (kind, values) in sorted(tags.items()):
        packed = struct.pack(f"<{len(values)}{kind[-1]}", *values)
        count = len(packed) // struct.calcsize(f"<{kind}")
        if len(packed) > 4:
            body += bytes(len(body) % 2)
            place = struct.pack("<I", len(body))
            body, packed = body + packed, place
        entries += struct.pack("<HHI4s", code, _TYPES[kind], count, packed)
    body += bytes(len(body) % 2)
    body[:8] = struct.pack("<2sHI", b"II", 42, len(body))
    path.write_bytes(body + struct.pack("<H", len(tags)) + entries + bytes(4))


def decode(path: Path) -> Array:
    image = imagecodecs.tiff_decode(path.read_bytes())
    if image.dtype.kind != "f":  # luminance alone comes back as its words
        level = image.view(np.uint16) & 0x7FFF
        sign = np.where(image.view(np.int16) < 0, -1, level > 0)
        return (sign * 2 ** ((level + 0.5) / 256 - 64)).astype(np.float32)
    return from_xyz(image) if image.ndim == 3 else image
