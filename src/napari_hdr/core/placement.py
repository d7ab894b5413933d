"""What moving a plane's frames did to them."""

from dataclasses import dataclass

import numpy as np

from .types import Array


@dataclass(frozen=True, eq=False)
class Placement:
    """Each array has an entry for each frame."""

    spans: Array  # (exposure, row, 2): the first and the end column that the frame covers
    noise_kept: Array  # the share of the noise's variance that interpolation leaves; 1 if none
    slip: Array  # how far the frame may still be off, in pixels
    stride: int = 1  # 2 for a colour mosaic, whose like pixels are that far apart

    @classmethod
    def shifted(cls, spans: Array) -> "Placement":
        """Of frames that moved by whole pixels."""
        return cls(spans, np.ones(len(spans)), np.zeros(len(spans)))

    @property
    def resampled(self) -> Array:
        return self.noise_kept < 1


def covered_by(spans: Array, width: int) -> Array:
    """(exposure, row, column, 1): whether the frame has that pixel."""
    columns = np.arange(width)[:, None]
    return (columns >= spans[..., 0, None, None]) & (columns < spans[..., 1, None, None])
