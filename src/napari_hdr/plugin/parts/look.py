"""What the widgets that tune a look share."""

from collections.abc import Callable

from ..outcome import Outcome
from ..subject import Subject
from ..tuning import Tuner
from .stage import JobPanel


class Look:
    """A panel's line to its job's tuner. `done` gets each picture that was made at full size."""

    def __init__(self, panel: JobPanel, done: Callable[[Outcome], None]) -> None:
        self._panel = panel
        self._done = done
        self.tuner: Tuner | None = None
        panel.when_closed(self._leave)

    @property
    def settled(self) -> bool:
        return not self._panel.busy and (self.tuner is None or self.tuner.settled)

    def tuner_for(self, subject: Subject) -> Tuner:
        tuner = Tuner.of(self._panel.viewer, subject)
        if tuner is not self.tuner:
            self._leave()
            self.tuner = tuner
            tuner.finished.connect(self._finished)
            tuner.failed.connect(self._failed)
        return tuner

    def follow(self, subject: Subject) -> None:
        self.tuner_for(subject).follow(subject)

    def _leave(self) -> None:
        if self.tuner is not None:
            self.tuner.finished.disconnect(self._finished)
            self.tuner.failed.disconnect(self._failed)
        self.tuner = None

    def _may_speak(self) -> bool:
        return not (self._panel.closed or self._panel.busy)

    def _finished(self, outcome: Outcome) -> None:
        if self._may_speak():
            self._done(outcome)

    def _failed(self, problem: str) -> None:
        if self._may_speak():
            self._panel.say(problem)
