"""The line needs the noise, and the noise needs the line. So each is found in turn."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.types import Array
from .groups import Groups, first_gain, grouped
from .line import Line, LineFit, Prior
from .noise import ROUNDING, Noise
from .pairs import Pair
from .transfer import Known, fit_noise


@dataclass(frozen=True, eq=False)
class Fit:
    stated: list[Pair]
    vague: Prior  # what black might be, had nobody stated it
    belief: Prior | None
    known: Known
    straightness: float
    line: Line  # the simplest that the pixels allow
    free: Line  # with the ratios as the pixels alone have them
    noise: Noise
    groups: Groups  # under the line's ratios
    rounds: int = 0
    bend: float = 0.0  # how far lit groups lie from the line, as a share of their level
    offset: float = 0.0  # and the darkest, in counts of their longer frame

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
        line = Line(black, np.zeros(len(pairs)))
        groups = grouped([], black, known.guess, 0)
        return cls(pairs, vague, belief, known, straightness, line, line, known.guess, groups)

    @property
    def pairs(self) -> list[Pair]:
        """With the line's ratios."""
        return [pair.scaled(np.exp(step)) for pair, step in zip(self.stated, self.line.log_ratios)]

    def improved(self, limit: float, rounds: int, lowest: float = -np.inf) -> "Fit":
        """From the values below `limit`. The line leaves out the groups below `lowest`."""
        fit = self
        if not (self.rounds or self.known.compressed):
            gain = max(self.noise.gain, first_gain(self.stated, self.line.black, limit))
            if self.belief is not None and not self.belief.value:  # which may be counted photons
                gain = max(gain, self.known.rounding / ROUNDING)
            fit = replace(self, noise=replace(self.noise, gain=gain))
        for _ in range(rounds):
            fit = fit._once_more(limit, lowest)
        return fit

    def _once_more(self, limit: float, lowest: float) -> "Fit":
        applied = self.line.log_ratios
        groups = grouped(self.pairs, self.line.black, self.noise, limit, settled=self.rounds >= 2)
        noise = fit_noise(groups, self.known)
        lines = LineFit(
            groups[groups.level > lowest], noise, applied, self.vague, self.straightness
        )
        line = lines.simplest(self.belief)
        free = lines.assuming(self.belief if line.black_holds else None, times_hold=False)
        bend, offset = _left_over(lines.groups, lines.unexplained(line))
        groups = groups.with_ratios_times(np.exp(line.log_ratios - applied))
        return replace(
            self,
            line=line,
            free=free,
            noise=noise,
            groups=groups,
            rounds=self.rounds + 1,
            bend=bend,
            offset=offset,
        )


def _left_over(groups: Groups, unexplained: Array) -> tuple[float, float]:
    lit = groups.lit & (groups.level > 0) & ~groups.strays
    bend = np.percentile(unexplained[lit] / groups.level[lit], 85) if lit.any() else 0.0
    darkest = np.unique(groups.pair, return_index=True)[1]
    offset = (unexplained / groups.inverse_ratio)[darkest].max(initial=0)
    return float(bend), float(offset)
