"""What a stage's result knows of its radiance besides the values: their noise and their unit."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..core.colour import is_rgb, luminance
from ..core.errors import HdrError
from ..core.pieces import key_piece
from ..core.planes import sample_planes, thinned
from ..core.types import Array
from ..core.units import CANDELAS
from ..merging.errors import luminance_sigma
from ..merging.measure import calibration_factor
from ..merging.result import Merged

_READINGS = 200_000  # over all frames


def _as_merged(result: Any) -> Any:
    """Before flare and the lens were taken out."""
    while hasattr(result, "source"):
        result = result.source
    return result


def candelas_per_unit(result: Any) -> float | None:
    """From a calibration, or else from the aperture and ISO."""
    if getattr(result, "unit", None) == CANDELAS:
        return 1.0
    if isinstance(merged := _as_merged(result), Merged):
        with suppress(HdrError):
            return calibration_factor(merged)
    return None


def noise_sample(result: Any) -> tuple[Array, Array] | None:
    """Some pixels' luminance, and its standard deviation."""
    result = _as_merged(result)
    if isinstance(result, Merged):
        return _from_readings(result)
    if getattr(result, "uncertainty", None) is None:
        return None
    rgb = is_rgb(result.radiance)
    value, sigma = (
        thinned(sample_planes(image, rgb=rgb)[0]) for image in (result.radiance, result.uncertainty)
    )
    return luminance(value, rgb), luminance_sigma(sigma, rgb)


def _from_readings(merged: Merged) -> tuple[Array, Array]:
    """Only each pixel's own noise can be seen as grain, so the shared errors are left out."""
    merger, rgb = merged.merger, merged.bracket.rgb
    plane = merger.plane(key_piece(merged.bracket, merger.survey_of(merged.bracket)))
    readings, _ = plane.coarse(_READINGS)
    value = merger.factor * readings.mean()
    sigma = merger.factor * np.sqrt(readings.mean_variance())
    return luminance(value, rgb), luminance_sigma(sigma, rgb)
