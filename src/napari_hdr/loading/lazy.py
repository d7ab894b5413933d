"""Arrays that stay in their file until they are computed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias
from uuid import uuid4

import numpy as np
from numpy.typing import DTypeLike

from ..core.errors import reading
from ..core.types import Array, Stack
from .source import IN_PLANE, Source

Index: TypeAlias = tuple[slice | int, ...]  # an entry for each axis
Chunks: TypeAlias = tuple[int, ...] | tuple[tuple[int, ...], ...]  # as dask takes them

EAGER = 2**28  # bytes; a larger stack stays lazy
WHOLE_AXIS = -1  # as the length of a chunk


@dataclass(frozen=True, eq=False)
class _OnDisk:
    """It holds no open file, so it can travel to a cluster. Its errors name the file."""

    path: Path
    read: Callable[[Index], Array]
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: Index) -> Array:
        with reading(self.path):
            return np.asarray(self.read(index), self.dtype)


def on_disk(
    path: Path,
    read: Callable[[Index], Array],
    shape: tuple[int, ...],
    dtype: DTypeLike,
    chunks: Chunks,
) -> Stack:
    """A dask array, in this machine's byte order."""
    import dask.array as da

    stored = _OnDisk(path, read, shape, np.dtype(dtype).newbyteorder("="))
    # Given a name and `meta`, dask neither hashes the array nor reads from it to learn its type.
    meta = np.empty((0,) * len(shape), stored.dtype)
    return da.from_array(stored, chunks, name=f"file-{uuid4().hex}", meta=meta, fancy=False)


def plane_chunks(axes: str) -> tuple[int, ...]:
    """A chunk for each plane."""
    return tuple(WHOLE_AXIS if axis in IN_PLANE else 1 for axis in axes)


def in_memory_if_small(source: Source) -> Source:
    """A plain bracket is quicker as NumPy."""
    if len(source.further) > 1 or source.data.nbytes > EAGER:
        return source
    return replace(source, data=np.asarray(source.data))
