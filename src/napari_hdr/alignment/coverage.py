"""Which of the reference's pixels a moved frame covers."""

import numpy as np

from ..core.sensor import Area
from ..core.types import Array

_SLACK = 0.01  # pixels, so that rounding does not cost a shift by whole pixels its last one
_TOPS_TRIED = 200  # rows, evenly spread, at which a shared rectangle may start
_NEARLY_FULL = 0.9  # of the widest row; the first row that is so wide is tried as well


def covered_spans(matrix: Array, size: tuple[int, int], margin: float = 0) -> Array:
    """(row, 2): the first and the end column that fall `margin` inside the moved frame."""
    height, width = size
    rows = np.arange(height)
    first = np.zeros(height)
    last = np.full(height, width - 1.0)
    for per_row, per_column, constant in _edges(matrix, size, margin):
        rest = per_row * rows + constant
        if abs(per_column) < 1e-12:  # the edge runs along the rows
            last[rest < 0] = -1
        elif per_column > 0:
            first = np.maximum(first, -rest / per_column)
        else:
            last = np.minimum(last, -rest / per_column)
    spans = np.stack([np.ceil(first), np.floor(last) + 1], 1)
    return np.where(spans[:, :1] < spans[:, 1:], spans, 0).astype(np.int32)


def _edges(matrix: Array, size: tuple[int, int], margin: float) -> list[Array]:
    """The moved frame's four, each as (a, b, c). Inside it, a × row + b × column + c ≥ 0."""
    edges = []
    for axis in 0, 1:
        low = margin - _SLACK
        high = size[axis] - (1 - _SLACK) - margin
        edges += [matrix[axis] - low * matrix[2], high * matrix[2] - matrix[axis]]
    return edges


def shared_area(spans: Array) -> Area | None:
    """A large rectangle that every frame covers. `spans` has the axes (frame, row, 2)."""
    left = spans[..., 0].max(0)
    right = spans[..., 1].min(0)
    best, most_pixels = None, 0
    for top in _likely_tops(right - left):
        # The rectangle from this row down to each later one.
        first = np.maximum.accumulate(left[top:])
        end = np.minimum.accumulate(right[top:])
        pixels = (end - first) * np.arange(1, len(first) + 1)
        last = int(pixels.argmax())
        if pixels[last] > most_pixels:
            most_pixels = pixels[last]
            best = slice(top, top + last + 1), slice(int(first[last]), int(end[last]))
    return best


def _likely_tops(widths: Array) -> list[int]:
    height = len(widths)
    spread = np.unique(np.linspace(0, height - 1, _TOPS_TRIED).astype(int))
    nearly_full = np.flatnonzero(widths >= _NEARLY_FULL * widths.max())
    return [*spread[spread < height / 2].tolist(), *nearly_full[:1].tolist()]
