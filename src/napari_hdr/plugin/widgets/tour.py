"""A walk through the pipeline, with a way to break each stage."""

from collections.abc import Callable

import napari
from magicgui import widgets

from ..layers import discard, facts, family_of
from ..lessons import LESSONS, PLACE
from ..parts.panel import Panel, plain_label
from ..results import Outcome


class TourWidget(Panel):
    hint = "Press Start. The tour adds layers of its own, and leaves yours alone."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Start")
        self.step = 0
        self.title, self.text, self.formula, self.task_text = (
            self.add(plain_label()) for _ in range(4)
        )
        self.title.setStyleSheet("font-size: 15px; font-weight: bold")
        self.formula.setStyleSheet("font-style: italic; padding: 8px")
        self.broken = self.row("make it fail", widgets.CheckBox(), "Show this stage going wrong.")
        self.broken.native.clicked.connect(lambda _: self.run())
        self.back, self.next, _ = self.buttons(
            ("Back", lambda: self.go(self.step - 1), "The step before."),
            ("Next", lambda: self.go(self.step + 1), "The next step."),
            ("End", lambda: discard(self.viewer, PLACE.family), "Remove the tour's layers."),
        )
        self._describe()

    def _describe(self) -> None:
        lesson = LESSONS[self.step]
        self.title.setText(f"{self.step + 1} of {len(LESSONS)}: {lesson.title}")
        self.text.setText(lesson.text)
        self.formula.setText(lesson.formula)
        self.task_text.setText(f"Try: {lesson.task}\n\nHow it fails: {lesson.failure}")
        self.back.enabled, self.next.enabled = self.step > 0, self.step < len(LESSONS) - 1

    def go(self, step: int) -> None:
        if not self.busy:
            self.step, self.broken.value = step, False
            self._describe()
            self.run()

    def prepare(self) -> Callable[[], Outcome]:
        lesson, broken = LESSONS[self.step], self.broken.value
        present = tuple(
            facts(x)["kind"] for x in self.viewer.layers if family_of(x) == PLACE.family
        )

        def work() -> Outcome:
            outcome = lesson.make(broken)
            outcome.outdated = present
            return outcome

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        self.run_button.text = "Show this step again"
        shown = {spec.kind for spec in outcome.specs if spec.shown}
        for layer in self.viewer.layers:
            if family_of(layer) == PLACE.family and facts(layer)["owner"] == layer.unique_id:
                layer.visible = facts(layer)["kind"] in shown
