"""The largest input that is accepted. A header that claims more is refused unread."""

import math
from collections.abc import Sequence

from .errors import HdrError

FRAMES = 1000
PIXELS = 1_000_000_000  # in a frame that is decoded whole; tiled stacks open lazily at any size
MEMORY = 32 * 2**30  # bytes of one decoded bracket or image
CHUNKS = 10_000_000  # of a Zarr array, beyond which absent ones are not looked for
TEXT = 16 * 2**20  # bytes of a list of times, a recipe, a response or a table of answers


def check_size(name: str, height: int, width: int, bytes_per_pixel: int) -> None:
    """Refuse an image before memory is taken for it."""
    if min(height, width) < 1:
        raise HdrError(f"{name} has no pixels. Copy it again from its source.")
    if height * width > PIXELS:
        raise HdrError(
            f"{name} claims {width} × {height} pixels, over the limit of {PIXELS:,}. "
            "If that is its real size, save it as a tiled TIFF or OME-Zarr, which open lazily."
        )
    check_memory(name, (height, width), bytes_per_pixel)


def check_memory(name: str, shape: Sequence[int], itemsize: int) -> None:
    needed = math.prod(shape) * itemsize
    if needed > MEMORY:
        raise HdrError(
            f"{name} would take {needed / 2**30:.0f} GiB, over the limit of {MEMORY // 2**30} GiB. "
            "Use fewer frames, or save them as one TIFF stack or OME-Zarr, which open lazily."
        )


def check_frames(name: str, count: int) -> None:
    if count > FRAMES:
        raise HdrError(
            f"{name} has {count:,} frames, over the limit of {FRAMES:,} in a bracket. "
            "If they are a time-lapse of brackets, say how many exposures are interleaved."
        )
