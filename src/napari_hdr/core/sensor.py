"""What files and calibration frames state about the camera. `camera` weighs it against pixels."""

from dataclasses import dataclass, replace

import numpy as np

from .types import Array

Area = tuple[slice, slice]
_STANDS_OUT = 2  # times the scatter
_TINY = 1e-9  # in place of a read noise of zero
_DEAD = 0.02  # of the typical sensitivity; a pixel below this measures nothing


@dataclass(frozen=True, eq=False)
class Dark:
    """What was taken off the frames. They keep the `pedestal`, so noise below it is not cut."""

    excess: Array  # (1 or exposure, row, column, colour): the dark frames less the pedestal
    pedestal: Array  # (colour,)
    scatter: float  # between neighbouring pixels, which the dark's own noise cannot exceed
    count: int | Array  # how many frames are known to have been averaged, or as many for each
    # (channel, colour). From here up a value kept its dark level, and so still reads as clipped.
    white: Array
    current: Array | None = None  # a measured camera's, for planes with times of their own
    longer: Array | float = 1.0  # each frame's time, over the mean of a measured camera's darks

    def signal(self, excess: Array) -> Array:
        """The part of some `excess` that stands out as dark current, and so has shot noise."""
        return np.fmax(excess - np.float32(_STANDS_OUT * self.scatter), 0)

    def noise_share(self, read_noise: Array | float) -> Array:
        """The dark's own variance, as a share of one frame's read variance."""
        if self.current is not None:  # a measured camera knows its count
            return np.asarray(1 / self.count)
        return np.minimum(1 / self.count, self.scatter**2 / np.maximum(read_noise, _TINY) ** 2)


@dataclass(frozen=True, eq=False)
class Flat:
    """An evenly lit frame, as it was given. Its black level comes off once that is known."""

    values: Array  # (row, column, colour)
    median: Array  # (colour,), of the whole frame
    pedestal: Array | None  # (colour,): its black level, unless that is the frames' own
    scatter: float  # between neighbouring pixels, which its own noise cannot exceed
    count: int  # how many frames are known to have been averaged
    as_stored: bool  # whole counts, which still have their black level
    rough_black: Array  # (colour,): the frames', for alignment, which comes before the merge

    def sensitivity(self, black: Array | float, area: Area = (slice(None), slice(None))) -> Array:
        """Of each pixel, around 1. NaN where the pixel is dead."""
        pedestal = black if self.pedestal is None else self.pedestal
        share = ((self.values[area] - pedestal) / (self.median - pedestal)).astype(np.float32)
        return np.where(share > _DEAD, share, np.float32(np.nan))


@dataclass(frozen=True, eq=False)
class Sensor:
    """What is known of the camera before its pixels are examined."""

    black: float | None = None
    white: float | None = None
    linear: bool = False  # known to be, as RAW is
    tagged_linear: bool = False  # as a colour profile says, which the pixels may contradict
    counted: bool = False  # the frames were whole counts before they became floats
    eight_bit: bool = False  # and had 8 bits
    balance: Array | None = None  # white balance of the camera's own channels
    matrix: Array | None = None  # balanced camera channels to Rec. 709
    pattern: Array | None = None  # which colour each pixel measured; the others are interpolated
    dark: Dark | None = None
    flat: Flat | None = None
    f_number: float | None = None  # with `iso`, the settings that the times refer to
    iso: float | None = None
    gain: float | None = None  # with `read_noise`, a measured camera's
    read_noise: float | None = None

    def cropped(self, area: Area) -> "Sensor":
        dark = self.dark and replace(self.dark, excess=self.dark.excess[:, area[0], area[1]])
        if dark is not None and dark.current is not None:
            dark = replace(dark, current=dark.current[area])
        flat = self.flat and replace(self.flat, values=self.flat.values[area])
        pattern = self.pattern
        if pattern is not None:
            pattern = np.roll(pattern, (-area[0].start, -area[1].start), (0, 1))
        return replace(self, dark=dark, flat=flat, pattern=pattern)
