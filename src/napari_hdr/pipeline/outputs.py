"""Which format a run's output gets."""

from collections.abc import Iterable
from pathlib import Path

from ..core.errors import HdrError
from ..formats.registry import FORMATS, format_for
from .recipe import Recipe

_PICTURES = ".jpg", ".jpeg", ".png"


def output_format(path: Path, format: str | None, recipe: Recipe) -> str:
    """A .tif holds radiance, unless the recipe makes none."""
    fused = recipe["merge"]["method"] == "fusion"
    return format_for(path, format, picture=fused or path.suffix.lower() in _PICTURES)


def check_holds_uncertainty(formats: Iterable[str]) -> None:
    if not any(FORMATS[format].extras for format in formats):
        raise HdrError(
            "None of the outputs can hold an uncertainty. Add an .exr, .tif, .fits or .zarr."
        )
