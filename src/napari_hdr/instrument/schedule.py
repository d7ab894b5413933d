"""The quickest set of exposures, after Hasinoff, Durand and Freeman (2010).

Each radiance of the scene gives a constraint: its frames' squared signal-to-noise ratios must add
up to the aim's square. They solve that as an integer programme, which can take minutes. A greedy
choice comes near, since a longer frame is both better and cheaper for all that it does not clip.

The frames that a merge needs to check itself are added afterwards, and lengthen a short plan most.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..core import limits
from ..core.types import Array
from .pilot import Quality

# All were chosen by trial.
_PER_STOP = 6  # times to choose from, and radiances to check
_NARROWEST = 3  # the longest time over the shortest, from which a merge can find black
_SECOND_FRAME = 8  # times shorter, if one has to be added for that
_NEXT_TO_NOTHING = 0.05  # of the total time; a first frame is not cut shorter than that
_HALVINGS = 9  # of the search for the best ratio in reach, which gives it to 2%
_LOWEST_AIM = 1e-4  # of the one that was asked for


@dataclass(frozen=True, eq=False)
class Need:
    """A range of radiance, which a camera of some quality is to measure."""

    quality: Quality
    darkest: float
    brightest: float

    @property
    def radiances(self) -> Array:
        """Those at which the aim is checked."""
        count = 2 + int(_PER_STOP * np.log2(self.brightest / self.darkest))
        return np.geomspace(self.darkest, self.brightest, count)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The problem. A frame is named by its place among the `choices` of time."""

    needs: list[Need]
    safe: float  # one frame has to be this short, so that nothing clips in all
    shortest: float
    longest: float
    delay: float
    widest_step: float  # the greatest ratio of neighbouring times

    @cached_property
    def choices(self) -> Array:
        """From where the darkest radiance starts to show, to where even it would clip."""
        shows = min(need.quality.faintest / need.darkest for need in self.needs)
        clips = max(need.quality.ceiling / need.darkest for need in self.needs)
        first = min(shows, self.safe)
        count = 2 + int(_PER_STOP * np.log2(max(clips / first, 1)))
        times = [self.safe, *map(round_down, np.geomspace(first, clips, count))]
        return np.unique(np.clip(times, self.shortest, self.longest))

    @cached_property
    def _gains(self) -> Array:
        """(radiance, time): what one frame adds to the squared ratio."""
        rows = [need.quality.of_frames(need.radiances, self.choices) for need in self.needs]
        return np.concatenate(rows)

    def duration(self, times: Array) -> float:
        return float(np.sum(times + self.delay))

    def worst_snr(self, times: Array) -> float:
        return min(float(need.quality.snr(need.radiances, times).min()) for need in self.needs)

    def quickest(self, snr: float, total: float = np.inf) -> Array | None:
        """None if no frames reach `snr` within the `total` time and the limit on their number."""
        shares = self._gains / snr**2  # of the aim
        frames = self._fewest(shares)
        if frames is None:
            return None
        times = self._bridged(self.choices[self._shortened(frames, shares)])
        return times if self.duration(times) <= total and len(times) <= limits.FRAMES else None

    def best_within(self, snr: float, total: float) -> Array:
        """For an aim that is out of reach: the quickest way to the highest one that is not."""
        last_resort = max(self.shortest, min(self.safe, total / 2 - self.delay))
        best = np.full(2, last_resort)
        low = np.log(_LOWEST_AIM * snr)
        high = np.log(snr)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            times = self.quickest(np.exp(middle), total)
            if times is None:
                high = middle
            else:
                low = middle
                best = times
        return best

    def _fewest(self, shares: Array) -> list[int] | None:
        """Choices that meet the aim: the brightest radiance in want gets its best frame, in turn.

        That frame is as long as the radiance allows, so it also does the most for darker ones.
        """
        best = shares.argmax(axis=1)
        frames = [self._safe_choice]
        while (in_want := shares[:, frames].sum(axis=1) < 1).any():
            if len(frames) == limits.FRAMES:
                return None
            frames.append(int(best[in_want].min()))
        return sorted(frames)

    def _shortened(self, frames: list[int], shares: Array) -> list[int]:
        """Cut each frame, from the longest down, as far as the others leave room for."""
        kept = list(frames)
        for frame in reversed(frames):
            kept.remove(frame)
            lacking = 1 - shares[:, kept].sum(axis=1)
            safe_without = any(other <= self._safe_choice for other in kept)
            if safe_without and (lacking <= 0).all():
                continue
            enough = (shares >= lacking[:, None]).all(axis=0)
            enough[frame] = True  # whatever the rounding
            if self.safe < _NEXT_TO_NOTHING * self.choices[kept].sum():
                enough[: min(frame, self._safe_choice)] = False
            kept.append(int(enough.argmax()))
        return sorted(kept)

    @cached_property
    def _safe_choice(self) -> int:
        return int(np.abs(self.choices - self.safe).argmin())

    def _bridged(self, times: Array) -> Array:
        """With what a merge needs: two times, and no step whose sides share too few levels."""
        added: list[float] = []
        too_narrow = times[-1] < _NARROWEST * times[0]
        if too_narrow and (times[0] > self.shortest or len(times) == 1):
            added.append(max(round_down(times[-1] / _SECOND_FRAME), self.shortest))
        for short, long in pairwise(times):
            steps = int(np.ceil(np.log(long / short) / np.log(self.widest_step)))
            added += [round_down(time) for time in np.geomspace(short, long, steps + 1)[1:-1]]
        return np.sort([*times, *added])


def round_down(time: float) -> float:
    """To two digits, as one would type it."""
    step = 10.0 ** (np.floor(np.log10(time)) - 1)
    return float(f"{np.floor(time / step + 1e-9) * step:.2g}")
