"""Radiance's pictures: three mantissas and a shared exponent (Ward 1991)."""

import re
from pathlib import Path

import imagecodecs
import numpy as np

from ..core import limits
from ..core.colour import rgb_to_xyz, to_rec709, transform
from ..core.errors import HdrError
from ..core.threads import in_parallel
from .stored import CANDELAS, Stored, fitted, from_record, parse_record, record

_EFFICACY = 179.0  # lumens for each watt, by which Radiance turns its values into cd/m²
_SIZE = re.compile(rb"\n\r?\n([-+][XY]) +(\d{1,10}) +([-+][XY]) +(\d{1,10}) *\r?\n")
_HEADER = 1 << 20
_BAND = 128  # rows


def is_radiance(start: bytes) -> bool:
    """An Analyze or ENVI header has the same suffix."""
    return start.startswith(b"#?") or b"FORMAT=32-bit_rle" in start


def write(path: Path, stored: Stored) -> None:
    image = fitted(stored.data, "RGBE")
    lines = [
        "#?RADIANCE",
        "# " + record(stored, "rgbe", grey=not stored.rgb),
        "FORMAT=32-bit_rle_rgbe",
    ]
    lines += [f"EXPOSURE={_EFFICACY:g}"] * (stored.unit == CANDELAS)

    def encode(top: int) -> bytes:
        band = image[top : top + _BAND]
        band = np.ascontiguousarray(band if stored.rgb else band[..., None].repeat(3, 2))
        return (
            imagecodecs.rgbe_encode(band, header=True, rle=True)
            .split(b"\n\n", 1)[1]
            .split(b"\n", 1)[1]
        )

    # Radiance's own tools read lines of limited length, so a long record goes on several.
    lines[1:2] = ["# " + lines[1][n : n + 100] for n in range(2, len(lines[1]), 100)]
    with path.open("wb") as file:
        file.write("\n".join([*lines, "", "-Y {} +X {}\n".format(*image.shape[:2])]).encode())
        file.writelines(in_parallel(encode, range(0, len(image), _BAND)))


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

    header = start[: size.start()].decode("latin-1").replace("\r", "")
    ours = re.search(r'^# \{"format.*(?:\n# .*)*', header, re.M)
    own = parse_record(ours[0][2:].replace("\n# ", ""), path) if ours else {}
    gain = np.full(3, 1 / _EFFICACY if own.get("unit") == CANDELAS else 1.0)
    for values in re.findall(r"^(?:EXPOSURE|COLORCORR)=(.*)", header, re.M):
        gain *= np.array(values.split(), float)
    if not (np.isfinite(gain) & (gain > 0)).all():
        raise ValueError("its exposure is not above zero")
    image = image if np.allclose(gain, 1) else image / gain.astype(np.float32)
    if re.search(r"^FORMAT=32-bit_rle_xyze", header, re.M):
        image = transform(image, np.linalg.inv(rgb_to_xyz()))
    elif primaries := re.findall(r"^PRIMARIES=(.*)", header, re.M):
        image = to_rec709(image, tuple(map(float, primaries[-1].split())))
    return from_record(np.ascontiguousarray(image[..., 1]) if own.get("grey") else image, own)
