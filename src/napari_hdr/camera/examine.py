"""What a bracket's pixels say about its camera, for each channel and colour."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..core.bracket import Bracket
from ..core.patches import Patches
from ..core.survey import Survey
from ..core.types import Array
from ..response.model import Response, exposure_at, levels_of, slope_at, span
from .drift import ratios_by_plane
from .finding import Finding
from .fit import Fit
from .groups import CUT_OFF
from .line import Prior
from .linearity import Verdict, judge_linearity
from .noise import ROUNDING
from .pairs import Pair, Sample, is_a_copy, sample_of
from .transfer import Known
from .white import linear_limit

Findings = list[list[Finding]]  # for each channel and colour

# All chosen by trial.
_FLOAT_ROUNDING = 1e-6  # of white
# A linear sensor:
_DARK_PERCENTILE = 5  # of the shortest frame, which is the first guess at black
_VAGUENESS = 0.01  # of the range; black may be this far off, besides that guess's own size
_SURELY_ZERO = 1e-3  # of the rounding: the spread of a black level at which values pile up
_SURELY_LINEAR = 0.5  # of the highest signal: the first fit stays below any knee,
_LEAST_LOWER_PART = 20  # but takes in this many times the noise in the dark
_KNEE_IN_A_PICTURE = 0.6  # of the highest value: what bends lower has a curve
_USABLE_LINEAR = 0.97  # of the way to white
_STRAIGHT_SENSOR = 3e-4  # how exactly it can be expected to hold, as a share of the signal
_LOWER_ROUNDS = 3
_STEADIED_ROUNDS = 2
# Under a curve:
_EXACTLY_ZERO = 1e-6  # of the rounding: the spread of black, which the curve has taken off
_CLEAR_OF_THE_TOE = 0.18  # of the way to white; below this a curve is too unsure to time with
_USABLE_CURVED = 0.93
_STRAIGHT_CURVE = 0.02
_CURVED_VALUES = 40_000  # in each frame: enough for the variance to about 1%
_CURVED_ROUNDS = 2

_remembered: WeakKeyDictionary[Bracket, dict[Hashable, Findings]] = WeakKeyDictionary()


def _remember(
    bracket: Bracket, key: Hashable, survey: Survey, of_channel: Callable[[int], list[Finding]]
) -> Findings:
    """The response and the merge ask the same of a bracket, which never changes."""
    answers = _remembered.setdefault(bracket, {})
    question = id(survey), key
    if question not in answers:
        answers[question] = [of_channel(channel) for channel in range(len(survey.patches))]
    return answers[question]


def _known(bracket: Bracket, survey: Survey, span: float) -> Known:
    counted = survey.whole_numbers or bracket.sensor.counted
    rounding = ROUNDING if counted else _FLOAT_ROUNDING * survey.white
    gains_differ = bool(np.ptp(bracket.exposures.gains))
    return Known(max(span, rounding), rounding, gains_differ=gains_differ, dark=bracket.sensor.dark)


def examine_linear(bracket: Bracket, survey: Survey, black: Array, white: Array) -> Findings:
    """Taking the sensor as linear. `black` and `white` are as stated, or NaN, and are tested."""
    clips = np.nan_to_num(np.fmin(survey.clips, white), nan=np.inf)

    def of_channel(channel: int) -> list[Finding]:
        patches = survey.patches[channel]
        sample = sample_of(bracket, patches)
        findings = []
        for colour, clip in enumerate(clips[channel]):
            reach = min(_reach(patches.values[..., colour]), clip)
            own = _Colour(bracket, sample, colour, _known(bracket, survey, reach), reach, clip)
            findings.append(own.examine(black[channel, colour]))
        return findings

    return _remember(bracket, (black.tobytes(), clips.tobytes()), survey, of_channel)


def _reach(patches: Array) -> float:
    """The highest value that a square of 2 × 2 pixels has throughout, as no hot pixel does."""
    values = np.nan_to_num(patches, posinf=0, neginf=0)
    if values.shape[-1] > 1:
        values = np.minimum(values[..., 1:], values[..., :-1])
    if values.shape[-2] > 1:
        values = np.minimum(values[..., 1:, :], values[..., :-1, :])
    return float(values.max())


class _DarkEnd(NamedTuple):
    """Of the shortest frame."""

    darkest: float
    cut_off: float  # the share of its values that are zero, if none is lower


@dataclass(frozen=True, eq=False)
class _Colour:
    """One channel and colour of a sensor that is taken as linear."""

    bracket: Bracket
    sample: Sample
    colour: int
    known: Known
    reach: float
    clip: float

    def examine(self, stated_black: float) -> Finding:
        """First the lower part alone, which shows where the sensor bends. Then all up to there."""
        pairs = self._pairs()
        darkest, cut_off = self._dark_end()
        vague = Prior(np.nan_to_num(stated_black), abs(darkest) + _VAGUENESS * self.known.span)
        belief = self._belief(stated_black, cut_off)
        start = Fit.start(pairs, darkest, vague, belief, self.known, _STRAIGHT_SENSOR)

        dark_noise = float(start.noise.floor()) ** 0.5
        lower_part = max(_SURELY_LINEAR * (self.reach - darkest), _LEAST_LOWER_PART * dark_noise)
        lower = start.improved(min(darkest + lower_part, self.clip), _LOWER_ROUNDS)
        limit = linear_limit(lower.pairs, lower.line.black, lower.noise, self.reach, self.clip)

        usable = darkest + _USABLE_LINEAR * (min(limit, self.clip) - darkest)
        whole = lower.improved(usable, rounds=1)
        verdict = self._verdict(lower, whole, limit)

        by_plane = self._by_plane(whole, usable)
        if by_plane.any():
            steadied = [pair.scaled(np.exp(own[pair.plane])) for pair, own in zip(pairs, by_plane)]
            whole = replace(whole, stated=steadied).improved(usable, _STEADIED_ROUNDS)
        return replace(
            Finding.of(whole, self.sample.order, by_plane, verdict),
            black_is_seen=whole.line.black_error < vague.spread / 2,
            limit=limit,
            cut_off=cut_off,
        )

    def _pairs(self) -> list[Pair]:
        """Their unclipped pixels. The same frame twice has none, or it would show no noise."""
        pairs = self.sample.pairs(slice(self.colour, self.colour + 1))
        return [
            pair.where(pair.below(self.clip) & (not is_a_copy(pair.short.counts, pair.long.counts)))
            for pair in pairs
        ]

    def _dark_end(self) -> _DarkEnd:
        shortest = self.sample.values[self.sample.order[0], :, self.colour]
        shortest = shortest[np.isfinite(shortest)]
        if not shortest.size:
            return _DarkEnd(0.0, 0.0)
        cut_off = float(np.mean(shortest == 0)) if shortest.min() == 0 else 0.0
        return _DarkEnd(float(np.percentile(shortest, _DARK_PERCENTILE)), cut_off)

    def _belief(self, stated: float, cut_off: float) -> Prior | None:
        """A stated black is good to about its last count. Values that pile up at 0 suggest 0."""
        if np.isfinite(stated):
            return Prior(stated, self.known.rounding / 2)
        return Prior(0.0, _SURELY_ZERO * self.known.rounding) if cut_off > CUT_OFF else None

    def _verdict(self, lower: Fit, whole: Fit, limit: float) -> Verdict:
        bracket = self.bracket
        eight_bit = bracket.frames.dtype == np.uint8 or bracket.sensor.eight_bit
        may_be_a_picture = eight_bit or bracket.rgb
        # A film-like curve can be straight in its lower part. A sensor's knee starts higher.
        bends_like_a_picture = may_be_a_picture and limit < _KNEE_IN_A_PICTURE * self.reach
        verdicts = [judge_linearity(fit, may_be_a_picture) for fit in (lower, whole)]
        if "curved" in verdicts or bends_like_a_picture:
            return "curved"
        return "linear" if "linear" in verdicts else "unknown"

    def _by_plane(self, fit: Fit, usable: float) -> Array:
        """(pair, plane): each plane's own log ratio, over its pair's."""
        planes = math.prod(self.bracket.further)
        if planes == 1:
            return np.zeros((len(fit.stated), 1))
        black = fit.line.black
        return np.array([ratios_by_plane(p, black, fit.noise, usable, planes) for p in fit.pairs])


def examine_curved(bracket: Bracket, survey: Survey, response: Response) -> Findings:
    """The noise and the times under a curve, which the colours share. `response` is `suited`."""
    assert response.curve is not None
    colours = response.curve.shape[1]
    counts = span(response)
    known = replace(_known(bracket, survey, counts), compressed=True)
    no_black = Prior(0.0, _EXACTLY_ZERO * known.rounding)

    def signal_at(level: float) -> float:
        return counts * float(exposure_at(response, np.full(colours, level)).min())

    toe = signal_at(_CLEAR_OF_THE_TOE)
    shoulder = signal_at(_USABLE_CURVED)

    def of_channel(channel: int) -> list[Finding]:
        sample = sample_of(bracket, _thinned(survey.patches[channel]))
        levels = levels_of(response, sample.values)
        signal = np.where(levels < 1, counts * exposure_at(response, levels), np.nan)
        pairs = sample.pairs(slice(None), signal, slope_at(response, levels))
        start = Fit.start(pairs, 0.0, no_black, None, known, _STRAIGHT_CURVE)
        fit = start.improved(shoulder, _CURVED_ROUNDS, lowest=toe)
        steady = np.zeros((len(pairs), math.prod(bracket.further)))
        return [Finding.of(fit, sample.order, steady, "curved")] * sample.values.shape[-1]

    key = response.curve.tobytes(), response.black, response.white
    return _remember(bracket, key, survey, of_channel)


def _thinned(patches: Patches) -> Patches:
    every = max(1, patches.values[:, 0].size // _CURVED_VALUES)
    return patches[np.arange(0, len(patches), every)]
