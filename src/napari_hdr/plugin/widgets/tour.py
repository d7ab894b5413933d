"""A walk through the pipeline, with a way to break each stage."""

from functools import partial

import napari
from magicgui import widgets

from ...core.errors import HdrError
from ...response.model import Response
from ..layers import discard
from ..lessons import LESSONS, PLACE
from ..outcome import Outcome, Work
from ..ownership import family_kinds, find
from ..parts.controls import Action, button, clear, column, plain_label, side_by_side
from ..parts.curves import draw_response
from ..parts.docking import open_widget
from ..parts.panel import Panel
from ..parts.plot import Plot
from ..showing import bring_into_view

_BUTTONS_IN_A_ROW = 2


class TourWidget(Panel):
    hint = "Press Start. The tour adds layers of its own, and leaves yours alone."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Start")
        self.step = 0
        self.title = self.add(plain_label())
        self.text = self.add(plain_label())
        self.formula = self.add(plain_label())
        self.plot = Plot(self, 130)
        self.task_text = self.add(plain_label())
        holder, self._tries = column()
        self.add(holder)
        self.failure = self.add(plain_label())
        self.title.setStyleSheet("font-size: 15px; font-weight: bold")
        self.formula.setStyleSheet("font-style: italic")
        self.broken = self.add(widgets.CheckBox(text="make it fail"))
        self.broken.native.clicked.connect(lambda _: self.run())
        self.back = button(Action("Back", lambda: self.go(self.step - 1)), self.attempt)
        self.next = button(Action("Next", lambda: self.go(self.step + 1)), self.attempt)
        end = button(Action("End", self.end, "Remove the tour's layers."), self.attempt)
        self.footer.insertWidget(0, side_by_side([self.back, self.next, end]))
        self._describe()

    def _describe(self) -> None:
        lesson = LESSONS[self.step]
        self.title.setText(f"{self.step + 1} of {len(LESSONS)}: {lesson.title}")
        self.text.setText(lesson.text)
        self.formula.setText(lesson.formula)
        self.task_text.setText(f"Try: {lesson.task}")
        self.failure.setText(f"How it fails: {lesson.failure}")
        self.back.setEnabled(self.step > 0)
        self.next.setEnabled(self.step < len(LESSONS) - 1)
        self.plot.clear()
        actions = [
            Action(f"Show {title}", partial(self.bring, kind))
            for kind, title in lesson.layers.items()
        ]
        actions += [
            Action(f"Open {name}", partial(open_widget, self.viewer, name))
            for name in lesson.widgets
        ]
        clear(self._tries)
        for first in range(0, len(actions), _BUTTONS_IN_A_ROW):
            row = actions[first : first + _BUTTONS_IN_A_ROW]
            self._tries.addWidget(self.button_row(*row))

    def bring(self, kind: str) -> None:
        if (layer := find(self.viewer, PLACE.family, kind)) is None:
            raise HdrError(f"Press {self.run_button.text} first.")
        bring_into_view(self.viewer, layer)
        self.viewer.layers.selection.active = layer

    def go(self, step: int) -> None:
        if not self.busy:
            self.step = step
            self.broken.value = False
            self._describe()
            self.run()

    def end(self) -> None:
        discard(self.viewer, PLACE.family)
        self.plot.clear()
        self.run_button.text = "Start"
        self.say(self.hint)

    def prepare(self) -> Work:
        lesson = LESSONS[self.step]
        broken = self.broken.value
        present = family_kinds(self.viewer, PLACE.family)

        def work() -> Outcome:
            outcome = lesson.make(broken)
            outcome.outdated = present
            return outcome

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        self.run_button.text = "Show this step again"
        if isinstance(response := outcome.value, Response):
            self.plot.draw(lambda axes: draw_response(axes, response))
