"""What a bracket's pixels say about its camera, for each channel and colour."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..core.bracket import Bracket
from ..core.survey import Survey
from ..core.types import Array
from ..response.model import Response, exposure_at, levels_of, slope_at, span
from .drift import Drift, ratios_by_plane
from .fit import Fit
from .groups import Groups
from .line import Line, Prior
from .linearity import Verdict, judge_linearity
from .noise import ROUNDING, Noise
from .pairs import Pair, Sample, sample_of
from .transfer import Known
from .white import linear_limit

_FLOAT_ROUNDING = 1e-6  # of white
_SURELY_LINEAR = 0.5  # of the highest signal: the first fit stays below any knee
_KNEE_IN_A_PICTURE = 0.6  # of it too: what bends lower has a curve
_USABLE_LINEAR, _USABLE_CURVED = 0.97, 0.93  # of the way to white
_STRAIGHT_SENSOR, _STRAIGHT_CURVE = 3e-4, 0.02  # how exactly each can be expected to hold
_CLEAR_OF_THE_TOE = 0.18  # of the way to white; below this a curve is too unsure to time with
_CURVED_VALUES = 40_000  # in each frame: enough for the variance to about 1%
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Finding:
    """Of one channel and colour."""

    line: Line
    black_is_seen: bool  # not so where all frames have one exposure
    limit: float  # the highest value that is surely linear; infinity if all below a clip are
    verdict: Verdict
    groups: Groups
    known: Known
    noise: Noise
    drift: Drift
    free_drift: Drift  # as the pixels alone have it, whether or not they contradict the times
    offset: float  # how far the frames' black levels seem to differ, where their gains do
    cut_off: float  # the share of the shortest frame's values that are zero

    @classmethod
    def of(
        cls,
        fit: Fit,
        order: Array,
        by_plane: Array,
        verdict: Verdict,
        limit: float = np.inf,
        black_is_seen: bool = True,
        cut_off: float = 0.0,
    ) -> "Finding":
        drift, free_drift = (Drift.of(order, line, by_plane) for line in (fit.line, fit.free))
        bend = 0 if fit.known.compressed else fit.bend
        noise = replace(fit.noise, misfit=np.hypot(fit.noise.misfit, bend))
        return cls(
            fit.line,
            black_is_seen,
            limit,
            verdict,
            fit.groups,
            fit.known,
            noise,
            drift,
            free_drift,
            fit.offset if fit.known.gains_differ else 0.0,
            cut_off,
        )


_remembered: WeakKeyDictionary[Bracket, dict[Any, Any]] = WeakKeyDictionary()


def _remember(bracket: Bracket, key: Any, compute: Callable[[], Result]) -> Result:
    """The response and the merge ask the same of a bracket, which never changes."""
    answers = _remembered.setdefault(bracket, {})
    if key not in answers:
        answers[key] = compute()
    return answers[key]


def examine_linear(
    bracket: Bracket, survey: Survey, black: Array, white: Array
) -> list[list[Finding]]:
    """Taking the sensor as linear. `black` and `white` are as stated, or NaN, and are tested."""
    clips = np.nan_to_num(np.fmin(survey.clips, white), nan=np.inf)

    def channel(number: int) -> list[Finding]:
        sample = sample_of(bracket, survey.patches[number])
        findings = []
        for colour in range(sample.values.shape[-1]):
            clip = clips[number, colour]
            reach = min(_reach(survey.patches[number].values[..., colour]), clip)
            task = _Task(bracket, sample, colour, _known(bracket, survey, reach), reach, clip)
            findings.append(task.examine(black[number, colour]))
        return findings

    key = id(survey), black.tobytes(), clips.tobytes()
    return _remember(bracket, key, lambda: [channel(n) for n in range(len(survey.patches))])


def _known(bracket: Bracket, survey: Survey, span: float) -> Known:
    counted = survey.whole_numbers or bracket.sensor.counted
    rounding = ROUNDING if counted else _FLOAT_ROUNDING * survey.white
    gains_differ = bool(np.ptp(bracket.exposures.gains))
    return Known(max(span, rounding), rounding, gains_differ=gains_differ, dark=bracket.sensor.dark)


def _is_a_copy(pair: Pair) -> np.bool_:
    """The same frame twice would show a camera with no noise."""
    return (pair.short.counts == pair.long.counts).all() & (np.unique(pair.short.counts).size > 3)


def _reach(patches: Array) -> float:
    """The highest value that a square of 2 × 2 pixels has throughout, as no hot pixel does."""
    values = np.nan_to_num(patches, posinf=0, neginf=0)
    if values.shape[-1] > 1:
        values = np.minimum(values[..., 1:], values[..., :-1])
    if values.shape[-2] > 1:
        values = np.minimum(values[..., 1:, :], values[..., :-1, :])
    return float(values.max())


@dataclass(frozen=True, eq=False)
class _Task:
    bracket: Bracket
    sample: Sample
    colour: int
    known: Known
    reach: float
    clip: float

    def examine(self, stated_black: float) -> Finding:
        everything = self.sample.pairs(slice(self.colour, self.colour + 1))
        pairs = [
            p.where((np.maximum(p.short.counts, p.long.counts) < self.clip) & ~_is_a_copy(p))
            for p in everything
        ]
        shortest = self.sample.values[self.sample.order[0], :, self.colour]
        shortest = shortest[np.isfinite(shortest)]
        darkest = float(np.percentile(shortest, 5)) if shortest.size else 0.0
        cut_off = float(np.mean(shortest == 0)) if shortest.size and shortest.min() == 0 else 0.0
        vague = Prior(np.nan_to_num(stated_black), abs(darkest) + 0.01 * self.known.span)

        belief = self._belief(stated_black, cut_off)

        # First the lower part alone, which shows where the sensor bends. Then all up to there.
        fit = Fit.start(pairs, darkest, vague, belief, self.known, _STRAIGHT_SENSOR)
        lower = darkest + max(
            _SURELY_LINEAR * (self.reach - darkest), 20 * float(fit.noise.floor()) ** 0.5
        )
        lower_fit = fit.improved(min(lower, self.clip), 3)
        limit = linear_limit(
            lower_fit.pairs, lower_fit.line.black, lower_fit.noise, self.reach, self.clip
        )
        usable = darkest + _USABLE_LINEAR * (min(limit, self.clip) - darkest)
        fit = lower_fit.improved(usable, 1)
        verdict = self._verdict(lower_fit, fit, limit)

        by_plane = self._by_plane(fit, usable)
        if by_plane.any():
            steadied = [p.scaled(np.exp(own[p.plane])) for p, own in zip(pairs, by_plane)]
            fit = replace(fit, stated=steadied).improved(usable, 2)
        seen = fit.line.black_error < vague.spread / 2
        return Finding.of(fit, self.sample.order, by_plane, verdict, limit, seen, cut_off)

    def _verdict(self, lower: Fit, whole: Fit, limit: float) -> Verdict:
        verdicts = [judge_linearity(fit, self._may_be_a_picture) for fit in (lower, whole)]
        if "curved" in verdicts or self._bends_like_a_picture(limit):
            return "curved"
        return "linear" if "linear" in verdicts else "unknown"

    def _by_plane(self, fit: Fit, usable: float) -> Array:
        planes = math.prod(self.bracket.further)
        if planes == 1:
            return np.zeros((len(fit.stated), 1))
        return np.array(
            [ratios_by_plane(p, fit.line.black, fit.noise, usable, planes) for p in fit.pairs]
        )

    @property
    def _may_be_a_picture(self) -> bool:
        bracket = self.bracket
        return bracket.frames.dtype == np.uint8 or bracket.sensor.eight_bit or bracket.rgb

    def _bends_like_a_picture(self, limit: float) -> bool:
        """A film-like curve can be straight in its lower part. A sensor's knee starts higher."""
        return self._may_be_a_picture and limit < _KNEE_IN_A_PICTURE * self.reach

    def _belief(self, stated: float, cut_off: float) -> Prior | None:
        """A stated black is good to about its last count. Values that pile up at 0 suggest 0."""
        if np.isfinite(stated):
            return Prior(stated, self.known.rounding / 2)
        return Prior(0.0, 1e-3 * self.known.rounding) if cut_off > 0.02 else None


def examine_curved(bracket: Bracket, survey: Survey, response: Response) -> list[list[Finding]]:
    """The noise and the times under a curve, which the colours share. `response` is `suited`."""
    assert response.curve is not None
    counts = span(response)
    known = replace(_known(bracket, survey, counts), compressed=True)
    toe, shoulder = (
        counts * float(exposure_at(response, np.full(response.curve.shape[1], level)).min())
        for level in (_CLEAR_OF_THE_TOE, _USABLE_CURVED)
    )

    def channel(number: int) -> list[Finding]:
        patches = survey.patches[number]
        every = max(1, patches.values[:, 0].size // _CURVED_VALUES)
        sample = sample_of(bracket, patches[np.arange(0, len(patches), every)])
        levels = levels_of(response, sample.values)
        linear = np.where(levels < 1, counts * exposure_at(response, levels), np.nan)
        pairs = sample.pairs(slice(None), linear, slope_at(response, levels))
        exact = Prior(0.0, 1e-6 * known.rounding)
        fit = Fit.start(pairs, 0.0, exact, None, known, _STRAIGHT_CURVE).improved(shoulder, 2, toe)
        by_plane = np.zeros((len(pairs), math.prod(bracket.further)))
        finding = Finding.of(fit, sample.order, by_plane, "curved")
        return [finding] * sample.values.shape[-1]

    key = id(survey), response.curve.tobytes(), response.black, response.white
    return _remember(bracket, key, lambda: [channel(n) for n in range(len(survey.patches))])
