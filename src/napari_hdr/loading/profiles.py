"""The primaries that a picture's colour profile or tags name."""

import struct
from dataclasses import replace

import numpy as np

from ..core.colour import ADOBE_RGB, D50, DISPLAY_P3, REC709, REC2020, rec709_matrix
from ..core.sensor import Sensor
from ..core.types import Array
from .values import Metadata

_CICP_PRIMARIES = {9: REC2020, 12: DISPLAY_P3}  # ITU-T H.273, table 2
_CICP_LINEAR = 8
_SAME = 0.005  # profiles of sRGB differ by their rounding

# The layout of an ICC profile (ICC.1), which is big-endian throughout.
_COLOUR_SPACE = slice(16, 20)
_TAG_COUNT_AT = 128
_TAG_TABLE_AT = 132
_TAG_ENTRY = struct.Struct(">4sII")  # a name, an offset and a size
_MOST_TAGS = 100  # that are looked at, since a damaged profile may claim any number
_CONTENT_AT = 8  # in a tag, after its type and four reserved bytes
_CURVE_AT = 12  # in a curve's tag, after the count of its points or the kind of its function
_ONE_IN_S15_16 = 65536
_ONE_IN_U8_8 = 256


def from_primaries(chromaticities: tuple[float, ...]) -> Sensor:
    """From x and y of red, green, blue and white. sRGB's need no matrix."""
    matrix = rec709_matrix(chromaticities)
    return Sensor() if np.allclose(matrix, np.eye(3), atol=_SAME) else Sensor(matrix=matrix)


def from_cicp(primaries: int, transfer: int) -> Sensor:
    """The code points of HEIC, AVIF and PNG."""
    sensor = from_primaries(_CICP_PRIMARIES.get(primaries, REC709))
    return replace(sensor, tagged_linear=transfer == _CICP_LINEAR)


def from_exif(tags: Metadata) -> Sensor:
    """A camera that is set to Adobe RGB embeds no profile. DCF has it say R03."""
    return from_primaries(ADOBE_RGB) if tags.get("InteropIndex") == "R03" else Sensor()


def from_icc(profile: bytes) -> Sensor | None:
    """None for an RGB profile that gives no primaries, being a table or damaged."""
    try:
        tags = _tags(profile)
        green_or_grey_curve = tags.get(b"gTRC") or tags.get(b"kTRC") or b""
        linear = _is_linear(green_or_grey_curve)
        if profile[_COLOUR_SPACE] != b"RGB ":
            return Sensor(tagged_linear=linear)
        colorants = np.array([_xyz(tags[name]) for name in (b"rXYZ", b"gXYZ", b"bXYZ")])
        return replace(from_primaries(_chromaticities(colorants)), tagged_linear=linear)
    except (KeyError, struct.error, np.linalg.LinAlgError, FloatingPointError):
        return None


def _tags(profile: bytes) -> dict[bytes, bytes]:
    (count,) = struct.unpack_from(">I", profile, _TAG_COUNT_AT)
    tags = {}
    for n in range(min(count, _MOST_TAGS)):
        name, start, size = _TAG_ENTRY.unpack_from(profile, _TAG_TABLE_AT + n * _TAG_ENTRY.size)
        tags[name] = profile[start : start + size]
    return tags


def _xyz(tag: bytes) -> tuple[int, ...]:
    """In fixed point, whose scale drops out of a chromaticity."""
    return struct.unpack_from(">3i", tag, _CONTENT_AT)


def _chromaticities(colorants: Array) -> tuple[float, ...]:
    """A profile's colorants are adapted to D50, and add up to that white."""
    with np.errstate(all="raise"):
        xy = colorants[:, :2] / colorants.sum(1, keepdims=True)
    return (*xy.ravel().tolist(), *D50)


def _is_linear(curve: bytes) -> bool:
    """A curve is a function with parameters, an exponent alone, or a table of points."""
    if curve.startswith(b"para"):
        (exponent,) = struct.unpack_from(">i", curve, _CURVE_AT)
        return abs(exponent / _ONE_IN_S15_16 - 1) < _SAME
    if not curve.startswith(b"curv"):
        return False
    (count,) = struct.unpack_from(">I", curve, _CONTENT_AT)
    points = struct.unpack_from(f">{count}H", curve, _CURVE_AT)
    if count == 0:  # which stands for the identity
        return True
    if count == 1:
        return points[0] == _ONE_IN_U8_8
    return bool(np.allclose(np.array(points) / 65535, np.linspace(0, 1, count), atol=_SAME))
