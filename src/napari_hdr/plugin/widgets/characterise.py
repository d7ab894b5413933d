"""Measuring a camera: its photon transfer and linearity, its figures, and its maps as layers."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import napari
import numpy as np
from magicgui import widgets
from matplotlib.axes import Axes

from ...camera.measured import MeasuredCamera, rows_of
from ...core.errors import HdrError
from ...instrument.characterise import characterise
from ...simulation.series import simulate_series
from ..looks import marked_in
from ..outcome import Outcome, Work
from ..parts.controls import Action, button, column, fold
from ..parts.dialogs import ask_to_save
from ..parts.fields import path_in
from ..parts.form import Form
from ..parts.panel import Panel
from ..parts.plot import ACCENT, BLUE, Plot
from ..parts.table import Table
from ..place import Place
from ..specs import Spec

FAMILY = "camera"
_FOLDERS = {
    "darks": "A folder or a stack of frames with no light: two at each of several times.",
    "flats": "The same, evenly and steadily lit, from nearly black to beyond white.",
}
# The linearity plot's range, chosen by eye.
_LEAST_ABOVE = 1.5  # percent
_LEAST_BELOW = 5  # percent: more, since a sensor falls short near white
_HEADROOM = 1.2  # over the largest deviation
_WHERE = "To use it, name it in the Pipeline, under All settings > Camera, dark and flat."


class _Measured(NamedTuple):
    camera: MeasuredCamera
    truth: dict[str, float]  # by figure, if the camera was simulated


class CharacteriseWidget(Panel):
    hint = "Choose darks and flats, each with two frames at 10 or more times. Or simulate them."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Measure")
        self.folders = {
            name: self.row(name, widgets.FileEdit(mode="d"), help)
            for name, help in _FOLDERS.items()
        }
        for control in self.folders.values():
            control.choose_btn.text = "…"
        self.simulated = Form.for_function(simulate_series)
        shoot = Action("Shoot and measure", self.simulate, "The table then shows the truth too.")
        holder, _ = column(self.simulated.native, button(shoot, self.attempt))
        self.simulator = self.add(fold("Or simulate a camera", holder))
        self.plot = Plot(self, 250)
        self.table = self.add(Table(tallest=250))
        save = Action("Save camera…", self.save, "For any run or batch. Its maps go beside it.")
        self.footer.addWidget(button(save, self.attempt))
        self.camera: MeasuredCamera | None = None

    def prepare(self) -> Work:
        darks, flats = (path_in(self.folders[name].line_edit.value) for name in ("darks", "flats"))
        if darks is None or flats is None:
            raise HdrError(self.hint)
        return lambda: _outcome(characterise(darks=Path(darks), flats=Path(flats)), {})

    def simulate(self) -> None:
        settings = self.simulated.values

        def work() -> Outcome:
            darks, flats, truth = simulate_series(**settings)
            return _outcome(characterise(darks=darks, flats=flats), truth)

        self.start(work)

    def show_outcome(self, outcome: Outcome) -> None:
        assert isinstance(outcome.value, _Measured)
        camera, truth = outcome.value
        self.camera = camera
        self.simulator.collapse(animate=False)
        self.table.fill([_shown(row, truth) for row in rows_of(camera)])
        self.table.native.verticalHeader().hide()
        self.plot.draw(lambda above, below: _draw(above, below, camera), rows=2)

    def save(self) -> None:
        if self.camera is None:
            raise HdrError("Measure a camera first.")
        if path := ask_to_save(self, "camera.toml", "Camera (*.toml)"):
            self.camera.save(path)
            self.say(f"Saved {path.name}, and its maps. {_WHERE}")


def _outcome(camera: MeasuredCamera, truth: dict[str, float]) -> Outcome:
    place = replace(Place.of("camera", 2), family=FAMILY)
    offset, dark_current, sensitivity, bad = (_one_value(image) for image in camera.maps)
    marks = (bad > 0).astype(np.uint8)
    specs = [
        Spec("offset", offset, place),
        Spec("dark-current", dark_current, place),
        Spec("sensitivity", sensitivity, place, shown=True),
        Spec("bad-pixels", marks, place, shown=True, type="labels", look=marked_in("red")),
    ]
    notes: list[str] = [*camera.notes] or ["The maps are layers. Save the camera to use it."]
    return Outcome(specs, notes, value=_Measured(camera, truth))


def _one_value(image: np.ndarray) -> np.ndarray:
    """For each pixel: the mean of its colours."""
    return image.mean(-1) if image.ndim == 3 else image


def _shown(row: dict[str, str], truth: dict[str, float]) -> dict[str, str]:
    shown = {"figure": row["figure"], "measured": row["value"]}
    true = truth.get(row["figure"].replace(" ", "_"))
    if truth:
        shown["true"] = "" if true is None else f"{true:.4g}"
    return shown | {"unit": row["unit"]}


def _draw(transfer: Axes, linearity: Axes, camera: MeasuredCamera) -> None:
    assert camera.curves is not None
    _, signal, variance, deviation = camera.curves
    span = camera.white - camera.black
    transfer.plot([0, span], [0, camera.gain * span], color=BLUE, linewidth=1, label="gain")
    transfer.plot(signal, variance, ".", color=ACCENT)
    transfer.set(title="photon transfer", ylabel="variance, counts²")
    transfer.legend(loc="upper left")
    percent = 100 * deviation
    largest = np.abs(percent[signal < span]).max(initial=0)
    reach = max(_HEADROOM * largest, _LEAST_ABOVE)
    linearity.axhline(0, color=BLUE, linewidth=1)
    linearity.plot(signal, percent, ".-", color=ACCENT)
    linearity.set(ylim=(-max(reach, _LEAST_BELOW), reach), xlim=transfer.get_xlim())
    linearity.set(title="linearity", xlabel="signal, counts above black", ylabel="off a line, %")
    for axes in transfer, linearity:
        axes.axvline(span, color="grey", linestyle=":")
