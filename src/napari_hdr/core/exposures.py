"""What differs between a bracket's exposures, besides one time for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .errors import HdrError
from .types import Array

SHORTEST, LONGEST = 1e-12, 1e12  # seconds


@dataclass(frozen=True, eq=False)
class Exposures:
    """Each is one number for all frames, or has the exposure as its first axis.

    A bracket's times have `gains` and `light` folded in: they say how bright each frame is.
    """

    scales: Array | float = 1.0  # (exposure, ...): each plane's time over the first plane's
    gains: Array | float = 1.0  # amplification, from ISO, gain and EM gain
    excess_noise: Array | float = 1.0  # the variance that electron multiplying adds, as a factor
    light: Array | float = 1.0  # from aperture, filters and illumination
    from_pixels: bool = False  # the times were estimated or refined, and so have an error

    def part(self, frames: Sequence[int] | Array) -> "Exposures":
        """Of some frames, in that order."""
        names = "scales", "gains", "excess_noise", "light"
        chosen = {}
        for name in names:
            values = getattr(self, name)
            if np.ndim(values):
                chosen[name] = values[list(frames)]
        return replace(self, **chosen)

    def amplification(self, count: int) -> Array:
        return np.broadcast_to(self.gains, count).astype(float)

    def shot_noise(self, count: int) -> Array:
        """What multiplies the sensor's counts for each electron, in each frame's variance."""
        return self.amplification(count) * self.excess_noise


def as_times(
    times: ArrayLike | None, names: Sequence[str], further: tuple[int, ...], axes: str
) -> tuple[Array, Array | None]:
    """A time for each frame; and if planes have their own, each plane's over the first's."""
    try:
        seconds = np.array([] if times is None else times, np.float64)
    except (TypeError, ValueError):
        raise HdrError(f"Exposure times must be numbers of seconds, not {times!r}.") from None
    if seconds.size == len(names) or seconds.ndim < 2:
        seconds = seconds.reshape(-1)
    if len(seconds) != len(names):
        raise HdrError(
            f"There are {len(names)} frames but {len(seconds)} exposure times. Give one for each "
            "frame, or find them with estimate_times(frames)."
        )
    for name, own in zip(names, seconds.reshape(len(names), -1)):
        possible = (own >= SHORTEST) & (own <= LONGEST)
        if not possible.all():
            time = own[~possible][0]
            raise HdrError(
                f"{name} has an exposure time of {time:g}. Give its seconds, above zero."
            )
    if seconds.ndim == 1:
        return seconds, None
    seconds = _along_their_axes(seconds, further, axes)
    first = seconds[(slice(None), *(slice(1),) * len(further))]
    return first.reshape(-1), seconds / first


def _along_their_axes(seconds: Array, further: tuple[int, ...], axes: str) -> Array:
    """With an axis for each further axis. One set for each channel may leave the others out."""
    count, *shape = seconds.shape
    if len(shape) == len(further) and all(n in (1, full) for n, full in zip(shape, further)):
        return seconds
    if len(shape) == 1:
        sets = shape[0]
        as_long = [axis for axis, length in enumerate(further) if length == sets]
        channels = [axis for axis in as_long if axes[axis : axis + 1] == "C"]
        fitting = channels or as_long
        if len(fitting) == 1:
            lengths = [sets if axis in fitting else 1 for axis in range(len(further))]
            return seconds.reshape(count, *lengths)
        if not fitting and sets == np.prod(further):
            return seconds.reshape(count, *further)
    raise HdrError(
        f"There are {int(np.prod(shape))} sets of exposure times, and the frames have the further "
        f"axes {further}. Give one set, or a set for each channel, or one for every plane."
    )
