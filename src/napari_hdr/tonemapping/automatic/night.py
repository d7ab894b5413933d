"""Whether a scene is one of night. The constants were chosen by eye."""

import numpy as np
from scipy import ndimage

from ...core.ramp import Ramp
from ..scene import Scene

# A town at night has a log average of a few tenths of a cd/m², and a dim room of 3 or more.
_NIGHT_BY_LOG_LUMINANCE = Ramp({-0.7: 1, 0.5: 0})
# With no unit, the sign of night is lamps: many small things, far brighter than all else.
_NIGHT_BY_LAMPS_STOPS = Ramp({4.5: 0, 6.5: 1})
_NIGHT_BY_LAMPS_COUNT = Ramp({3: 0, 12: 1})
_ALL_ELSE = 99  # the percentile below which there are no lamps
_LAMPS = 99.99  # the percentile that tells how bright they are
_LAMP = 4  # times as bright as all else, at least


def night_of(scene: Scene) -> float:
    """From 0 for day to 1 for night."""
    if scene.candelas is not None:
        return float(_NIGHT_BY_LOG_LUMINANCE(np.log10(scene.candelas)))
    all_else = scene.percentile(_ALL_ELSE)
    stops = np.log2(scene.percentile(_LAMPS) / all_else)
    _, count = ndimage.label(scene.luminance > _LAMP * all_else)
    return float(_NIGHT_BY_LAMPS_STOPS(stops) * _NIGHT_BY_LAMPS_COUNT(count))
