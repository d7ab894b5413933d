"""The double staircase (Cornsweet 1962; Singnoo 2012, section 2.9)."""

import random
from collections.abc import Sequence
from statistics import fmean

from ..core.errors import HdrError
from ..core.types import PathLike
from .answers import Answer
from .experiments import Experiment, Trial

_MOST_TRIALS = 400  # for an observer who never settles
_MOST_STEPS = 100
_MOST_REVERSALS = 50
_DECIMALS = 10  # to which values are rounded, so that steps up and down end at the same one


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
        if not (0 < step <= high - low < _MOST_STEPS * step and 0 < reversals <= _MOST_REVERSALS):
            raise HdrError(
                f"A staircase needs 1 to {_MOST_STEPS} steps from low to high, "
                f"and 1 to {_MOST_REVERSALS} reversals."
            )
        self._scene = scene.strip()
        self._setting = setting.strip()
        self._low = low
        self._high = high
        self._step = step
        self._reversals = reversals
        self._seed = seed
        design = [self._scene, self._setting, float(low), float(high), float(step), reversals, seed]
        super().__init__(design, observer, path)

    @property
    def trial(self) -> Trial | None:
        """What to show now, or None at the end."""
        reversals = find_reversals(self.answers)
        unfinished = [track for track in reversals if len(reversals[track]) < self._reversals]
        if not unfinished or len(self.answers) >= _MOST_TRIALS:
            return None
        track = unfinished[int(self._draw() * len(unfinished))]
        return Trial(self._scene, self._setting, track, self._values()[track])

    def _draw(self) -> float:
        """This trial's random number, which is the same when a run is resumed."""
        chance = random.Random(self._seed)
        for _ in self.answers:
            chance.random()
        return chance.random()

    def _values(self) -> dict[str, float]:
        """Where the answers have led each staircase."""
        values = {"A": self._high, "B": self._low}
        met = False
        for row in self.answers:
            track = row["right"]
            step = self._step / 2 if met else self._step
            moved = values[track] + step if row["answer"] == "higher" else values[track] - step
            values[track] = round(min(max(moved, self._low), self._high), _DECIMALS)
            met = met or values["A"] <= values["B"]
        return values

    @property
    def result(self) -> float:
        """The mean of the reversals."""
        return mean_of_reversals(*find_reversals(self.answers).values())


def find_reversals(rows: Sequence[Answer]) -> dict[str, list[float]]:
    """Each staircase's turning points once the two have met. Pushing at a limit counts too."""
    found: dict[str, list[float]] = {"A": [], "B": []}
    latest: dict[str, Answer] = {}
    met = False
    for row in rows:
        track = row["right"]
        before = latest.get(track)
        latest[track] = row
        if latest.keys() == found.keys() and latest["A"]["value"] <= latest["B"]["value"]:
            met = True
        if not met or before is None:
            continue
        turned = before["answer"] != row["answer"]
        at_a_limit = before["value"] == row["value"]
        if turned or at_a_limit:
            found.setdefault(track, []).append(row["value"])
    return found


def mean_of_reversals(*tracks: Sequence[float]) -> float:
    """The mean of each staircase's mean. The example is that of Singnoo's Figure 2.17.

    Examples
    --------
    >>> mean_of_reversals([1, 0.9, 1, 0.9], [0.9, 1, 0.8, 1])
    0.9375
    """
    if not all(tracks):
        raise HdrError("The staircases have not both reversed yet. Finish the run first.")
    return fmean(map(fmean, tracks))
