"""Differences of luminance between two radiance maps."""

import numpy as np

from ..core.colour import luminance
from ..core.types import Array, Stack
from .inputs import plane, same_size


def _luminances(reference: Stack, test: Stack) -> tuple[Array, Array]:
    return same_size(luminance(plane(reference)), luminance(plane(test)))


def _rms(errors: Array) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else float("nan")


def stops_map(reference: Stack, test: Stack, rescale: bool = False) -> Array:
    a, b = _luminances(reference, test)
    with np.errstate(all="ignore"):
        stops = np.where((a > 0) & (b > 0), np.log2(b / a), np.nan)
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


def daly_map(reference: Stack, test: Stack) -> Array:
    a, b = (np.maximum(x, 1e-30) for x in _luminances(reference, test))
    with np.errstate(invalid="ignore"):
        return b / (b + (12.6 * b) ** 0.63) - a / (a + (12.6 * a) ** 0.63)


def daly_error(reference: Stack, test: Stack) -> float:
    """The RMS error after Daly's (1993) nonlinearity, x / (x + (12.6 x)^0.63), x in cd/m²."""
    return _rms(daly_map(reference, test))
