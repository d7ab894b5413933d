"""Paired comparison and category rating, and what every experiment shares."""

import hashlib
import json
import random
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import ClassVar, NamedTuple, TypeVar

from ..core.errors import HdrError
from ..core.types import PathLike
from .answers import ANSWERS, Answer, read_answers, write_answers

_MOST_TRIALS = 100_000
_DESIGN_DIGITS = 12
Item = TypeVar("Item")


class Trial(NamedTuple):
    scene: str = ""
    left: str = ""
    right: str = ""
    value: float | str = ""  # only a staircase has one


class Experiment:
    """Each answer is saved to `path` as it is given. A file of the same run is resumed."""

    kind: ClassVar[str]
    reference = ""

    def __init__(self, design: Sequence[object], observer: str, path: PathLike | None) -> None:
        self.answers: list[Answer] = []
        self._observer = observer.strip()
        self._design = _name_of([self.kind, design])
        self._path = None if path is None else Path(path)
        if self._path and self._path.exists():
            self._resume(self._path)

    def _resume(self, path: Path) -> None:
        for saved in sorted(read_answers(path), key=lambda row: row["trial"]):
            expected = self._design, self._observer, len(self.answers) + 1
            if (saved["design"], saved["observer"], saved["trial"]) != expected:
                raise HdrError(
                    f"{path.name} holds another run: its observer, seed, stimuli or "
                    "trials differ. Match them to resume it, or choose a new file."
                )
            self.answers.append(self._row_for(saved["answer"]))

    @property
    def trial(self) -> Trial | None:
        """What to show now, or None at the end."""
        raise NotImplementedError

    def answer(self, answer: str | int) -> None:
        row = self._row_for(answer)
        if self._path:  # first, so that an answer that cannot be saved is not counted
            write_answers(self._path, [*self.answers, row])
        self.answers.append(row)

    def _row_for(self, answer: str | int) -> Answer:
        trial = self.trial
        if trial is None:
            raise HdrError("The experiment is over.")
        if str(answer) not in ANSWERS[self.kind]:
            raise HdrError(f"Answer with one of {', '.join(ANSWERS[self.kind])}, not {answer!r}.")
        return {
            "experiment": self.kind,
            "design": self._design,
            "observer": self._observer,
            "trial": len(self.answers) + 1,
            **trial._asdict(),
            "answer": str(answer),
        }


def _name_of(design: object) -> str:
    """A digest. The letter before it keeps a spreadsheet from taking it for a number."""
    return "x" + hashlib.sha256(json.dumps(design).encode()).hexdigest()[:_DESIGN_DIGITS]


def _shuffled(items: Sequence[Item], chance: random.Random) -> list[Item]:
    """Only `random()` is promised to repeat across Python versions, so `shuffle` is not used."""
    return sorted(items, key=lambda _: chance.random())


class _Planned(Experiment):
    """One whose trials do not depend on the answers, and so are all drawn at the start."""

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
        stimuli = [name.strip() for name in stimuli]
        scenes = [name.strip() for name in scenes]
        if len(set(stimuli)) != len(stimuli) or len(stimuli) < 2 or not scenes:
            raise HdrError("Choose a scene, and at least two stimuli with different names.")
        if not 0 < len(stimuli) ** 2 * len(scenes) * repeats <= _MOST_TRIALS:
            raise HdrError(
                f"An experiment has from 1 to {_MOST_TRIALS:,} trials. Change the repeats."
            )
        chance = random.Random(seed)
        plan = [trial for scene in scenes * repeats for trial in self._plan(scene, stimuli, chance)]
        self.trials: list[Trial] = _shuffled(plan, chance)
        self.reference = reference.strip()
        design = [stimuli, scenes, repeats, seed]
        if self.reference:  # only then, so that the design of a file without one keeps its name
            design.append(self.reference)
        super().__init__(design, observer, path)

    def _plan(self, scene: str, stimuli: list[str], chance: random.Random) -> list[Trial]:
        """One scene's trials, once through."""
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
        return [Trial(scene, *_shuffled(pair, chance)) for pair in combinations(stimuli, 2)]


class Rating(_Planned):
    """Each stimulus alone, as the trial's `left`. Answer from 1, not good, to 5, extremely good."""

    kind = "rating"

    def _plan(self, scene: str, stimuli: list[str], chance: random.Random) -> list[Trial]:
        return [Trial(scene, name) for name in stimuli]
