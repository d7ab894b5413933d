"""What a file says about itself before it is decoded."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..core.sensor import Sensor
from ..core.types import Array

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


def shot_from_exif(tags: Mapping[str, Any]) -> Shot:
    """A nominal 1/15 s is really 1/16, which the APEX value holds, unless that is nonsense."""
    time, apex = positive(tags.get("ExposureTime")), number(tags.get("ShutterSpeedValue"))
    if apex is not None and abs(apex) < 40:
        agrees = abs(apex + math.log2(time)) < _APEX_AGREES if time else apex != 0
        time = 2**-apex if agrees else time
    try:
        clock = datetime.strptime(str(tags["DateTimeOriginal"])[:19], "%Y:%m:%d %H:%M:%S")
        fraction = number("0." + str(tags.get("SubsecTimeOriginal", "0")).strip("\0 ")) or 0
        taken = (clock - datetime(1970, 1, 1)).total_seconds() + fraction
    except (KeyError, ValueError):
        taken = None
    iso = tags.get("ISOSpeedRatings")
    return Shot(
        time,
        positive(tags.get("FNumber")),
        positive(iso[0] if isinstance(iso, tuple) and iso else iso),
        number(tags.get("ExposureBiasValue")),
        taken,
        tuple(tags[key] for key in ("WhiteBalance", "LightSource") if key in tags),
    )
