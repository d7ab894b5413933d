"""An array that is computed when it is first needed."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.types import Stack

_QUICK = 20_000_000  # values; more than this would freeze the window for too long


class Deferred:
    """The data of a hidden layer. `in_background` may offer to compute it without blocking."""

    def __init__(
        self,
        compute: Callable[[], Stack],
        shape: tuple[int, ...],
        dtype: Any = np.float32,
        cost: int = 0,
    ) -> None:
        self.shape, self.dtype, self.ndim, self.size = (
            shape,
            np.dtype(dtype),
            len(shape),
            math.prod(shape),
        )
        self.slow = max(cost, self.size) > _QUICK
        self.in_background: Callable[[], bool] = lambda: False
        self._compute, self._value, self._lock = compute, None, threading.Lock()

    @property
    def ready(self) -> bool:
        return self._value is not None

    def get(self) -> Stack:
        with self._lock:
            if self._value is None:
                self._value = self._compute()
            return self._value

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Stack:
        if self.slow and not self.ready and self.in_background():
            return np.broadcast_to(self.dtype.type(0), self.shape)[index]
        return self.get()[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.get(), dtype, copy=copy)

    def __deepcopy__(self, _: object) -> Stack:
        return self.get().copy()

    def __copy__(self) -> Stack:
        return self.get().copy()
