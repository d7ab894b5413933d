"""Each stage's error against the simulator's truth."""

import numpy as np

from ..alignment.motions import displacement
from ..alignment.result import Alignment
from ..core.colour import luminance
from ..core.types import Array, Stack
from ..response.model import LEVELS, Response, exposure_at, levels_of, span, suited
from .camera import Shot

_JUDGED_LEVELS = slice(13, 243)  # of 256: from 5% to 95%
_WORST = 8  # stops; no pixel counts as further off, so that a black one cannot decide the mean
# Floors under what a logarithm is taken of.
_LEAST_EXPOSURE = 1e-9
_LEAST_LIGHT = 1e-30


def alignment_error(shot: Shot, alignment: Alignment) -> float:
    """Pixels, at the worst corner of the worst frame."""
    truth = shot.matrices @ np.linalg.inv(shot.matrices[alignment.reference])
    return max(
        displacement(np.linalg.solve(true, found), shot.bracket.size)
        for true, found in zip(truth, alignment.matrices)
    )


def response_error(shot: Shot, response: Response) -> float:
    """RMS stops over the levels from 5% to 95%, once the units are matched."""
    true = suited(shot.response, shot.bracket)
    found = suited(response, shot.bracket)
    channels = 3 if shot.bracket.rgb else 1
    values = (true.black + span(true) * LEVELS[_JUDGED_LEVELS, None]).repeat(channels, 1)

    def exposures_by(each: Response) -> Array:
        return exposure_at(each, levels_of(each, values)).clip(_LEAST_EXPOSURE)

    return float(np.std(np.log2(exposures_by(found) / exposures_by(true))))


def radiance_error(shot: Shot, radiance: Stack) -> tuple[float, Array]:
    """RMS stops, and the error of each pixel, once the units are matched."""

    def light_of(image: Stack) -> Array:
        return np.fmax(luminance(np.asarray(image), shot.bracket.rgb), _LEAST_LIGHT)

    stops = np.log2(light_of(radiance) / light_of(shot.truth))
    stops = (stops - np.median(stops)).clip(-_WORST, _WORST)
    return float(np.sqrt(np.mean(stops**2))), stops
