"""What a file says about itself before it is decoded, and how EXIF says it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from ..core.sensor import Sensor
from ..core.types import Array
from .values import Metadata, first_positive, number, positive

Steps = dict[str, tuple[float, str]]  # by axis: the step, and its unit's symbol

# What undoes each of EXIF's eight orientations: first a swap of the axes, and then reversals.
UPRIGHT = 1
_SWAPPED = (5, 6, 7, 8)
_ROWS_REVERSED = (3, 4, 7, 8)
_COLUMNS_REVERSED = (2, 3, 6, 7)

_ISO_OVERFLOWS = 65535
_FURTHER_ISO = "RecommendedExposureIndex", "StandardOutputSensitivity", "ISOSpeed", "ExposureIndex"
# An APEX value is log2 of a power of its quantity: Tv = log2(1 / t), and Av = log2(N²).
_TIME_POWER = -1
_APERTURE_POWER = 2
_APEX_AGREES = 0.18  # stops; a nominal time is never further than this from the true one
_APEX_NONSENSE = 40  # stops from 1 s or from f/1, which no camera reaches
_CLOCK_LENGTH = len("2000:01:01 00:00:00")


@dataclass(frozen=True)
class Shot:
    """The camera's settings for one frame."""

    time: float | None = None
    f_number: float | None = None
    iso: float | None = None
    bias: float | None = None  # stops from what the meter chose
    taken: float | None = None  # seconds on the camera's clock
    balance: tuple[object, ...] = ()  # whatever identifies the white balance
    source: str = "EXIF"


@dataclass(frozen=True)
class Header:
    """One file as a frame, and the way to its pixels."""

    path: Path
    shape: tuple[int, ...]  # as stored: rows, columns, and 3 if in colour
    dtype: np.dtype
    decode: Callable[[Array | None], Array]  # into the array given, if it can
    shot: Shot = field(default_factory=Shot)
    orientation: int = UPRIGHT
    software: str = ""
    pages: int = 1
    sensor: Sensor = field(default_factory=Sensor)
    samples: int = 0  # of a pixel as it is stored, alpha too; 0 if `shape` says it
    steps: Steps = field(default_factory=dict)
    one_exposure: bool = False  # all its pages are known to have the time of `shot`
    unknown_profile: bool = False
    companions: tuple[Path, ...] = ()  # the other files of its data set

    @property
    def size(self) -> tuple[int, int]:
        """Rows and columns once upright."""
        rows, columns = self.shape[:2]
        return (columns, rows) if self.orientation in _SWAPPED else (rows, columns)

    @property
    def rgb(self) -> bool:
        return len(self.shape) == 3

    @property
    def is_stack(self) -> bool:
        return self.pages > 1

    @property
    def is_raw(self) -> bool:
        return self.sensor.linear


def frame_type(stored: np.dtype) -> np.dtype:
    """Counts of 8 or 16 bits keep their type, in this machine's byte order. All else is float."""
    native = stored.newbyteorder("=")
    return native if native in (np.uint8, np.uint16) else np.dtype(np.float32)


def upright(image: Array, orientation: int) -> Array:
    """Undo an EXIF orientation."""
    if orientation in _SWAPPED:
        image = image.swapaxes(0, 1)
    if orientation in _ROWS_REVERSED:
        image = image[::-1]
    if orientation in _COLUMNS_REVERSED:
        image = image[:, ::-1]
    return image


def exif_tags(block: bytes | None) -> Metadata:
    """By their names. Damaged metadata gives none, and is no reason to refuse the pixels."""
    exif = Image.Exif()
    try:
        exif.load(block or b"")
        tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
    except Exception:
        return {}
    named = {ExifTags.TAGS.get(code, ""): value for code, value in tags.items()}
    with suppress(Exception):
        named["InteropIndex"] = exif.get_ifd(ExifTags.IFD.Interop)[ExifTags.Interop.InteropIndex]
    return named


def orientation_in(tags: Metadata) -> int:
    return int(tags["Orientation"]) if tags.get("Orientation") in range(1, 9) else UPRIGHT


def shot_from_exif(tags: Metadata) -> Shot:
    return Shot(
        time=_exact(tags.get("ExposureTime"), tags.get("ShutterSpeedValue"), _TIME_POWER),
        f_number=_exact(tags.get("FNumber"), tags.get("ApertureValue"), _APERTURE_POWER),
        iso=_iso(tags),
        bias=number(tags.get("ExposureBiasValue")),
        taken=_moment(tags, "Original") or _moment(tags, "Digitized"),
        balance=tuple(tags[key] for key in ("WhiteBalance", "LightSource") if key in tags),
    )


def _exact(nominal_tag: object, apex_tag: object, power: int) -> float | None:
    """A nominal 1/15 s is really 1/16, and f/11 is f/11.3. APEX holds those, unless it is nonsense.

    An APEX value of 0 that stands alone is taken as unset.
    """
    nominal = positive(nominal_tag)
    apex = number(apex_tag)
    if apex is None or abs(apex) >= _APEX_NONSENSE:
        return nominal
    exact = 2 ** (apex / power)
    if nominal is None:
        return None if apex == 0 else exact
    agrees = abs(apex - power * math.log2(nominal)) < _APEX_AGREES
    return exact if agrees else nominal


def _iso(tags: Metadata) -> float | None:
    """The usual tag has 16 bits. Exif 2.3 adds others, for which it then holds its greatest."""
    ratings = tags.get("ISOSpeedRatings")
    usual = positive(ratings[0] if isinstance(ratings, tuple) and ratings else ratings)
    if usual and usual != _ISO_OVERFLOWS:
        return usual
    return first_positive(tags.get(name) for name in _FURTHER_ISO) or usual


def _moment(tags: Metadata, which: str) -> float | None:
    """Seconds on the camera's clock. A second tag holds the digits after the point."""
    try:
        text = str(tags[f"DateTime{which}"])
        clock = datetime.strptime(text[:_CLOCK_LENGTH], "%Y:%m:%d %H:%M:%S")
    except (KeyError, ValueError):
        return None
    decimals = str(tags.get(f"SubsecTime{which}", "0")).strip("\0 ")
    fraction = number(f"0.{decimals}") or 0
    return (clock - datetime(1970, 1, 1)).total_seconds() + fraction
