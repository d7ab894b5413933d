"""Making a bracket, and checking and correcting its times."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import napari
import numpy as np
from magicgui import widgets
from qtpy.QtWidgets import QFileDialog

from ...checks.assemble import retimed
from ...checks.bracket import COVERAGE, coverage
from ...core.bracket import Bracket, format_time
from ...core.errors import HdrError
from ...loading.load import brackets_in
from ...pipeline.describe import describe
from ..files import open_specs
from ..layers import facts, find
from ..parts.plot import Plot, Table
from ..parts.stage import BracketPanel
from ..results import Outcome, frames_spec
from ..sources import bracket_source
from ..specs import Place, Spec

_COLOURS = {None: "transparent", 1: "blue", 2: "#00000000", 3: "red"}


class BracketWidget(BracketPanel):
    prefer = ("exposures",)

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.buttons(
            ("Open folder…", self._ask_folder, "A folder of frames, or an OME-Zarr."),
            (
                "Open files…",
                lambda: self.open(self.ask_to_open("Images (*)")),
                "Several frames, or one stack.",
            ),
        )
        self._found: list[tuple[str, str]] = []
        self._paths: list[Path] = []
        self.pick = self.row(
            "pick",
            widgets.ComboBox(choices=lambda _: self._found),
            "Which of the folder's brackets.",
        )
        self.pick.native.activated.connect(
            lambda _: self.attempt(lambda: self.open(self._paths, self.pick.value))
        )
        self.settings = self.form("load", without=("pick",), flat=True)
        self.table, self.plot = Table(self, editable=["time"]), Plot(self, 170)
        self._shown: Bracket | None = None
        self.source.control.changed.connect(self._show_layer)
        self._show_layer()

    def _ask_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.native, "Open a bracket"):
            self.open([Path(folder)])

    def open(self, paths: list[Path], pick: str | None = None) -> None:
        settings, layer = self.settings.values | {"pick": pick}, self.source.layer
        family = (
            facts(layer)["place"].family if pick and facts(layer).get("opened") == paths else None
        )

        def work() -> Outcome:
            specs, notes = open_specs(paths, **settings)
            if "bracket" not in specs[0].facts:
                return Outcome(specs, notes)
            place = replace(specs[0].place, family=family or specs[0].place.family)
            return _outcome(specs[0].facts["bracket"], place, opened=paths)

        if paths:
            self._paths = paths
            self.start(work)

    def show_error(self, error: HdrError) -> None:
        if found := getattr(error, "found", ()):
            self._offer(found)
            self.say(f"The folder holds {len(found)} brackets. Pick one.")

    def _offer(self, found: Any) -> None:
        self._found = [(f"{n}: {text}", str(n)) for n, text in enumerate(found, 1)] + [
            ("all as one", "all")
        ] * bool(found)
        self.pick.reset_choices()
        self.rows.setRowVisible(self.pick.native, bool(found))

    def _show_layer(self) -> None:
        known = facts(self.source.layer)
        self._shown, self._paths = known.get("bracket"), known.get("opened", [])
        try:
            found = (
                brackets_in(self._paths[0])
                if len(self._paths) == 1 and self._paths[0].is_dir()
                else []
            )
        except HdrError:
            found = []
        self._offer(
            [f"{paths[0].name} to {paths[-1].name}" for paths in found] if len(found) > 1 else []
        )
        if self._shown is None:
            self.table.fill([])
            self.plot.native.hide()
            return
        about = describe(self._shown)
        self.table.fill(
            [{"frame": f["name"], "time": format_time(f["time"])} for f in about["frames"]]
        )
        self.plot.draw(lambda axes: _histograms(axes, about))
        self.say(*_notes(self._shown, about))

    def prepare(self) -> Callable[[], Outcome]:
        layers, settings, shown = self.source.require(), self.settings.values, self._shown
        source, kept = (
            bracket_source(layers),
            {k: v for k, v in facts(layers[0]).items() if k in ("shot", "opened")},
        )
        typed = self.table.texts("time") if shown else []
        # A cell that was left alone keeps its exact time, which the table shows rounded.
        times = [
            t if text == format_time(t) else text
            for text, t in zip(typed, shown.times if shown else [])
        ]

        def work() -> Outcome:
            bracket, place = source.get(**settings)
            edited = any(isinstance(time, str) for time in times)
            return _outcome(retimed(bracket, times) if edited else bracket, place, **kept)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        if outcome.value:
            self.source.layer = find(self.viewer, outcome.specs[0].place.family, "exposures")
            self._show_layer()


def _outcome(bracket: Bracket, place: Place, **kept: Any) -> Outcome:
    look = {"colormap": _COLOURS}
    labels = Spec(
        "coverage",
        coverage(bracket),
        place,
        shown=True,
        type="labels",
        look=look,
        facts={"labels": COVERAGE},
    )
    return Outcome(
        [frames_spec(bracket, place, **kept), labels],
        outdated=("aligned", "response-samples"),
        value=bracket,
    )


def _notes(bracket: Bracket, about: dict[str, Any]) -> list[str]:
    shares = about["coverage"]
    return [
        f"Times: {bracket.times_source}. They span {about['range_stops']:.1f} stops.",
        f"{shares['measured']:.1%} of the pixels are measured. After Run, the coverage layer "
        "marks too dark in blue and clipped in red.",
        *bracket.notes,
    ]


def _histograms(axes: Any, about: dict[str, Any]) -> None:
    for n, frame in enumerate(about["frames"]):
        heights = np.sqrt(np.divide(frame["histogram"], max(frame["histogram"])))
        axes.stairs(
            n + 0.9 * heights,
            np.linspace(0, about["white"], len(heights) + 1),
            baseline=n,
            fill=True,
            color="#3d9be9",
        )
    axes.set(xlabel="value", ylabel="histogram of frame")
    axes.yaxis.get_major_locator().set_params(integer=True)
