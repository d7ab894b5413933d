"""Each stage's error against the simulator's truth."""

import numpy as np

from ..alignment.motions import displacement
from ..alignment.result import Alignment
from ..core.colour import luminance
from ..core.types import Array, Stack
from ..response.model import LEVELS, Response, exposure_at, levels_of, span, suited
from .camera import Shot


def alignment_error(shot: Shot, alignment: Alignment) -> float:
    """Pixels, at the worst corner of the worst frame."""
    truth = shot.matrices @ np.linalg.inv(shot.matrices[alignment.reference])
    return max(
        displacement(np.linalg.solve(a, b), shot.bracket.size)
        for a, b in zip(truth, alignment.matrices)
    )


def response_error(shot: Shot, response: Response) -> float:
    """RMS stops over the levels from 5% to 95%."""
    true, found = suited(shot.response, shot.bracket), suited(response, shot.bracket)
    values = (true.black + span(true) * LEVELS[13:243, None]).repeat(
        3 if shot.bracket.rgb else 1, 1
    )
    a, b = (exposure_at(r, levels_of(r, values)).clip(1e-9) for r in (true, found))
    return float(np.std(np.log2(b / a)))


def radiance_error(shot: Shot, radiance: Stack) -> tuple[float, Array]:
    """RMS stops, and the error of each pixel, once the units are matched."""
    truth, found = (
        luminance(np.asarray(image), shot.bracket.rgb) for image in (shot.truth, radiance)
    )
    stops = np.log2(np.fmax(found, 1e-30) / np.fmax(truth, 1e-30))
    stops = (stops - np.median(stops)).clip(-8, 8)
    return float(np.sqrt(np.mean(stops**2))), stops
