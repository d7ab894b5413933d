"""The data of a bracket's hidden layers, which is computed when one is first shown."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from ...core.bracket import Bracket
from ...core.types import Stack
from ..deferred import Coarse, CoarsePlane, Deferred


def later(
    compute: Callable[[], Stack],
    bracket: Bracket,
    dtype: DTypeLike = np.float32,
    *,
    each: bool = False,
    coarse: CoarsePlane | None = None,
) -> Deferred:
    """A grey image of the size of a frame, or with `each` one for each exposure."""
    shape = bracket.further + bracket.size
    if each:
        shape = (len(bracket), *shape)
    stand_in = Coarse(coarse, len(bracket.further)) if coarse else None
    return Deferred(compute, shape, dtype, cost=bracket.frames.size, coarse=stand_in)
