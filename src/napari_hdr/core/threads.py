"""The one thread pool, and running work over bands of rows on it."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache
from typing import TypeVar

import numpy as np

from .progress import report
from .types import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_CACHED_SAMPLES = 1 << 17  # NumPy's temporaries of this many floats stay in the processor's cache
_BANDS_PER_CORE = 4  # so that a core that is done early finds more to do
_LEAST_ROWS = 16  # of a band
_ROWS_PER_MARGIN = 8  # at least, so that little is computed twice
_NAME = "napari-hdr-pool"


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(CORES, _NAME)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _in_the_pool() -> bool:
    return threading.current_thread().name.startswith(_NAME)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """``map`` on every core. Nested calls run in line, since waiting in the pool would deadlock."""
    items = list(items)
    if len(items) < 2 or _in_the_pool():
        return [work(item) for item in items]
    futures = [_pool().submit(copy_context().run, work, item) for item in items]
    try:
        results = []
        for future in futures:
            results.append(future.result())
            report(done=len(results) / len(items))
        return results
    finally:
        running = [future for future in futures if not future.cancel()]
        wait(running)  # so that nothing writes into an array after an error


def side_by_side(tasks: Sequence[Callable[[], object]]) -> None:
    """Run each in a thread of its own, so that one computes while another waits for the disk."""
    with ThreadPoolExecutor(len(tasks)) as threads:
        others = [threads.submit(copy_context().run, task) for task in tasks[1:]]
        tasks[0]()
    for other in others:
        other.result()


def over_rows(kernel: Callable[..., Result], height: int, *args: object) -> list[Result]:
    """Call ``kernel(top, bottom, *args)`` on bands of rows that together cover `height`."""
    bands = 1 if _in_the_pool() else _BANDS_PER_CORE * CORES
    rows = max(_LEAST_ROWS, math.ceil(height / bands))
    return in_parallel(
        lambda top: kernel(top, min(top + rows, height), *args), range(0, height, rows)
    )


def with_margins(work: Callable[[slice], Array], height: int, row_size: int, margin: int) -> Array:
    """`by_bands`, for a formula that looks so many rows up and down."""

    def band(rows: slice) -> Array:
        start = max(rows.start - margin, 0)
        return work(slice(start, rows.stop + margin))[rows.start - start : rows.stop - start]

    return by_bands(band, height, min(row_size, _CACHED_SAMPLES // (_ROWS_PER_MARGIN * margin)))


def by_bands(work: Callable[[slice], Array], height: int, row_size: int, axis: int = 0) -> Array:
    """Join ``work(rows)`` along `axis`, for NumPy formulas that need little memory at a time."""
    rows = max(1, _CACHED_SAMPLES // row_size)
    first = work(slice(0, min(rows, height)))  # which shows the result's shape and type
    out = np.empty((*first.shape[:axis], height, *first.shape[axis + 1 :]), first.dtype)
    before = (slice(None),) * axis
    out[(*before, slice(0, rows))] = first

    def fill(start: int, stop: int) -> None:
        """Rows that are counted from the end of the first band."""
        for top in range(rows + start, rows + stop, rows):
            band = slice(top, min(top + rows, rows + stop))
            out[(*before, band)] = work(band)

    over_rows(fill, height - rows)
    return out
