"""An array that is computed when it is first needed, and looks coarse until then."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ..core.planes import Index
from ..core.types import Array, Stack

_QUICK = 2_000_000  # values; more than this would freeze the window for too long

# A small form of one plane, by its index, or of a typical one for None.
CoarsePlane: TypeAlias = Callable[[Index | None], Array | None]
_Key: TypeAlias = int | slice | Array  # along one axis


class Coarse(NamedTuple):
    plane: CoarsePlane
    further: int  # how many axes a plane's index has; they come just before the rows


class Deferred:
    """The data of a hidden layer. `in_background` may offer to compute it without blocking.

    `cost` is how many values are read to compute it.
    """

    def __init__(
        self,
        compute: Callable[[], Stack],
        shape: tuple[int, ...],
        dtype: DTypeLike = np.float32,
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

    def __getitem__(self, index: _Key | tuple[_Key, ...]) -> Stack:
        if self.slow and not self.ready and self.in_background():
            return self._stand_in(index)
        return self.get()[index]

    def _stand_in(self, index: _Key | tuple[_Key, ...]) -> Array:
        """The coarse form, for the integers and slices that napari asks with. Else zeros."""
        blank = np.broadcast_to(self.dtype.type(0), self.shape)[index]
        keys = index if isinstance(index, tuple) else (index,)
        if not all(isinstance(key, int | np.integer | slice) for key in keys):
            return blank
        keys += (slice(None),) * (self.ndim - len(keys))
        wanted = [np.atleast_1d(np.arange(size)[key]) for size, key in zip(self.shape, keys)]
        small = self._coarse_plane(wanted)
        if small is None:
            return blank
        # The axes with fewest positions first, so that the array stays small for longest.
        for axis in sorted(range(self.ndim), key=lambda axis: len(wanted[axis])):
            nearest = wanted[axis] * small.shape[axis] // self.shape[axis]
            small = small.take(nearest, axis)
        return small.reshape(blank.shape)

    def _coarse_plane(self, wanted: list[Array]) -> Array | None:
        """With all the axes, if the positions that are `wanted` on each lie in one plane."""
        if self._coarse is None:
            return None
        rows_axis = self.ndim - 2
        further = tuple(range(rows_axis - self._coarse.further, rows_axis))
        if any(len(wanted[axis]) != 1 for axis in further):
            return None
        small = self._coarse.plane(tuple(int(wanted[axis][0]) for axis in further))
        return None if small is None else np.expand_dims(small, further).astype(self.dtype)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.get(), dtype, copy=copy)

    def __deepcopy__(self, _: object) -> Stack:
        return self.get().copy()

    def __copy__(self) -> Stack:
        return self.get().copy()
