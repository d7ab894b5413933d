"""What a stage's result knows of its radiance besides the values: their noise and their unit."""

from contextlib import suppress
from typing import NamedTuple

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


class NoiseSample(NamedTuple):
    """Some pixels' luminance, and its standard deviation."""

    value: Array
    sigma: Array

    @classmethod
    def of(cls, radiance: Array, uncertainty: Array, rgb: bool) -> "NoiseSample":
        return cls(luminance(radiance, rgb), luminance_sigma(uncertainty, rgb))


def candelas_per_unit(result: object) -> float | None:
    """From a calibration, or else from the aperture and ISO."""
    if getattr(result, "unit", None) == CANDELAS:
        return 1.0
    origin = _origin_of(result)
    if isinstance(origin, Merged):
        with suppress(HdrError):
            return calibration_factor(origin)
    return None


def noise_sample(result: object) -> NoiseSample | None:
    """From a merge's own readings, or else from any uncertainty that came with the radiance."""
    origin = _origin_of(result)
    if isinstance(origin, Merged):
        return _from_readings(origin)
    uncertainty = getattr(origin, "uncertainty", None)
    if uncertainty is None or not hasattr(origin, "radiance"):
        return None
    radiance = origin.radiance
    rgb = is_rgb(radiance)
    value, sigma = (thinned(sample_planes(each, rgb=rgb)[0]) for each in (radiance, uncertainty))
    return NoiseSample.of(value, sigma, rgb)


def _origin_of(result: object) -> object:
    """The result as it was before flare and the lens were taken out."""
    while hasattr(result, "source"):
        result = result.source
    return result


def _from_readings(merged: Merged) -> NoiseSample:
    """Only each pixel's own noise can be seen as grain, so the shared errors are left out."""
    merger = merged.merger
    piece = key_piece(merged.bracket, merger.survey_of(merged.bracket))
    readings, _ = merger.plane(piece).coarse(_READINGS)
    value = merger.factor * readings.mean()
    sigma = merger.factor * np.sqrt(readings.mean_variance())
    return NoiseSample.of(value, sigma, merged.bracket.rgb)
