"""A function given by a few points."""

from typing import Any

import numpy as np


class Ramp:
    """Straight between its points, and level beyond them.

    Examples
    --------
    >>> float(Ramp({0: 10, 2: 20})(1.5))
    17.5
    """

    def __init__(self, points: dict[float, float]) -> None:
        self._inputs = sorted(points)
        self._outputs = [points[each] for each in self._inputs]

    def __call__(self, value: Any) -> Any:
        return np.interp(value, self._inputs, self._outputs)
