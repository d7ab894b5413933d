"""Paired comparison, category rating and the double staircase, with their results."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import napari
import numpy as np
from magicgui import widgets
from matplotlib.axes import Axes
from napari.layers import Image

from ...core.errors import HdrError
from ...core.settings import Setting
from ...core.types import Array, PathLike, Stack
from ...perception import PairedComparison, Rating, Staircase, summarise
from ...perception.experiments import Experiment, Trial
from ...pipeline.stages import STAGES
from ...tonemapping.finishing import finish
from ...tonemapping.scene import Scene
from ...tonemapping.table import OPERATORS
from ...tonemapping.tonemap import preview
from ..outcome import Outcome, Work
from ..parts.booth import Booth
from ..parts.choice import LayerChoice
from ..parts.controls import Action, show_row
from ..parts.dialogs import ask_to_open
from ..parts.panel import Panel
from ..parts.plot import ACCENT, Plot
from ..parts.table import Table
from ..sources import data_of, is_picture
from ..types import Row, Settings

_NONE = "none"
_KINDS = {
    "paired comparison": PairedComparison,
    "category rating": Rating,
    "double staircase": Staircase,
}
_ANSWER_THERE = "Answer in the experiment's window."
_NAME_SHOWN = 18  # characters of a stimulus's name, on the plot
_Sources = dict[str, Callable[[], Stack]]  # by the layer's name, a way to get its data


class _Sitting(NamedTuple):
    run: Experiment
    pictures: Callable[[Trial], list[Array]]  # from left to right


class ExperimentWidget(Panel):
    hint = (
        "Select pictures to compare them, or radiance layers to compare operators on them. Then "
        "name a file for the answers."
    )

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Start")
        self.kind = self.row(
            "experiment", widgets.ComboBox(choices=list(_KINDS)), "The kind of experiment."
        )
        self.operators = self.row(
            "operators",
            widgets.Select(choices=list(OPERATORS), value=["auto", "reinhard", "durand"]),
            "Used on the selected radiance layers.",
        )
        self.operators.native.setFixedHeight(96)
        self.reference = LayerChoice(
            self,
            "reference",
            "A picture to show between each pair.",
            lambda x: isinstance(x, Image) and is_picture(x),
            optional=True,
        )
        self.model = self.row(
            "reference operator",
            widgets.ComboBox(choices=[_NONE, *OPERATORS]),
            "For radiance layers: its picture of each scene is shown between each pair.",
        )
        self.repeats = self.row(
            "repeats", widgets.SpinBox(value=1, min=1, max=50), "How often each trial comes."
        )
        self.operator = self.row(
            "operator",
            widgets.ComboBox(choices=list(OPERATORS)),
            "The tone mapper for the staircase.",
        )
        self.setting = self.row(
            "setting",
            widgets.ComboBox(choices=lambda _: list(self._numeric())),
            "What the observer adjusts.",
        )
        self.range = self.row(
            "low, high, step",
            widgets.LineEdit(value="0.4 1.6 0.2"),
            "Where the two staircases start, and the first step.",
        )
        self.observer = self.row(
            "observer", widgets.LineEdit(), "A name or code for whoever answers."
        )
        self.seed = self.row(
            "seed", widgets.SpinBox(max=999_999), "The same seed gives the same order."
        )
        self.file = self.row(
            "answers",
            widgets.FileEdit(mode="w", filter="*.csv"),
            "Each answer is saved at once. An unfinished file is resumed.",
        )
        self.buttons(
            Action(
                "Pool files…",
                lambda: self.pool(ask_to_open(self, "Answers (*.csv *.txt)")),
                "Results from several observers.",
            )
        )
        self.plot = Plot(self, 170)
        self.table = self.add(Table())
        self.booth: Booth | None = None
        self.results: list[Row] = []
        self.operator.changed.connect(self.setting.reset_choices)
        self.kind.changed.connect(self._show_rows)
        self._show_rows()

    def _numeric(self) -> dict[str, Setting]:
        """The settings that a staircase can adjust."""
        of_the_operator = STAGES["tonemap"].settings({"operator": self.operator.value})
        known = {"gamma": STAGES["finish"].own["gamma"]} | of_the_operator
        return {name: setting for name, setting in known.items() if setting.kind is float}

    def _show_rows(self) -> None:
        stairs = _KINDS[self.kind.value] is Staircase
        for control in self.operator, self.setting, self.range:
            show_row(control, stairs)
        for control in self.operators, self.reference.control, self.model, self.repeats:
            show_row(control, not stairs)

    def prepare(self) -> Work:
        layers = self._selected()
        path = Path(self.file.value)
        is_mixed = len({is_picture(layer) for layer in layers}) > 1
        if not layers or not path.name or is_mixed or any(layer.ndim > 2 for layer in layers):
            raise HdrError(self.hint)
        common = {"seed": self.seed.value, "observer": self.observer.value, "path": path}
        kind = _KINDS[self.kind.value]
        if kind is Staircase:
            return self._staircase(layers[0], common)
        sources = {layer.name.strip(): data_of(layer) for layer in layers}
        begin = partial(kind, repeats=self.repeats.value, **common)
        if is_picture(layers[0]):
            return self._on_pictures(sources, begin)
        return self._on_operators(sources, begin)

    def _selected(self) -> list[Image]:
        """In the order of the list."""
        layers = self.viewer.layers
        return [layer for layer in layers if layer in layers.selection and isinstance(layer, Image)]

    def _reference(self) -> tuple[str, Callable[[], list[Array]]]:
        """The name of the reference layer, and a way to get its picture, if there is one."""
        if (layer := self.reference.layer) is None:
            return "", list
        data = data_of(layer)
        return layer.name, lambda: [np.asarray(data())]

    def _on_pictures(self, sources: _Sources, begin: Callable[..., Experiment]) -> Work:
        """Each picture is a stimulus, and there is one scene, which has no name."""
        title, reference = self._reference()

        def work() -> Outcome:
            run = begin(list(sources), ("",), reference=title)
            pictures = {name: np.asarray(get()) for name, get in sources.items()}
            middle = reference()
            return _sitting(run, lambda trial: _in_a_row(trial, pictures, middle))

        return work

    def _on_operators(self, sources: _Sources, begin: Callable[..., Experiment]) -> Work:
        """Each operator is a stimulus, and each radiance layer a scene."""
        operators = self.operators.value
        title, reference = self._reference()
        model = None if self.model.value == _NONE else self.model.value
        needed = [*operators, model] if model else operators

        def work() -> Outcome:
            run = begin(operators, list(sources), reference=model or title)
            by_scene = {name: _previews(get(), needed) for name, get in sources.items()}
            middle = reference()

            def shown(trial: Trial) -> list[Array]:
                pictures = by_scene[trial.scene]
                return _in_a_row(trial, pictures, [pictures[model]] if model else middle)

            return _sitting(run, shown)

        return work

    def _typed_range(self) -> tuple[float, float, float]:
        words = [word.strip(",;").replace(",", ".") for word in self.range.value.split()]
        try:
            low, high, step = map(float, words)
        except ValueError:
            raise HdrError("Give three numbers: low, high and step.") from None
        return low, high, step

    def _staircase(self, layer: Image, common: Settings) -> Work:
        operator = self.operator.value
        setting = self.setting.value
        low, high, step = self._typed_range()
        for end in low, high:
            self._numeric()[setting].check(end)
        on_a_picture = is_picture(layer)
        if on_a_picture and setting != "gamma":
            raise HdrError("A picture has only its gamma to adjust. Select a radiance layer.")
        title = setting if setting == "gamma" else f"{operator} {setting}"
        scene = layer.name.strip()
        data = data_of(layer)

        def work() -> Outcome:
            run = Staircase(title, low, high, step, scene=scene, **common)
            source = np.asarray(data()) if on_a_picture else Scene.sampled(data())

            def shown(trial: Trial) -> list[Array]:
                return [_adjusted(source, operator, setting, float(trial.value))]

            shown(Trial(value=low))  # any compiling happens before the observer waits
            return _sitting(run, shown)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        assert isinstance(outcome.value, _Sitting)
        run, pictures = outcome.value

        def ended(problem: str) -> None:
            self.attempt(lambda: self._ended(run, problem))

        self.booth = Booth(self.native, run, pictures, ended)
        self.booth.show()
        self.booth.advance()

    def _ended(self, run: Experiment, problem: str) -> None:
        if problem:
            raise HdrError(problem)
        if run.trial is not None:
            raise HdrError(f"Paused after {len(run.answers)} answers. Start again to resume.")
        self.pool([run])
        if isinstance(run, Staircase):
            self.plot.draw(lambda axes: _draw_track(axes, run))

    def pool(self, sources: Sequence[Experiment | PathLike]) -> None:
        if sources:
            results = self.results = summarise(*sources)
            self.table.fill(results)
            self.plot.draw(lambda axes: _draw_scores(axes, results))
            self.say(
                "The bars are 95% intervals. For pairs, a distance of 1 is preferred 76% of the "
                "time."
            )


def _sitting(run: Experiment, pictures: Callable[[Trial], list[Array]]) -> Outcome:
    return Outcome(notes=[_ANSWER_THERE], value=_Sitting(run, pictures))


def _previews(radiance: Stack, operators: Sequence[str]) -> dict[str, Array]:
    scene = Scene.sampled(radiance)
    return {operator: preview(scene, operator).image for operator in operators}


def _in_a_row(trial: Trial, pictures: dict[str, Array], middle: list[Array]) -> list[Array]:
    """A rating has no picture on the right."""
    right = [pictures[trial.right]] if trial.right else []
    return [pictures[trial.left], *middle, *right]


def _adjusted(source: Scene | Array, operator: str, setting: str, value: float) -> Array:
    """The picture with one setting at that value. Gamma is not the operator's, but the finish's."""
    if not isinstance(source, Scene):
        return finish(source, gamma=value).image
    if setting == "gamma":
        return finish(preview(source, operator), gamma=value).image
    adjusted: Settings = {setting: value}
    return finish(preview(source, operator, **adjusted)).image


def _draw_scores(axes: Axes, results: list[Row]) -> None:
    scores = [row["score"] for row in results]
    intervals = np.nan_to_num([row["interval"] for row in results])
    names = [row["stimulus"][:_NAME_SHOWN] for row in results]
    axes.errorbar(scores, range(len(results)), xerr=intervals, fmt="o", color=ACCENT)
    axes.set_yticks(range(len(results)), names, parse_math=False)
    axes.set(xlabel="score", ylim=(len(results) - 0.5, -0.5))


def _draw_track(axes: Axes, run: Staircase) -> None:
    for track in "AB":
        rows = [row for row in run.answers if row["right"] == track]
        trials = [row["trial"] for row in rows]
        values = [row["value"] for row in rows]
        axes.plot(trials, values, "o-", markersize=3)
    axes.axhline(run.result, color="grey", linewidth=0.7)
    axes.set(xlabel="trial", ylabel="setting")
