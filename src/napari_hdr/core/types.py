"""Names for the kinds of array that pass between stages."""

import os
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Stack: TypeAlias = Any  # a NumPy or dask array, with any number of leading axes
PathLike: TypeAlias = str | os.PathLike[str]
