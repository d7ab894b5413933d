"""An array that is computed when it is first needed, and looks coarse until then."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.planes import Index
from ..core.types import Array, Stack

_QUICK = 2_000_000  # values; more than this would freeze the window for too long


class Coarse(NamedTuple):
    """`plane` gives a small form of one plane, by its index, or of a typical one for None."""

    plane: Callable[[Index | None], Array | None]
    further: int  # how many axes that index has; they come just before the rows
    rgb: bool = False


class Deferred:
    """The data of a hidden layer. `in_background` may offer to compute it without blocking."""

    def __init__(
        self,
        compute: Callable[[], Stack],
        shape: tuple[int, ...],
        dtype: Any = np.float32,
        cost: int = 0,
        coarse: Coarse | None = None,
    ) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        self.ndim = len(shape)
        self.size = math.prod(shape)
        self.slow = max(cost, self.size) > _QUICK
        self.in_background: Callable[[], bool] = lambda: False
        self._compute = compute
        self._coarse = coarse
        self._value: Stack | None = None
        self._lock = threading.Lock()

    @property
    def ready(self) -> bool:
        return self._value is not None

    def get(self) -> Stack:
        with self._lock:
            if self._value is None:
                self._value = self._compute()
            return self._value

    def sketch(self) -> Array | None:
        return None if self._coarse is None else self._coarse.plane(None)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Stack:
        if self.slow and not self.ready and self.in_background():
            return self._stand_in(index)
        return self.get()[index]

    def _stand_in(self, index: Any) -> Array:
        """The coarse form, enlarged, for the integers and slices that napari asks with."""
        blank = np.broadcast_to(self.dtype.type(0), self.shape)[index]
        keys = index if isinstance(index, tuple) else (index,)
        if self._coarse is None or not all(isinstance(k, int | np.integer | slice) for k in keys):
            return blank
        keys += (slice(None),) * (self.ndim - len(keys))
        wanted = [np.atleast_1d(np.arange(size)[key]) for size, key in zip(self.shape, keys)]
        rows = self.ndim - 2 - self._coarse.rgb
        further = range(rows - self._coarse.further, rows)
        if any(len(wanted[axis]) != 1 for axis in further):
            return blank
        small = self._coarse.plane(tuple(int(wanted[axis][0]) for axis in further))
        if small is None:
            return blank
        small = np.expand_dims(small, tuple(further)).astype(self.dtype)
        for axis in sorted(range(self.ndim), key=lambda axis: len(wanted[axis])):
            small = small.take(wanted[axis] * small.shape[axis] // self.shape[axis], axis)
        return small.reshape(blank.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.get(), dtype, copy=copy)

    def __deepcopy__(self, _: object) -> Stack:
        return self.get().copy()

    def __copy__(self) -> Stack:
        return self.get().copy()
