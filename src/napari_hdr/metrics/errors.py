"""Differences of luminance between two radiance maps."""

import numpy as np

from ..core.colour import luminance
from ..core.types import Array, Stack
from .inputs import as_radiance, same_size

# Of Daly's (1993) nonlinearity.
_DALY_GAIN = 12.6
_DALY_POWER = 0.63
_BLACK = 1e-30  # keeps it from 0/0


def _luminances(reference: Stack, test: Stack) -> tuple[Array, Array]:
    return same_size(luminance(as_radiance(reference)), luminance(as_radiance(test)))


def _rms(errors: Array) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else float("nan")


def stops_map(reference: Stack, test: Stack, rescale: bool = False) -> Array:
    """log₂ of the test over the reference. NaN where either is not positive."""
    true, found = _luminances(reference, test)
    with np.errstate(all="ignore"):
        stops = np.where((true > 0) & (found > 0), np.log2(found / true), np.nan)
    known = stops[np.isfinite(stops)]
    return stops - np.median(known) if rescale and known.size else stops


def stops_error(reference: Stack, test: Stack, *, rescale: bool = False) -> float:
    """The RMS error in stops, where both are positive. `rescale` allows them different units.

    Examples
    --------
    >>> hdr.metrics.stops_error(np.ones((2, 2)), np.full((2, 2), 4))
    2.0
    """
    return _rms(stops_map(reference, test, rescale))


def _daly_response(light: Array) -> Array:
    """Okuda and Adami's (2007) Eq. 21, with the brackets that their print drops."""
    light = np.maximum(light, _BLACK)
    with np.errstate(invalid="ignore"):
        return light / (light + (_DALY_GAIN * light) ** _DALY_POWER)


def daly_map(reference: Stack, test: Stack) -> Array:
    true, found = _luminances(reference, test)
    return _daly_response(found) - _daly_response(true)


def daly_error(reference: Stack, test: Stack) -> float:
    """The RMS error after Daly's (1993) nonlinearity, x / (x + (12.6 x)^0.63), x in cd/m²."""
    return _rms(daly_map(reference, test))
