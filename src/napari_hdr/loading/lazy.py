"""Arrays that stay in their file until they are computed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from ..core.errors import reading
from ..core.types import Array, Stack
from .source import Source

EAGER = 2**28  # bytes; a larger stack stays lazy


@dataclass(frozen=True, eq=False)
class _OnDisk:
    """It holds no open file, so it can travel to a cluster. Its errors name the file."""

    path: Path
    read: Callable[[Any], Any]
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: Any) -> Array:
        with reading(self.path):
            return np.asarray(self.read(index), self.dtype)


def on_disk(
    path: Path, read: Callable[[Any], Any], shape: tuple[int, ...], dtype: Any, chunks: Any
) -> Stack:
    """A dask array. `read` takes a slice or a number for each axis."""
    import dask.array as da

    stored = _OnDisk(path, read, shape, np.dtype(dtype).newbyteorder("="))
    meta = np.empty((0,) * len(shape), stored.dtype)
    return da.from_array(stored, chunks, name=f"file-{uuid4().hex}", meta=meta, fancy=False)


def plane_chunks(axes: str) -> tuple[int, ...]:
    return tuple(-1 if axis in "YXS" else 1 for axis in axes)


def in_memory_if_small(source: Source) -> Source:
    """A plain bracket is quicker as NumPy."""
    if len(source.further) > 1 or source.data.nbytes > EAGER:
        return source
    return replace(source, data=np.asarray(source.data))
