"""Luminance in false colour, numbers for regions, and absolute calibration."""

from collections.abc import Callable
from functools import partial
from typing import Any

import napari
import numpy as np
from magicgui import widgets
from napari.layers import Labels, Layer, Shapes
from qtpy.QtCore import QTimer

from ...core.errors import HdrError
from ...core.fisheye import Fisheye
from ...core.tables import write_table
from ...core.units import CANDELAS
from ...merging.measure import calibration_factor, measure
from ...merging.result import Merged
from ...metrics.false_colour import FalseColour
from ...pipeline.steps import Combined, Steps
from ..outcome import Outcome
from ..ownership import facts, find, kind_of
from ..parts.choice import LayerChoice
from ..parts.naming import file_name
from ..parts.plot import Plot, Table
from ..parts.stage import RadiancePanel
from ..regions import add_shapes_over, as_one_mask, regions_on
from ..results import deferred_errors
from ..running import rerun
from ..sources import place_of, require_linear, result_of, stored_of
from ..specs import Spec

_ROWS_SHOWN = 500
_AT_REST = 300  # ms after a stroke or a new result, before measuring again


def _holds_regions(layer: Layer) -> bool:
    return isinstance(layer, Shapes | Labels)


class MeasureWidget(RadiancePanel):
    ready = "Draw a region, or press Run to measure the whole image."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.regions = LayerChoice(
            self,
            "regions",
            "A Shapes or Labels layer. With none, the whole image is measured.",
            _holds_regions,
            optional=True,
        )
        self.buttons(
            ("Draw a region", self.draw, "Drag a rectangle on the image."),
            ("Export CSV…", self.export, "Write the table with all its digits."),
        )
        self.table = self.add(Table())
        self.legend = Plot(self, 60)
        self.known = self.row(
            "known cd/m²",
            widgets.FloatSpinBox(value=100, min=0.001, max=1e9, step=0.001),
            "The metered luminance of the regions, such as a grey card.",
        )
        self.buttons(
            (
                "Calibrate on regions",
                self._calibrate_on_regions,
                "Scale the radiance so that the regions have that luminance.",
            ),
            (
                "Calibrate from EXIF",
                self._calibrate_from_exif,
                "Roughly, by the light-meter equation.",
            ),
        )
        self.lux = self.row(
            "known lux",
            widgets.FloatSpinBox(value=500, min=0.001, max=1e7, step=0.001),
            "What a lux meter read beside the fisheye lens, facing the same way.",
        )
        (self._by_lux,) = self.buttons(
            ("Calibrate on lux", self._calibrate_by_lux, "Scale the radiance to that illuminance.")
        )
        self.measured: list[dict[str, Any]] = []
        self._first_lines: list[str] = []
        self._soon = QTimer(self.native, singleShot=True, interval=_AT_REST)
        self._soon.timeout.connect(self._measure_again)
        self._seen: set[Any] = set()
        self.listen(self.viewer.layers.events.inserted, self._pick_up)
        self._pick_up()
        self.follow_source()
        for choice in self.source, self.regions:
            choice.control.changed.connect(self.show_results)

    @property
    def settled(self) -> bool:
        return not (self.busy or self._soon.isActive())

    def _pick_up(self) -> None:
        """Take the user's newest layer of regions, and follow what is drawn on it."""
        for layer in filter(_holds_regions, self.viewer.layers):
            if layer.unique_id not in self._seen and not facts(layer):
                self._seen.add(layer.unique_id)
                self.regions.layer = layer
                drawn = layer.events.data if isinstance(layer, Shapes) else layer.events.paint
                self.listen(drawn, partial(self._drawn, layer))

    def _drawn(self, layer: Layer) -> None:
        if layer is self.regions.layer and self.source.layer is not None:
            self._forget_figures()
            self._soon.start()

    def draw(self) -> None:
        image = self.source.require()[0]
        layer = self.regions.layer
        if not isinstance(layer, Shapes):
            layer = add_shapes_over(self.viewer, image, "regions")
        self.viewer.layers.selection.active = layer
        layer.visible = True
        layer.mode = "add_rectangle"
        self.say("Drag a rectangle on the image.")

    def show_results(self) -> None:
        """Figures never outlive what they were measured on."""
        is_fisheye = Fisheye.of_view(facts(self.source.layer).get("view", "")) is not None
        self.show_row(self.lux, is_fisheye)
        self._by_lux.setVisible(is_fisheye)
        if self.measured:
            self._forget_figures()
            self._soon.start()

    def _forget_figures(self) -> None:
        self.measured = []
        self.table.fill([])
        self.legend.clear()

    def _measure_again(self) -> None:
        """Unasked, so the view stays as it is."""
        if self.busy:
            self._soon.start()
        elif not self.closed:
            self.attempt(lambda: self.start(self._work(show=False)))

    def prepare(self) -> Callable[[], Outcome]:
        return self._work(show=True)

    def _work(self, show: bool) -> Callable[[], Outcome]:
        measured, layer, place = self._measured(), self.source.layer, self.radiance()[1]
        regions, stored = regions_on(layer, self.regions.layer), stored_of(layer)
        with_colours = show or find(self.viewer, place.family, "false-colour") is not None
        lines, self._first_lines = [*self._first_lines, *self.job.doubts], []

        def work() -> Outcome:
            whole = stored()
            rows = [row | {"unit": whole.unit} for row in measure(measured(), regions())]
            colours = FalseColour(whole.data, whole.rgb, whole.unit) if with_colours else None
            specs = (
                [Spec("false-colour", colours.image, place, True, shown=show)] if colours else []
            )
            return Outcome(specs, [*lines, _about(rows, whole.unit)], value=(rows, colours))

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        self.measured, colours = outcome.value
        self.table.fill([_shown(row) for row in self.measured[:_ROWS_SHOWN]])
        if colours is not None:
            self.legend.draw(colours.draw_legend)

    def _calibrate_on_regions(self) -> None:
        radiance, known = self.radiance()[0], self.known.value
        if self.regions.layer is None:
            raise HdrError("Press Draw a region, and mark the grey card.")
        regions = regions_on(self.source.layer, self.regions.layer)
        self._calibrate(lambda: calibration_factor(radiance(), as_one_mask(regions()), known))

    def _calibrate_from_exif(self) -> None:
        radiance, merged = self.radiance()[0], self._merged
        self._calibrate(lambda: calibration_factor(merged or radiance()))

    def _calibrate_by_lux(self) -> None:
        measured, lux = self._measured(), self.lux.value
        self._calibrate(lambda: calibration_factor(measured(), lux=lux))

    @property
    def _merged(self) -> Combined | None:
        """Of the run that the chosen layer came from."""
        return self.job.steps.merged if self.job.steps and self.is_on_a_run else None

    def _measured(self) -> Callable[[], Any]:
        """The chosen layer's result, or else its data with what its file held."""
        layer = self.source.require()[0]
        require_linear(layer)
        result = result_of(layer)
        return stored_of(layer, uncertainty=True) if result is None else lambda: result

    def _calibrate(self, factor: Callable[[], float]) -> None:
        layer, place, merged = self.source.layer, self.radiance()[1], self._merged
        if isinstance(merged, Merged):
            total = lambda: Outcome(value=factor() * merged.merger.factor)  # noqa: E731
            self.start(total, self._calibrate_the_job)
            return
        stored, kind = stored_of(layer, uncertainty=True), kind_of(layer) or "radiance"

        def scaled() -> Outcome:
            whole, scale = stored(), factor()
            own = {"unit": CANDELAS, "view": whole.view, "errors": deferred_errors(whole, scale)}
            spec = Spec(
                kind, whole.data * np.float32(scale), place, whole.rgb, shown=True, facts=own
            )
            return Outcome([spec], [f"Multiplied by {scale:.6g}, to cd/m²."], ("uncertainty",))

        self.start(scaled, self._calibrated)

    def _calibrate_the_job(self, found: Outcome) -> None:
        self.job.calibrate(found.value)

        def describe(_: Steps) -> list[str]:
            return [f"The radiance is now in cd/m². The recipe has the factor, {found.value:.6g}."]

        work = rerun(self.viewer, str(self.family), "merge", [], [], describe)
        self.afterwards(lambda: self.start(work, self._calibrated))

    def _calibrated(self, outcome: Outcome) -> None:
        family = outcome.specs[0].place.family
        self.source.layer = find(self.viewer, family, *self.prefer)
        self._first_lines = outcome.notes[:1]
        self._forget_figures()
        self._soon.start()

    def export(self) -> None:
        if not self.measured:
            raise HdrError("Press Run first.")
        rows, place = self.measured, place_of(self.source.require()[0])
        if path := self.ask_to_save(file_name(self.viewer, place, ".csv"), "CSV (*.csv)"):
            write_table(path, rows)
            self.say(f"Saved {path.name}.")


def _about(rows: list[dict[str, Any]], unit: str) -> str:
    if not rows:
        return "No region lies on the image."
    text = f"Luminance. Unit: {unit}."
    if "uncertainty" in rows[0]:
        text += " ± is one standard deviation of the mean"
        text += ", without the calibration's own error." if unit == CANDELAS else "."
    if "illuminance" in rows[0]:
        text += " The illuminance is what a region gives at the lens."
        text += "" if unit == CANDELAS else " Calibrate to have it in lux."
    if any(row.get("clipped") for row in rows):
        text += " ≥ marks a region with pixels that clip in every frame."
    return text


def _shown(row: dict[str, Any]) -> dict[str, Any]:
    def with_error(value: str, error: str) -> str:
        bound = "≥ " if row.get("clipped") else ""
        return f"{bound}{row[value]:.4g}" + (f" ± {row[error]:.2g}" if error in row else "")

    shown: dict[str, Any] = {key: row[key] for key in ("region", "plane") if key in row}
    shown[f"mean, {row['unit']}"] = with_error("mean", "uncertainty")
    if "illuminance" in row:
        title = "illuminance, lx" if row["unit"] == CANDELAS else "illuminance"
        shown[title] = with_error("illuminance", "illuminance_uncertainty")
    return shown | {"min": row["minimum"], "max": row["maximum"]}
