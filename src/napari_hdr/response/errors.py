"""How far a camera's pictures are off, beyond what any curve can undo."""

from dataclasses import dataclass

import numpy as np

from ..core.errors import HdrError
from ..core.types import Array
from .tables import look_up

# Chosen by trial.
# Close together near black, where the floor is, and near white, where the curve bends.
KNOTS = (
    np.array([0, 3, 6, 10, 15, 21, 28, 38, 52, 72, 100, 135, 170, 200, 220, 235, 245, 255]) / 255
)
_BENDS_FROM = 0.7  # the level of a pixel's highest colour, from which its other colours bend
CLIPPED = 0.985  # a picture's level from here up is only a bound
_MOST_BEND = 1e9  # beyond these, a file is damaged
_MOST_EDGE = 1e3


@dataclass(frozen=True, eq=False)
class FrameErrors:
    """A level's variance is by_level² × (1 + bend × nearness²) + (edge × contrast)².

    `nearness` is how near the pixel's highest colour is to clipping, and `contrast` the range of
    levels around the pixel. Levels run from 0 at black to 1 at white.
    """

    by_level: Array  # (knot, colour): noise, the floor near black, and the curve's own error
    bend: float  # colours that shift when another clips
    edge: float  # sharpening, halved chroma, and what alignment leaves

    def __post_init__(self) -> None:
        table = np.array(self.by_level, float, ndmin=2)
        shaped = table.shape in ((len(KNOTS), 1), (len(KNOTS), 3))
        positive = np.isfinite(table).all() and (table > 0).all()
        in_range = 0 <= self.bend < _MOST_BEND and 0 <= self.edge < _MOST_EDGE
        if not (shaped and positive and in_range):
            raise HdrError(
                f"A response's errors need {len(KNOTS)} levels above zero, a bend and an edge."
            )
        object.__setattr__(self, "by_level", table)

    def of_level(self, levels: Array) -> Array:
        """One standard deviation, for levels whose last axis is the colour."""
        logs = np.log(self.by_level)
        if logs.shape[1] != levels.shape[-1]:
            logs = logs.mean(1, keepdims=True)
        return np.exp(look_up(KNOTS, logs, levels))

    def bending(self, highest: Array) -> Array:
        """What multiplies the variance of all a pixel's colours, so that they hand over together.

        One at a time, any step between two frames would show as a coloured ring.
        """
        return 1 + np.float32(self.bend) * nearness(highest) ** 2


def nearness(highest: Array) -> Array:
    """Of a pixel's highest colour to clipping: 0 where nothing bends yet, and 1 once it clips."""
    return np.clip((highest - _BENDS_FROM) / (CLIPPED - _BENDS_FROM), 0, 1).astype(np.float32)


def contrast_of(frames: Array, rows: slice = slice(None), columns: slice = slice(None)) -> Array:
    """The range of each pixel and its four neighbours, in the colour where that is widest.

    `frames` has the axes (..., row, column, colour), and only `rows` and `columns` are computed.
    """
    height, width = frames.shape[-3:-1]
    centre = frames[..., rows, columns, :]
    high = centre.copy()
    low = centre.copy()
    for step in -1, 1:
        next_rows = (np.arange(height)[rows] + step).clip(0, height - 1)
        next_columns = (np.arange(width)[columns] + step).clip(0, width - 1)
        above_or_below = frames[..., columns, :].take(next_rows, -3)
        beside = frames[..., rows, :, :].take(next_columns, -2)
        for neighbour in above_or_below, beside:
            np.fmax(high, neighbour, out=high)
            np.fmin(low, neighbour, out=low)
    return highest_colour(np.nan_to_num(high - low, posinf=0))


def highest_colour(image: Array) -> Array:
    """Like ``max`` over the last axis, which NumPy is slow to take over so short a one."""
    highest = image[..., :1]
    for colour in range(1, image.shape[-1]):
        highest = np.maximum(highest, image[..., colour : colour + 1])
    return highest
