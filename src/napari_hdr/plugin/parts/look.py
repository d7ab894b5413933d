"""What the widgets that tune a look share."""

from collections.abc import Callable
from typing import Any

from ..outcome import Outcome
from ..tuning import Subject, Tuner
from .stage import JobPanel


class Look:
    """A panel's line to its job's tuner. `done` gets each picture that was made at full size."""

    def __init__(self, panel: JobPanel, done: Callable[[Outcome], None]) -> None:
        self._panel = panel
        self._done = done
        self.tuner: Tuner | None = None

    @property
    def settled(self) -> bool:
        return not self._panel.busy and (self.tuner is None or self.tuner.settled)

    def tuner_for(self, subject: Subject) -> Tuner:
        tuner = Tuner.of(self._panel.viewer, subject)
        if tuner is not self.tuner:
            self.leave()
            self.tuner = tuner
            tuner.finished.connect(self._finished)
        return tuner

    def leave(self) -> None:
        if self.tuner is not None:
            self.tuner.finished.disconnect(self._finished)
        self.tuner = None

    def _finished(self, outcome: Any, problem: str) -> None:
        if self._panel.closed or self._panel.busy:
            return
        if problem:
            self._panel.say(problem)
        else:
            self._done(outcome)
