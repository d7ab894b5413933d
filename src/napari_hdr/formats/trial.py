"""Trying a format before saving with it."""

import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.colour import is_rgb, luminance
from ..core.errors import HdrWarning
from ..core.types import Array
from . import two_layer
from .registry import FORMATS, read_stored, write_stored
from .stored import Stored


@dataclass(frozen=True, eq=False)
class Trial:
    size: int  # bytes
    bits: float  # for each pixel
    decoded: Array
    error: Array  # of luminance, as a share of the truth
    parts: dict[str, Any]  # the two-layer JPEG's base, prediction, residual and curve
    notes: tuple[str, ...]

    @property
    def summary(self) -> str:
        median, high = np.percentile(self.error, [50, 99])
        return (
            f"{self.size:,} bytes, {self.bits:.1f} bits a pixel. "
            f"Error of luminance: median {median:.3%}, 99th percentile {high:.2%}."
        )


def try_format(image: Array, format: str, **settings: Any) -> Trial:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HdrWarning)
        path = Path(folder) / f"trial{FORMATS[format].suffixes[0]}"
        write_stored(path, Stored(image), format, **settings)
        size = sum(p.stat().st_size for p in Path(folder).rglob("*") if p.is_file())
        if format == "two-layer-jpeg":
            stored, parts = two_layer.decode(path, path.read_bytes())
        else:
            stored, parts = read_stored(path), {}
        decoded = np.asarray(stored.data)
    truth, found = luminance(image), luminance(decoded, is_rgb(image))
    with np.errstate(all="ignore"):
        error = np.nan_to_num(np.abs(found - truth) / np.abs(truth), posinf=0).astype(np.float32)
    notes = tuple(str(w.message) for w in caught if issubclass(w.category, HdrWarning))
    return Trial(size, 8 * size / truth.size, decoded, error, parts, notes)
