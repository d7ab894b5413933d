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
    parts: dict[str, Any]  # a two-layer JPEG's `Parts`, by name
    notes: tuple[str, ...]

    @property
    def summary(self) -> str:
        median, high = np.percentile(self.error, [50, 99])
        return (
            f"{self.size:,} bytes, {self.bits:.1f} bits a pixel. "
            f"Error of luminance: median {median:.3%}, 99th percentile {high:.2%}."
        )


def try_format(image: Array, format: str, **settings: Any) -> Trial:
    """Write one plane to a temporary file, read it back, and see what was lost."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HdrWarning)
        path = Path(folder) / f"trial{FORMATS[format].suffixes[0]}"
        write_stored(path, Stored(image), format, **settings)
        size = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())
        parts = {}
        if format == "two-layer-jpeg":
            stored, steps = two_layer.decode(path, path.read_bytes())
            parts = steps._asdict()
        else:
            stored = read_stored(path)
        decoded = np.asarray(stored.data)
    error = _error_of_luminance(image, decoded)
    notes = tuple(str(each.message) for each in caught if issubclass(each.category, HdrWarning))
    return Trial(size, 8 * size / error.size, decoded, error, parts, notes)


def _error_of_luminance(image: Array, decoded: Array) -> Array:
    """As a share of the truth. Where that is black there is no share, which counts as 0."""
    truth = luminance(image)
    found = luminance(decoded, is_rgb(image))
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.abs(found - truth) / np.abs(truth), posinf=0).astype(np.float32)
