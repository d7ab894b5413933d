"""A widget's one piece of work: its buttons and progress, and then the delivery of its layers."""

from collections.abc import Callable, Iterator
from functools import partial

import napari
from magicgui import widgets
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QProgressBar, QWidget

from ...core.errors import HdrError
from ..layers import publish_in_steps
from ..outcome import Outcome, Work
from ..task import Task
from ..types import Callback
from .controls import side_by_side

_PROGRESS_EVERY = 50  # ms
_AT_ONCE = 0  # ms: as soon as the window has seen to its own events


class Runner:
    """One timer first follows the task, and then takes the delivery a step at a time."""

    def __init__(
        self, owner: QWidget, viewer: napari.Viewer, action: str, say: Callable[..., None]
    ) -> None:
        self._viewer = viewer
        self._say = say
        self.task: Task[Outcome] | None = None
        self._delivery: Iterator[None] | None = None
        self._afterwards: Callback | None = None
        self._step_said = ""
        self._abandoned = False
        self._timer = QTimer(owner)
        self._timer.timeout.connect(self._tick)

        self.run_button = widgets.PushButton(text=action)
        self.cancel_button = widgets.PushButton(text="Cancel", enabled=False)
        self.cancel_button.clicked.connect(self.cancel)
        self.buttons = side_by_side([self.run_button.native, self.cancel_button.native])
        self.buttons.layout().setStretchFactor(self.run_button.native, 3)
        self.buttons.layout().setStretchFactor(self.cancel_button.native, 1)
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.bar.setMaximumHeight(4)

    @property
    def busy(self) -> bool:
        return self.task is not None or self._delivery is not None

    def start(self, work: Work, then: Callable[[Outcome], None]) -> None:
        """`then` is called once the outcome's layers are in the viewer."""
        if self.busy:
            raise HdrError("Wait for the work in hand, or cancel it.")
        self._step_said = ""
        self._show_busy(True)
        self.task = Task(lambda: work().sampled(), partial(self._returned, then), self._failed)
        self._timer.start(_PROGRESS_EVERY)

    def afterwards(self, action: Callback) -> None:
        """Once it is no longer busy, so that the action may start further work."""
        self._afterwards = action

    def cancel(self) -> None:
        if self.task is not None:
            self.task.cancel()

    def abandon(self) -> None:
        """For a widget that is closed. Nothing more reaches the viewer."""
        self._abandoned = True
        self.cancel()
        self._delivery = None

    def _returned(self, then: Callable[[Outcome], None], outcome: Outcome) -> None:
        assert self.task is not None
        self._begin(self._deliver(outcome, then, self.task.warnings))

    def _failed(self, message: str) -> None:
        self._begin(self._report(message))

    def _begin(self, delivery: Iterator[None]) -> None:
        self.task = None
        if not self._abandoned:
            self._delivery = delivery
            self._timer.start(_AT_ONCE)

    def _deliver(
        self, outcome: Outcome, then: Callable[[Outcome], None], warnings: list[str]
    ) -> Iterator[None]:
        """A layer at a time, so that the window stays alive in between."""
        yield from publish_in_steps(self._viewer, outcome.specs, outcome.outdated)
        outcome.delivered()
        then(outcome)
        lines = [*outcome.notes, *warnings]
        self._say(*lines or ["Done."])

    def _report(self, message: str) -> Iterator[None]:
        """A delivery with no layers."""
        self._say(message)
        yield from ()

    def _tick(self) -> None:
        if self.task is not None:
            self._show_progress(self.task)
            return
        try:
            has_more = self._deliver_one()
        except BaseException:
            self._rest()
            raise
        if has_more:
            return
        self._rest()
        if (action := self._afterwards) is not None:
            self._afterwards = None
            action()

    def _deliver_one(self) -> bool:
        """It gives whether there may be more."""
        if self._delivery is None:
            return False
        try:
            next(self._delivery)
        except StopIteration:
            return False
        return True

    def _show_progress(self, task: Task[Outcome]) -> None:
        self.bar.setValue(int(100 * task.done))
        step = task.step or "Working"
        if step != self._step_said:
            self._step_said = step
            self._say(f"{step}…")

    def _rest(self) -> None:
        self._timer.stop()
        self.bar.reset()
        self._delivery = None
        self._show_busy(False)

    def _show_busy(self, busy: bool) -> None:
        self.run_button.enabled = not busy
        self.cancel_button.enabled = busy
