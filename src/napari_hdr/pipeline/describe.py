"""What `info` and the Bracket widget say about a bracket, and what a file holds."""

from pathlib import Path
from typing import Any

import numpy as np

from ..checks.bracket import brightness, coverage_shares, histograms, shown_white
from ..core.bracket import Bracket, origin_of
from ..core.errors import NotRadiance
from ..formats.registry import read_stored
from ..formats.stored import Stored
from ..loading.frames import SUFFIXES, read_image

_BINS = 32


def describe(bracket: Bracket) -> dict[str, Any]:
    """As ``info --json`` prints it."""
    frames = zip(bracket.names, bracket.times, brightness(bracket), histograms(bracket, _BINS))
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
        "white": shown_white(bracket),
        "times": bracket.times.tolist(),
        "plane_times": origin_of(bracket)["times"],
        "times_source": bracket.times_source,
        "range_stops": float(np.ptp(np.log2(bracket.times))),
        "coverage": coverage_shares(bracket),
        "warnings": list(bracket.notes),
        "notes": [{"code": n.code, "level": n.level, "text": n} for n in bracket.notes],
    }


def read_either(path: Path) -> tuple[Stored, bool]:
    """Radiance or an ordinary picture, and whether it is a picture."""
    try:
        return read_stored(path), False
    except NotRadiance:
        if path.suffix.lower() not in SUFFIXES:
            raise
    return Stored(read_image(path)), True
