"""The primaries that a picture's colour profile or tags name."""

import struct
from dataclasses import replace

import numpy as np

from ..core.colour import ADOBE_RGB, D50, DISPLAY_P3, REC709, REC2020, rec709_matrix
from ..core.sensor import Sensor
from ..core.types import Array

_CICP_PRIMARIES = {9: REC2020, 12: DISPLAY_P3}  # ITU-T H.273, table 2
_CICP_LINEAR = 8
_SAME = 0.005  # profiles of sRGB differ by their rounding
_FIXED_POINT = 65536  # ICC's s15Fixed16Number


def from_primaries(chromaticities: tuple[float, ...]) -> Sensor:
    matrix = rec709_matrix(chromaticities)
    return Sensor() if np.allclose(matrix, np.eye(3), atol=_SAME) else Sensor(matrix=matrix)


def from_cicp(primaries: int, transfer: int) -> Sensor:
    """The code points of HEIC, AVIF and PNG."""
    sensor = from_primaries(_CICP_PRIMARIES.get(primaries, REC709))
    return replace(sensor, tagged_linear=transfer == _CICP_LINEAR)


def from_exif(tags: dict[str, object]) -> Sensor:
    """A camera that is set to Adobe RGB embeds no profile. DCF has it say R03."""
    return from_primaries(ADOBE_RGB) if tags.get("InteropIndex") == "R03" else Sensor()


def from_icc(profile: bytes) -> Sensor | None:
    """None for an RGB profile that gives no primaries, being a table or damaged."""
    try:
        tags = _tags(profile)
        linear = _is_linear(tags.get(b"gTRC") or tags.get(b"kTRC") or b"")
        if profile[16:20] != b"RGB ":
            return Sensor(tagged_linear=linear)
        colorants = np.array(
            [struct.unpack_from(">3i", tags[c + b"XYZ"], 8) for c in (b"r", b"g", b"b")]
        )
        return replace(from_primaries(_chromaticities(colorants)), tagged_linear=linear)
    except (KeyError, struct.error, np.linalg.LinAlgError, FloatingPointError):
        return None


def _tags(profile: bytes) -> dict[bytes, bytes]:
    (count,) = struct.unpack_from(">I", profile, 128)
    entries = (struct.unpack_from(">4sII", profile, 132 + 12 * n) for n in range(min(count, 100)))
    return {name: profile[start : start + size] for name, start, size in entries}


def _chromaticities(colorants: Array) -> tuple[float, ...]:
    """A profile's colorants are adapted to D50, and add up to that white."""
    with np.errstate(all="raise"):
        xy = colorants[:, :2] / colorants.sum(1, keepdims=True)
    return (*xy.ravel().tolist(), *D50)


def _is_linear(curve: bytes) -> bool:
    if curve[:4] == b"para":  # whose first parameter is the exponent
        return abs(struct.unpack_from(">i", curve, 12)[0] / _FIXED_POINT - 1) < _SAME
    if curve[:4] != b"curv":
        return False
    (count,) = struct.unpack_from(">I", curve, 8)
    values = np.array(struct.unpack_from(f">{count}H", curve, 12))
    if count < 2:  # no curve, or an exponent in 256ths
        return bool((values == 256).all())
    return bool(np.allclose(values / 65535, np.linspace(0, 1, count), atol=_SAME))
