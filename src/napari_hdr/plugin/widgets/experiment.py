"""Paired comparison, category rating and the double staircase, with their results."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import napari
import numpy as np
from magicgui import widgets
from napari.layers import Image

from ...core.errors import HdrError
from ...core.settings import only
from ...core.types import Array
from ...perception import PairedComparison, Rating, Staircase, summarise
from ...perception.experiments import Experiment, Trial
from ...pipeline.stages import STAGES
from ...tonemapping.finishing import finish
from ...tonemapping.scene import Scene
from ...tonemapping.table import OPERATORS
from ...tonemapping.tonemap import preview
from ..outcome import Outcome
from ..parts.booth import Booth
from ..parts.choice import LayerChoice
from ..parts.panel import Panel
from ..parts.plot import ACCENT, Plot, Table
from ..sources import data_of, is_picture

_NONE = "none"
_KINDS = {
    "paired comparison": PairedComparison,
    "category rating": Rating,
    "double staircase": Staircase,
}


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
            (
                "Pool files…",
                lambda: self.pool(self.ask_to_open("Answers (*.csv *.txt)")),
                "Results from several observers.",
            )
        )
        self.plot, self.table = Plot(self, 170), self.add(Table())
        self.booth: Booth | None = None
        self.results: list[dict[str, Any]] = []
        self.operator.changed.connect(self.setting.reset_choices)
        self.kind.changed.connect(self._show_rows)
        self._show_rows()

    def _numeric(self) -> dict[str, Any]:
        known = {"gamma": STAGES["finish"].own["gamma"]} | STAGES["tonemap"].settings(
            {"operator": self.operator.value}
        )
        return {name: setting for name, setting in known.items() if setting.kind is float}

    def _show_rows(self) -> None:
        stairs = _KINDS[self.kind.value] is Staircase
        for control in self.operator, self.setting, self.range:
            self.show_row(control, stairs)
        for control in self.operators, self.reference.control, self.model, self.repeats:
            self.show_row(control, not stairs)

    def prepare(self) -> Callable[[], Outcome]:
        layers = [
            x
            for x in self.viewer.layers
            if x in self.viewer.layers.selection and isinstance(x, Image)
        ]
        path, kind = Path(self.file.value), _KINDS[self.kind.value]
        if (
            not layers
            or not path.name
            or len(set(map(is_picture, layers))) > 1
            or any(x.ndim > 2 for x in layers)
        ):
            raise HdrError(self.hint)
        data, pictures = {x.name.strip(): data_of(x) for x in layers}, is_picture(layers[0])
        common = {"seed": self.seed.value, "observer": self.observer.value, "path": path}
        if kind is Staircase:
            return self._staircase(*next(iter(data.items())), pictures, common)
        names, repeats = (
            (list(data), ("",)) if pictures else (self.operators.value, list(data)),
            self.repeats.value,
        )
        reference = None if self.reference.layer is None else data_of(self.reference.layer)
        model = [] if pictures or self.model.value == _NONE else [self.model.value]
        title = "".join(model) or getattr(self.reference.layer, "name", "")

        def work() -> Outcome:
            run = kind(*names, repeats=repeats, reference=title, **common)
            if pictures:
                images = {("", name): np.asarray(get()) for name, get in data.items()}
            else:
                scenes = {name: Scene.sampled(get()) for name, get in data.items()}
                images = {
                    (name, op): preview(scene, op).image
                    for name, scene in scenes.items()
                    for op in [*names[0], *model]
                }
            between = [np.asarray(reference())] if reference else []

            def shown(trial: Trial) -> list[Array]:
                return [
                    images[trial.scene, trial.left],
                    *([images[trial.scene, op] for op in model] or between),
                    *[images[trial.scene, n] for n in [trial.right] if n],
                ]

            return Outcome(notes=["Answer in the experiment's window."], value=(run, shown))

        return work

    def _staircase(
        self, name: str, data: Callable[[], Any], picture: bool, common: dict[str, Any]
    ) -> Callable[[], Outcome]:
        operator, setting = self.operator.value, self.setting.value
        try:
            low, high, step = (
                float(word.strip(",;").replace(",", ".")) for word in self.range.value.split()
            )
        except ValueError:
            raise HdrError("Give three numbers: low, high and step.") from None
        for end in low, high:
            self._numeric()[setting].check(end)
        if picture and setting != "gamma":
            raise HdrError("A picture has only its gamma to adjust. Select a radiance layer.")

        def work() -> Outcome:
            run = Staircase(
                setting if setting == "gamma" else f"{operator} {setting}",
                low,
                high,
                step,
                scene=name,
                **common,
            )
            source = np.asarray(data()) if picture else Scene.sampled(data())

            def shown(trial: Trial) -> list[Array]:
                values = {setting: trial.value}
                base = (
                    preview(source, operator, **only(values, values.keys() - {"gamma"}))
                    if isinstance(source, Scene)
                    else source
                )
                return [finish(base, **only(values, ["gamma"])).image]

            shown(Trial(value=low))  # any compiling happens before the observer waits
            return Outcome(notes=["Answer in the experiment's window."], value=(run, shown))

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        run, pictures = outcome.value
        self.booth = Booth(
            self.native,
            run,
            pictures,
            lambda problem: self.attempt(lambda: self._ended(run, problem)),
        )
        self.booth.show()
        self.booth.advance()

    def _ended(self, run: Experiment, problem: str) -> None:
        if problem or run.trial is not None:
            raise HdrError(
                problem or f"Paused after {len(run.answers)} answers. Start again to resume."
            )
        self.pool([run])
        if isinstance(run, Staircase):
            self.plot.draw(lambda axes: _draw_track(axes, run))

    def pool(self, sources: Sequence[Any]) -> None:
        if sources:
            results = self.results = summarise(*sources)
            self.table.fill(results)
            self.plot.draw(lambda axes: _draw_scores(axes, results))
            self.say(
                "The bars are 95% intervals. For pairs, a distance of 1 is preferred 76% of the "
                "time."
            )


def _draw_scores(axes: Any, results: list[dict[str, Any]]) -> None:
    scores, intervals = ([row[key] for row in results] for key in ("score", "interval"))
    axes.errorbar(scores, range(len(results)), xerr=np.nan_to_num(intervals), fmt="o", color=ACCENT)
    axes.set_yticks(
        range(len(results)), [row["stimulus"][:18] for row in results], parse_math=False
    )
    axes.set(xlabel="score", ylim=(len(results) - 0.5, -0.5))


def _draw_track(axes: Any, run: Staircase) -> None:
    for track in "AB":
        rows = [row for row in run.answers if row["right"] == track]
        axes.plot(
            [row["trial"] for row in rows], [row["value"] for row in rows], "o-", markersize=3
        )
    axes.axhline(run.result, color="grey", linewidth=0.7)
    axes.set(xlabel="trial", ylabel="setting")
