"""Each stage's last result, kept until what it was made from changes."""

import threading
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..core.files import LONGEST_NAME, stamps

Result = TypeVar("Result")
_SUMMED_BYTES = 2**30  # a larger array is taken as unchanged while it is the same object


@dataclass(frozen=True)
class _Entry:
    inputs: Sequence[object]
    settings: object
    result: Any


class Cache:
    """A stage runs again only if its settings differ, or an earlier stage gave a new result."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy starts empty."""
        return Cache, ()

    def get(
        self,
        stage: str,
        inputs: Sequence[object],
        settings: Mapping[str, Any],
        compute: Callable[[], Result],
    ) -> Result:
        """`inputs` are told apart by identity, and `settings` by value."""
        key = _fingerprint(settings)
        with self._lock:
            entry = self._entries.get(stage)
            if entry is None or entry.settings != key or not _same(entry.inputs, inputs):
                del entry  # its memory is needed for the new one
                self._entries.pop(stage, None)
                self._entries[stage] = _Entry(inputs, key, compute())
            return self._entries[stage].result


def _same(these: Sequence[object], those: Sequence[object]) -> bool:
    return list(map(id, these)) == list(map(id, those))


def _fingerprint(value: object) -> object:
    """It changes when the value does, an array's contents do, or the file that it names does."""
    if isinstance(value, Mapping):
        return {name: _fingerprint(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_fingerprint(each) for each in value]
    if isinstance(value, np.ndarray) and value.nbytes <= _SUMMED_BYTES:
        return value.shape, zlib.crc32(np.ascontiguousarray(value).data)
    if isinstance(value, str) and 0 < len(value) < LONGEST_NAME and Path(value).exists():
        return value, stamps([Path(value)])
    return value if isinstance(value, str | int | float | None) else id(value)
