"""Pooling answers into results."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..core.errors import HdrError
from ..core.types import PathLike
from .answers import read_answers
from .experiments import Experiment
from .scaling import score_intervals, thurstone_scale
from .staircase import find_reversals, mean_of_reversals


def summarise(*sources: Experiment | PathLike) -> list[dict[str, Any]]:
    """Pool runs or their files: for each stimulus its `score` and half its 95% `interval`.

    The score is Thurstone's for pairs, the mean for ratings, and the preferred value for
    staircases. The same answer given twice, as in a copied file, counts once.
    """
    seen: dict[tuple, dict[str, Any]] = {}
    for source in sources:
        for row in source.answers if isinstance(source, Experiment) else read_answers(Path(source)):
            first = seen.setdefault((row["design"], row["observer"], row["trial"]), row)
            if first["answer"] != row["answer"]:
                raise HdrError(f"Two runs share the observer {row['observer']!r}. Rename one.")
    rows = list(seen.values())
    kinds = {row["experiment"] for row in rows}
    if len(kinds) != 1:
        raise HdrError(
            "Pool the answers of one kind of experiment." if kinds else "There are no answers yet."
        )
    results = {"pairs": _pairs, "rating": _ratings, "staircase": _staircases}[kinds.pop()](rows)
    keys = "stimulus", "score", "interval", "answers"
    return [dict(zip(keys, result)) for result in sorted(results, key=lambda result: -result[1])]


def _pairs(rows: list[dict[str, Any]]) -> list[tuple[str, float, float, int]]:
    names = sorted({row[side] for row in rows for side in ("left", "right")})
    wins = np.zeros((len(names), len(names)))
    for row in rows:
        other = "left" if row["answer"] == "right" else "right"
        wins[names.index(row[row["answer"]]), names.index(row[other])] += 1
    counts = (wins + wins.T).sum(1)
    scores, intervals = thurstone_scale(wins), score_intervals(wins)
    return [
        (name, round(float(score), 10), float(interval), int(count))
        for name, score, interval, count in zip(names, scores, intervals, counts)
    ]


def _means(groups: dict[str, list[float]]) -> list[tuple[str, float, float, int]]:
    def interval(v: list[float]) -> float:
        return (
            float(stdtrit(len(v) - 1, 0.975) * np.std(v, ddof=1) / len(v) ** 0.5)
            if len(v) > 1
            else np.nan
        )

    return [(name, float(np.mean(v)), interval(v), len(v)) for name, v in groups.items()]


def _ratings(rows: list[dict[str, Any]]) -> list[tuple[str, float, float, int]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row["left"]].append(float(row["answer"]))
    return _means(groups)


def _staircases(rows: list[dict[str, Any]]) -> list[tuple[str, float, float, int]]:
    runs, groups = defaultdict(list), defaultdict(list)
    for row in sorted(rows, key=lambda row: row["trial"]):
        runs[row["design"], row["observer"]].append(row)
    for run in runs.values():
        name = f"{run[0]['left']} {run[0]['scene']}".strip()
        groups[name].append(mean_of_reversals(*find_reversals(run).values()))
    return _means(groups)
