"""Names for the kinds of array that pass between stages."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Stack: TypeAlias = Any  # a NumPy or dask array, with any number of leading axes
PathLike: TypeAlias = str | os.PathLike[str]


def floats(values: ArrayLike) -> Array:
    return np.array(values, np.float32)
