"""The double staircase (Cornsweet 1962; Singnoo 2012, section 2.9)."""

import random
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from ..core.errors import HdrError
from ..core.types import PathLike
from .experiments import Experiment, Trial

_MOST_TRIALS = 400  # for an observer who never settles


class Staircase(Experiment):
    """Two staircases, from `high` and `low`, interleaved at random. Answer "lower" or "higher".

    The step is halved when they meet. Each then runs until it has made so many `reversals`. A
    trial has the setting's `value`, and its staircase, "A" or "B", as `right`.
    """

    kind = "staircase"

    def __init__(
        self,
        setting: str = "gamma",
        low: float = 0.4,
        high: float = 1.6,
        step: float = 0.2,
        *,
        reversals: int = 4,
        scene: str = "",
        seed: int = 0,
        observer: str = "",
        path: PathLike | None = None,
    ) -> None:
        if not (0 < step <= high - low < 100 * step and 0 < reversals <= 50):
            raise HdrError(
                "A staircase needs 1 to 100 steps from low to high, and 1 to 50 reversals."
            )
        self._shown, self._range = (scene.strip(), setting.strip()), (low, high)
        self._step, self._reversals, self._seed = step, reversals, seed
        design = [*self._shown, float(low), float(high), float(step), reversals, seed]
        super().__init__(design, observer, path)

    @property
    def trial(self) -> Trial | None:
        """What to show now, or None at the end."""
        (low, high), step, met = self._range, self._step, False
        values, chance = {"A": high, "B": low}, random.Random(self._seed)
        for row in self.answers:
            moved = values[row["right"]] + (step if row["answer"] == "higher" else -step)
            values[row["right"]] = round(min(max(moved, low), high), 10)
            if not met and values["A"] <= values["B"]:
                met, step = True, step / 2
        tracks = [
            t for t, found in find_reversals(self.answers).items() if len(found) < self._reversals
        ]
        if not tracks or len(self.answers) >= _MOST_TRIALS:
            return None
        draw = [chance.random() for _ in range(len(self.answers) + 1)][-1]
        track = tracks[int(draw * len(tracks))]
        return Trial(*self._shown, track, values[track])

    @property
    def result(self) -> float:
        """The mean of the reversals."""
        return mean_of_reversals(*find_reversals(self.answers).values())


def find_reversals(rows: Sequence[dict[str, Any]]) -> dict[str, list[float]]:
    """Each staircase's turning points once the two have met. Pushing at a limit counts too."""
    found: dict[str, list[float]] = {"A": [], "B": []}
    last: dict[str, dict[str, Any]] = {}
    met = False
    for row in rows:
        before, last[row["right"]] = last.get(row["right"]), row
        met |= last.keys() == found.keys() and last["A"]["value"] <= last["B"]["value"]
        if (
            met
            and before
            and (before["answer"] != row["answer"] or before["value"] == row["value"])
        ):
            found.setdefault(row["right"], []).append(row["value"])
    return found


def mean_of_reversals(*tracks: Sequence[float]) -> float:
    """
    Examples
    --------
    >>> mean_of_reversals([1, 0.9, 1, 0.9], [0.9, 1, 0.8, 1])
    0.9375
    """
    if not all(tracks):
        raise HdrError("The staircases have not both reversed yet. Finish the run first.")
    return fmean(map(fmean, tracks))
