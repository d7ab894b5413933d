"""Compiling kernels in a second process, on the first run ever. Both share numba's cache.

One process can compile only one kernel at a time. This one starts with the merge, which a run
needs once it has compiled the alignment itself.
"""

import atexit
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def start_compiling() -> None:
    """Nothing waits for it: a kernel that is not in the cache yet is compiled when needed."""
    from ..core.threads import CORES
    from ..merging.sums import add_up

    folder = add_up.stats.cache_path  # type: ignore[attr-defined]
    if CORES == 1 or folder is None:
        return
    if any(Path(folder).glob("sums.add_up*.nbi")):
        return  # numba's index of the slowest kernel is there, so this is no first run
    with suppress(OSError):
        silent = subprocess.DEVNULL
        command = [sys.executable, "-P", "-m", __name__]
        helper = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
        atexit.register(helper.terminate)


def _use_each_kernel() -> None:
    """On a made-up photograph, since a kernel is compiled for the types that it is given."""
    import numpy as np

    from ..alignment.align import align
    from ..alignment.warp import warp
    from ..core.bracket import Bracket
    from ..core.filters import enlarge_labels
    from ..merging.merge import merge
    from ..response.model import Response
    from ..tonemapping.tonemap import tonemap

    squares = np.random.default_rng(0).integers(10, 60, (12, 12, 3), np.uint8)
    levels = enlarge_labels(squares, 8, (96, 96))
    bracket = Bracket(np.stack([levels, 2 * levels, 4 * levels]), np.array([1, 4, 16]))
    merged = merge(bracket, Response.srgb())
    # In an order that keeps ahead of a run, and leaves it the small kernels in between.
    _ = merged.radiance, merged.weights
    tonemap(merged.radiance, "linear")
    _ = merged.notes
    tonemap(merged)
    align(bracket)
    warp(levels, np.diag([1.1, 1, 1]), 255, np.empty_like(levels))


if __name__ == "__main__":
    _use_each_kernel()
