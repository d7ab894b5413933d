"""The marks that detectors put where they have no pixel."""

from dataclasses import dataclass

import numpy as np

from .padding import find_padding, padded
from .types import Array

# Eiger detectors fill their gaps with the top of the type. These are those of 32 bits, as floats.
_TOPS = (2.0**31, 2.0**32)
_TOP_OF_16_BITS = 65535
_MOST_MARKS = 16  # that are tried, since each takes a pass over the frames
_STEADY = 0.9  # of a mark's appearances are in pixels that hold it in every frame


@dataclass(frozen=True, eq=False)
class Gaps:
    """Values that are no readings, and whole rows and columns that hold none."""

    marks: tuple[float, ...] = ()
    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()
    padding: tuple[int, ...] = ()  # the colour of a picture's borders

    def __bool__(self) -> bool:
        """Whether a detector has gaps. A picture's padding can stay in its frames."""
        return bool(self.marks or self.rows or self.columns)

    def __or__(self, other: "Gaps") -> "Gaps":
        pairs = (self.marks, other.marks), (self.rows, other.rows), (self.columns, other.columns)
        marks, rows, columns = (tuple(sorted({*ours, *theirs})) for ours, theirs in pairs)
        return Gaps(marks, rows, columns, self.padding or other.padding)

    def blanked(self, frames: Array, origin: tuple[int, int] = (0, 0)) -> Array:
        """(exposure, row, column, colour) frames, with NaN in the gaps."""
        if self.padding:
            return np.where(padded(frames, self.padding), np.float32(np.nan), frames)
        if not self:
            return frames
        top, left = origin
        in_rows = np.isin(top + np.arange(frames.shape[1]), self.rows)
        in_columns = np.isin(left + np.arange(frames.shape[2]), self.columns)
        in_lines = (in_rows[:, None] | in_columns)[..., None]
        missing = np.isin(frames, self.marks) | (in_lines & (frames == _TOP_OF_16_BITS))
        return np.where(missing, np.float32(np.nan), frames)


def find_gaps(frames: Array) -> Gaps:
    """Of (exposure, row, column, colour) frames."""
    if frames.dtype == np.uint8 and frames.shape[-1] == 3:
        return Gaps(padding=find_padding(frames))
    if frames.dtype == np.uint8 or frames.shape[-1] > 1:
        return Gaps()
    grey = frames[..., 0]
    return Gaps(_steady_marks(grey), _full_lines(grey), _full_lines(grey.swapaxes(1, 2)))


def _steady_marks(frames: Array) -> tuple[float, ...]:
    """Pilatus detectors write −1 in a gap and −2 for a bad pixel. Noise would not stay put."""
    if frames.dtype.kind == "u":
        return ()
    first = frames[0]
    suspect = (first < 0) | np.isin(first, _TOPS)
    suspects = frames[:, suspect]
    steady = suspects[0, (suspects == suspects[0]).all(0)]
    values, steady_pixels = np.unique(steady[steady == np.rint(steady)], return_counts=True)
    marks = []
    for value, pixels in zip(values[:_MOST_MARKS], steady_pixels):
        appearances = np.count_nonzero(frames == value)
        if pixels * len(frames) >= _STEADY * appearances:
            marks.append(float(value))
    return tuple(marks)


def _full_lines(frames: Array) -> tuple[int, ...]:
    """Rows at the top of 16 bits from end to end in every frame, with dim rows on both sides.

    Light that clips every frame is a lower bound and no gap, but it has no such edges.
    """
    full = (frames[:, :, 0] == _TOP_OF_16_BITS).all(0)  # a quick look at the first column
    full[full] = (frames[:, full] == _TOP_OF_16_BITS).all((0, 2))
    edges = np.flatnonzero(np.diff(full, prepend=False, append=False))
    lines: list[int] = []
    for start, stop in edges.reshape(-1, 2):
        if start > 0 and stop < len(full):
            beside = frames[:, [start - 1, stop]].min(0)
            if (np.median(beside, 1) < _TOP_OF_16_BITS / 2).all():
                lines += range(start, stop)
    return tuple(lines)
