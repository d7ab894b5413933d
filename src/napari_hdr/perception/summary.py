"""Pooling answers into results."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..core.errors import HdrError
from ..core.types import PathLike
from .answers import Answer, read_answers
from .experiments import Experiment
from .scaling import score_intervals, thurstone_scale
from .staircase import find_reversals, mean_of_reversals

_UPPER_95 = 0.975  # the quantile at which a 95% interval ends
_DECIMALS = 10  # of a score from pairs, so that rounding errors do not decide a tie


class _Result(NamedTuple):
    stimulus: str
    score: float
    interval: float
    answers: int


def summarise(*sources: Experiment | PathLike) -> list[dict[str, Any]]:
    """Pool runs or their files: for each stimulus its `score` and half its 95% `interval`.

    The score is Thurstone's for pairs, the mean for ratings, and the preferred value for
    staircases. The same answer given twice, as in a copied file, counts once.
    """
    rows = _pooled(sources)
    if not rows:
        raise HdrError("There are no answers yet.")
    kind = rows[0]["experiment"]
    if any(row["experiment"] != kind for row in rows):
        raise HdrError("Pool the answers of one kind of experiment.")
    analyse = {"pairs": _pairs, "rating": _ratings, "staircase": _staircases}[kind]
    best_first = sorted(analyse(rows), key=lambda result: -result.score)
    return [result._asdict() for result in best_first]


def _pooled(sources: Sequence[Experiment | PathLike]) -> list[Answer]:
    seen: dict[tuple[str, str, int], Answer] = {}
    for source in sources:
        rows = source.answers if isinstance(source, Experiment) else read_answers(Path(source))
        for row in rows:
            first = seen.setdefault((row["design"], row["observer"], row["trial"]), row)
            if first["answer"] != row["answer"]:
                raise HdrError(f"Two runs share the observer {row['observer']!r}. Rename one.")
    return list(seen.values())


def _pairs(rows: list[Answer]) -> list[_Result]:
    names = sorted({row[side] for row in rows for side in ("left", "right")})
    wins = np.zeros((len(names), len(names)))
    for row in rows:
        winner = row[row["answer"]]
        loser = row["left"] if row["answer"] == "right" else row["right"]
        wins[names.index(winner), names.index(loser)] += 1
    scores = thurstone_scale(wins)
    intervals = score_intervals(wins)
    counts = (wins + wins.T).sum(1)
    return [
        _Result(name, round(float(score), _DECIMALS), float(interval), int(count))
        for name, score, interval, count in zip(names, scores, intervals, counts)
    ]


def _ratings(rows: list[Answer]) -> list[_Result]:
    ratings = defaultdict(list)
    for row in rows:
        ratings[row["left"]].append(float(row["answer"]))
    return [_mean_of(name, values) for name, values in ratings.items()]


def _staircases(rows: list[Answer]) -> list[_Result]:
    """Each run counts as one answer: the value that it settled on."""
    runs = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["trial"]):
        runs[row["design"], row["observer"]].append(row)
    preferred = defaultdict(list)
    for run in runs.values():
        setting_and_scene = f"{run[0]['left']} {run[0]['scene']}".strip()
        preferred[setting_and_scene].append(mean_of_reversals(*find_reversals(run).values()))
    return [_mean_of(name, values) for name, values in preferred.items()]


def _mean_of(name: str, values: list[float]) -> _Result:
    """With Student's interval, which one value does not have."""
    count = len(values)
    interval = np.nan
    if count > 1:
        interval = float(stdtrit(count - 1, _UPPER_95) * np.std(values, ddof=1) / count**0.5)
    return _Result(name, float(np.mean(values)), interval, count)
