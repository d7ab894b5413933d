"""The quickest set of exposures, as an integer programme (Hasinoff, Durand and Freeman 2010).

The unknowns are how many frames to take at each of many times. Each radiance of the scene gives a
constraint: its frames' squared signal-to-noise ratios must add up to the aim's square.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ..core import limits
from ..core.types import Array
from .pilot import Quality

_PER_STOP = 6  # times to choose from, and radiances to check
_FEWEST_FRAMES = 2
_TROUBLE = 0.02  # what a frame costs besides its time, as a share of the least total time
_NEAR_ENOUGH = {"mip_rel_gap": 0.01, "node_limit": 200}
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
        count = 2 + int(_PER_STOP * np.log2(self.brightest / self.darkest))
        return np.geomspace(self.darkest, self.brightest, count)


@dataclass(frozen=True, eq=False)
class Schedule:
    needs: list[Need]
    first: float  # the time of the shortest frame, at most
    longest: float
    delay: float
    widest_step: float  # the greatest ratio of neighbouring times

    @cached_property
    def choices(self) -> Array:
        """From the first time, to that at which even the darkest radiance would clip."""
        useful = max(need.quality.ceiling / need.darkest for need in self.needs)
        last = max(min(useful, self.longest), self.first)
        count = 1 + int(np.ceil(_PER_STOP * np.log2(last / self.first)))
        between = [round_down(time) for time in np.geomspace(self.first, last, count)[1:-1]]
        return np.unique(np.clip([self.first, *between, last], self.first, last))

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
        shares = np.minimum(self._gains / snr**2, 1)  # of the aim; more is of no use
        costs = self.choices + self.delay
        least = (costs / np.maximum(shares, 1e-30)).min(1).max()  # for the neediest radiance
        one_of_the_first = np.arange(len(costs)) == 0
        found = milp(
            costs / least + _TROUBLE * shares.max(1).min(),
            integrality=np.ones(len(costs)),
            bounds=Bounds(one_of_the_first, limits.FRAMES),
            constraints=[
                LinearConstraint(shares, lb=1),
                LinearConstraint(np.ones(len(costs)), _FEWEST_FRAMES, limits.FRAMES),
            ],
            options=_NEAR_ENOUGH,
        )
        if found.x is None:
            return None
        times = self._bridged(np.repeat(self.choices, np.rint(found.x).astype(int)))
        return times if self.duration(times) <= total and len(times) <= limits.FRAMES else None

    def best_within(self, snr: float, total: float) -> Array:
        """For an aim that is out of reach: the quickest way to the highest one that is not."""
        best = np.full(_FEWEST_FRAMES, self.first)
        low, high = np.log(_LOWEST_AIM * snr), np.log(snr)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            if (times := self.quickest(np.exp(middle), total)) is None:
                high = middle
            else:
                best, low = times, middle
        return best

    def _bridged(self, times: Array) -> Array:
        """With frames in any step so wide that its two sides would share too few levels."""
        added: list[float] = []
        for short, long in pairwise(times):
            steps = int(np.ceil(np.log(long / short) / np.log(self.widest_step)))
            added += [round_down(time) for time in np.geomspace(short, long, steps + 1)[1:-1]]
        return np.sort([*times, *added])


def round_down(time: float) -> float:
    """To two digits, as one would type it."""
    step = 10.0 ** (np.floor(np.log10(time)) - 1)
    return float(f"{np.floor(time / step + 1e-9) * step:.2g}")
