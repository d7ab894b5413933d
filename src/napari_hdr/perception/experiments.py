"""Paired comparison and category rating, and what every experiment shares."""

import hashlib
import json
import random
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from ..core.errors import HdrError
from ..core.types import PathLike
from .answers import ANSWERS, read_answers, write_answers

TRIALS = 100_000


class Trial(NamedTuple):
    scene: str = ""
    left: str = ""
    right: str = ""
    value: Any = ""


class Experiment:
    """Each answer is saved to `path` as it is given. A file of the same run is resumed."""

    kind: ClassVar[str]
    reference = ""

    def __init__(self, design: list[Any], observer: str, path: PathLike | None) -> None:
        self.answers: list[dict[str, Any]] = []
        self._observer, self._path = observer.strip(), None
        self._design = (
            "x" + hashlib.sha256(json.dumps([self.kind, design]).encode()).hexdigest()[:12]
        )
        if path is not None and Path(path).exists():
            for row in sorted(read_answers(Path(path)), key=lambda row: row["trial"]):
                expected = self._design, self._observer, len(self.answers) + 1
                if (row["design"], row["observer"], row["trial"]) != expected:
                    raise HdrError(
                        f"{Path(path).name} holds another run: its observer, seed, stimuli or "
                        "trials differ. Match them to resume it, or choose a new file."
                    )
                self.answer(row["answer"])
        self._path = None if path is None else Path(path)

    @property
    def trial(self) -> Trial | None:
        """What to show now, or None at the end."""
        raise NotImplementedError

    def answer(self, answer: str | int) -> None:
        if self.trial is None:
            raise HdrError("The experiment is over.")
        if str(answer) not in ANSWERS[self.kind]:
            raise HdrError(f"Answer with one of {', '.join(ANSWERS[self.kind])}, not {answer!r}.")
        run = {"experiment": self.kind, "design": self._design, "observer": self._observer}
        row = run | {"trial": len(self.answers) + 1, **self.trial._asdict(), "answer": str(answer)}
        if self._path:
            write_answers(self._path, [*self.answers, row])
        self.answers.append(row)


def shuffled(items: list[Any], chance: random.Random) -> list[Any]:
    """Only `random()` is promised to repeat across Python versions, so `shuffle` is not used."""
    return sorted(items, key=lambda _: chance.random())


class _Planned(Experiment):
    def __init__(
        self,
        stimuli: Sequence[str],
        scenes: Sequence[str] = ("",),
        *,
        repeats: int = 1,
        seed: int = 0,
        observer: str = "",
        path: PathLike | None = None,
        reference: str = "",
    ) -> None:
        stimuli, scenes = [name.strip() for name in stimuli], [name.strip() for name in scenes]
        if len(set(stimuli)) != len(stimuli) or len(stimuli) < 2 or not scenes:
            raise HdrError("Choose a scene, and at least two stimuli with different names.")
        if not 0 < len(stimuli) ** 2 * len(scenes) * repeats <= TRIALS:
            raise HdrError(f"An experiment has from 1 to {TRIALS:,} trials. Change the repeats.")
        chance = random.Random(seed)
        plan = [trial for scene in scenes * repeats for trial in self._plan(scene, stimuli, chance)]
        self.trials: list[Trial] = shuffled(plan, chance)
        self.reference = reference.strip()
        design = [stimuli, scenes, repeats, seed]
        super().__init__([*design, self.reference] if self.reference else design, observer, path)

    def _plan(self, scene: str, stimuli: list[str], chance: random.Random) -> list[Trial]:
        raise NotImplementedError

    @property
    def trial(self) -> Trial | None:
        """What to show now, or None at the end."""
        return self.trials[len(self.answers)] if len(self.answers) < len(self.trials) else None


class PairedComparison(_Planned):
    """Every pair of stimuli for every scene, in random order and sides. Answer "left" or "right".

    With a `reference`, that is shown in the middle, and the question is which is more like it
    (Singnoo 2012, section 2.8.2).

    Examples
    --------
    >>> run = hdr.perception.PairedComparison(["a", "b", "c"], seed=1)
    >>> while run.trial:
    ...     run.answer("left" if run.trial.left < run.trial.right else "right")
    >>> [row["stimulus"] for row in hdr.perception.summarise(run)]
    ['a', 'b', 'c']
    """

    kind = "pairs"

    def _plan(self, scene: str, stimuli: list[str], chance: random.Random) -> list[Trial]:
        return [Trial(scene, *shuffled(list(pair), chance)) for pair in combinations(stimuli, 2)]


class Rating(_Planned):
    """Each stimulus alone, as the trial's `left`. Answer from 1, not good, to 5, extremely good."""

    kind = "rating"

    def _plan(self, scene: str, stimuli: list[str], chance: random.Random) -> list[Trial]:
        return [Trial(scene, name) for name in stimuli]
