"""What `info` and the Bracket widget say about a bracket, and what a file holds."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..formats.registry import read_stored
from ..formats.stored import Stored
from ..loading.checks import brightness, coverage_shares, histograms
from ..loading.frames import SUFFIXES, read_image


def describe(bracket: Bracket) -> dict[str, Any]:
    frames = zip(bracket.names, bracket.times, brightness(bracket), histograms(bracket, 32))
    return {
        "frames": [
            {
                "name": name,
                "time": float(time),
                "mean": float(mean),
                "histogram": shares.round(5).tolist(),
            }
            for name, time, mean, shares in frames
        ],
        "shape": list(bracket.frames.shape),
        "dtype": str(bracket.frames.dtype),
        "white": float(bracket.white),
        "times": bracket.times.tolist(),
        "times_source": bracket.times_source,
        "range_stops": float(np.ptp(np.log2(bracket.times))),
        "coverage": coverage_shares(bracket),
        "warnings": list(bracket.notes),
    }


def read_either(path: Path) -> tuple[Stored, bool]:
    """Radiance or an ordinary picture, and whether it is a picture."""
    try:
        return read_stored(path), False
    except HdrError as error:
        ordinary = any(words in str(error) for words in ("an ordinary", "not an HDR image"))
        if not ordinary or path.suffix.lower() not in SUFFIXES:
            raise
    return Stored(read_image(path)), True
