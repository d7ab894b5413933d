"""The line needs the noise, and the noise needs the line. So each is found in turn."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .groups import Groups, first_gain, grouped
from .line import Line, LineFit, Prior
from .noise import ROUNDING, Noise
from .pairs import Pair
from .transfer import Known, fit_noise

# Chosen by trial.
_SETTLED_AFTER = 2  # rounds; from then on the ratios are good enough to tell gross outliers
_BEND_PERCENTILE = 85  # of the lit groups


class LeftOver(NamedTuple):
    """How far groups lie from the line, beyond their errors."""

    bend: float = 0.0  # the lit ones, as a share of their level
    offset: float = 0.0  # each pair's darkest, in counts of its longer frame


@dataclass(frozen=True, eq=False)
class Fit:
    """Of one channel and colour, after some rounds."""

    stated: list[Pair]  # with the ratios of the stated times
    vague: Prior  # what black might be, had nobody stated it
    belief: Prior | None  # what it is, unless the pixels bring evidence against that
    known: Known
    straightness: float  # as in `LineFit`
    line: Line  # the simplest that the pixels allow
    free: Line  # with the ratios as the pixels alone have them
    noise: Noise
    groups: Groups  # under the line's ratios
    left_over: LeftOver
    rounds: int = 0

    @classmethod
    def start(
        cls,
        pairs: list[Pair],
        black: float,
        vague: Prior,
        belief: Prior | None,
        known: Known,
        straightness: float,
    ) -> "Fit":
        """Before the first round: the stated ratios, a guess at `black`, and typical noise."""
        line = Line(black, np.zeros(len(pairs)))
        return cls(
            pairs,
            vague,
            belief,
            known,
            straightness,
            line=line,
            free=line,
            noise=known.guess,
            groups=Groups.none(),
            left_over=LeftOver(),
        )

    @property
    def pairs(self) -> list[Pair]:
        """With the line's ratios."""
        return [pair.scaled(np.exp(step)) for pair, step in zip(self.stated, self.line.log_ratios)]

    def improved(self, limit: float, rounds: int, lowest: float = -np.inf) -> "Fit":
        """From the values below `limit`. The line leaves out the groups below `lowest`."""
        fit = self
        if self.rounds == 0 and not self.known.compressed:
            fit = replace(self, noise=replace(self.noise, gain=self._first_gain(limit)))
        for _ in range(rounds):
            fit = fit._once_more(limit, lowest)
        return fit

    def _first_gain(self, limit: float) -> float:
        """The highest that is plausible."""
        gain = max(self.noise.gain, first_gain(self.stated, self.line.black, limit))
        may_count_photons = self.belief is not None and self.belief.value == 0
        one_count = self.known.rounding / ROUNDING
        return max(gain, one_count) if may_count_photons else gain

    def _once_more(self, limit: float, lowest: float) -> "Fit":
        settled = self.rounds >= _SETTLED_AFTER
        groups = grouped(self.pairs, self.line.black, self.noise, limit, settled)
        noise = fit_noise(groups, self.known)
        applied = self.line.log_ratios
        on_the_line = groups[groups.level > lowest]
        lines = LineFit(on_the_line, noise, applied, self.vague, self.straightness)
        line = lines.simplest(self.belief)
        return replace(
            self,
            line=line,
            free=lines.assuming(self.belief if line.black_holds else None, times_hold=False),
            noise=noise,
            groups=groups.with_ratios_times(np.exp(line.log_ratios - applied)),
            left_over=_left_over(on_the_line, lines.unexplained(line)),
            rounds=self.rounds + 1,
        )


def _left_over(groups: Groups, unexplained: Array) -> LeftOver:
    lit = groups.lit & (groups.level > 0) & ~groups.strays
    shares = unexplained[lit] / groups.level[lit]
    bend = np.percentile(shares, _BEND_PERCENTILE) if lit.any() else 0.0
    darkest = np.unique(groups.pair, return_index=True)[1]  # a pair's groups run from dark to light
    offset = (unexplained / groups.inverse_ratio)[darkest].max(initial=0)
    return LeftOver(float(bend), float(offset))
