"""What a file says about itself before it is decoded."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from ..core.sensor import Sensor
from ..core.types import Array

_ISO_OVERFLOWS = 65535
_FURTHER_ISO = "RecommendedExposureIndex", "StandardOutputSensitivity", "ISOSpeed", "ExposureIndex"
_APEX_AGREES = 0.18  # stops; a nominal time is never further than this from the true one


@dataclass(frozen=True)
class Shot:
    """The camera's settings for one frame."""

    time: float | None = None
    f_number: float | None = None
    iso: float | None = None
    bias: float | None = None
    taken: float | None = None  # seconds on the camera's clock
    balance: tuple[Any, ...] = ()  # whatever identifies the white balance
    source: str = "EXIF"


@dataclass(frozen=True)
class Header:
    path: Path
    shape: tuple[int, ...]  # as stored: rows, columns, and 3 if in colour
    dtype: np.dtype
    decode: Callable[[Array | None], Array]  # into the array given, if it can
    shot: Shot = field(default_factory=Shot)
    orientation: int = 1
    software: str = ""
    pages: int = 1
    sensor: Sensor = field(default_factory=Sensor)
    samples: int = 0  # of a pixel as it is stored, alpha too; 0 if `shape` says it
    steps: dict[str, tuple[float, str]] = field(default_factory=dict)  # as in `Source`
    one_exposure: bool = False  # all its pages are known to have the time of `shot`
    unknown_profile: bool = False
    companions: tuple[Path, ...] = ()  # the other files of its data set

    @property
    def size(self) -> tuple[int, ...]:
        """Rows and columns once upright."""
        return self.shape[1::-1] if self.orientation > 4 else self.shape[:2]


def upright(image: Array, orientation: int) -> Array:
    """Undo an EXIF orientation."""
    image = image.swapaxes(0, 1) if orientation > 4 else image
    rows, columns = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return image[:: -1 if rows else 1, :: -1 if columns else 1]


def number(value: Any) -> float | None:
    """From a rational, a pair or text, as EXIF readers give them."""
    try:
        if isinstance(value, tuple | list):
            value = value[0] / value[1] if len(value) == 2 else value[0]
        return float(value) if math.isfinite(float(value)) else None
    except (TypeError, ValueError, ZeroDivisionError, IndexError):
        return None


def positive(value: Any) -> float | None:
    found = number(value)
    return found if found is not None and found > 0 else None


def only_time(times: Array | None) -> float | None:
    """The time that all of a file's planes share, if they do."""
    known = set() if times is None else set(times[np.isfinite(times)].tolist())
    return known.pop() if len(known) == 1 else None


def exif_tags(block: bytes | None) -> dict[str, Any]:
    exif = Image.Exif()
    try:
        exif.load(block or b"")
        tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
    except Exception:  # damaged metadata is no reason to refuse the pixels
        return {}
    named = {ExifTags.TAGS.get(code, ""): value for code, value in tags.items()}
    with suppress(Exception):
        named["InteropIndex"] = exif.get_ifd(ExifTags.IFD.Interop)[ExifTags.Interop.InteropIndex]
    return named


def orientation_in(tags: Mapping[str, Any]) -> int:
    return int(tags["Orientation"]) if tags.get("Orientation") in range(1, 9) else 1


def shot_from_exif(tags: Mapping[str, Any]) -> Shot:
    return Shot(
        _exact(tags.get("ExposureTime"), tags.get("ShutterSpeedValue"), -1),
        _exact(tags.get("FNumber"), tags.get("ApertureValue"), 2),
        _iso(tags),
        number(tags.get("ExposureBiasValue")),
        _moment(tags, "Original") or _moment(tags, "Digitized"),
        tuple(tags[key] for key in ("WhiteBalance", "LightSource") if key in tags),
    )


def _exact(nominal: Any, apex: Any, power: int) -> float | None:
    """A quantity whose APEX value is log2 of that power of it.

    A nominal 1/15 s is really 1/16, and f/11 is f/11.3. APEX holds those, unless it is nonsense.
    """
    nominal, apex = positive(nominal), number(apex)
    if apex is None or abs(apex) >= 40:
        return nominal
    agrees = abs(apex - power * math.log2(nominal)) < _APEX_AGREES if nominal else apex != 0
    return 2 ** (apex / power) if agrees else nominal


def _iso(tags: Mapping[str, Any]) -> float | None:
    """The usual tag has 16 bits. Exif 2.3 adds others, for which it then holds its greatest."""
    usual = tags.get("ISOSpeedRatings")
    usual = positive(usual[0] if isinstance(usual, tuple) and usual else usual)
    if usual and usual != _ISO_OVERFLOWS:
        return usual
    return next(filter(None, (positive(tags.get(name)) for name in _FURTHER_ISO)), usual)


def _moment(tags: Mapping[str, Any], which: str) -> float | None:
    try:
        clock = datetime.strptime(str(tags[f"DateTime{which}"])[:19], "%Y:%m:%d %H:%M:%S")
    except (KeyError, ValueError):
        return None
    fraction = number("0." + str(tags.get(f"SubsecTime{which}", "0")).strip("\0 ")) or 0
    return (clock - datetime(1970, 1, 1)).total_seconds() + fraction
