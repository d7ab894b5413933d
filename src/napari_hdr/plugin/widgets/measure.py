"""Luminance in false colour, numbers for regions, and absolute calibration."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple, cast

import napari
import numpy as np
from magicgui import widgets
from napari.layers import Image, Layer, Shapes
from qtpy.QtCore import QTimer

from ...core.errors import HdrError
from ...core.fisheye import Fisheye
from ...core.tables import write_table
from ...core.units import CANDELAS
from ...formats.stored import Stored
from ...merging.measure import calibration_factor, measure
from ...merging.result import Merged
from ...metrics.false_colour import FalseColour
from ...pipeline.steps import Combined
from ...tonemapping.tonemap import Picture
from ..outcome import Outcome, Work
from ..ownership import facts, find, kind_of
from ..parts.choice import LayerChoice
from ..parts.controls import Action, show_row
from ..parts.dialogs import ask_to_save, file_name
from ..parts.plot import Plot
from ..parts.stage import RadiancePanel
from ..parts.table import Table
from ..regions import add_shapes_over, as_one_mask, holds_regions, regions_on
from ..results.stored import deferred_errors
from ..running import rerun
from ..sources import place_of, result_of, stored_of
from ..specs import Facts, Spec
from ..types import RadianceResult, Row

_ROWS_SHOWN = 500
_AT_REST = 300  # ms after a stroke or a new result, before measuring again


class _Figures(NamedTuple):
    rows: list[Row]
    colours: FalseColour | None


class MeasureWidget(RadiancePanel):
    ready = "Draw a region, or press Run to measure the whole image."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.regions = LayerChoice(
            self,
            "regions",
            "A Shapes or Labels layer. With none, the whole image is measured.",
            holds_regions,
            optional=True,
        )
        self.buttons(
            Action("Draw a region", self.draw, "Drag a rectangle on the image."),
            Action("Export CSV…", self.export, "Write the table with all its digits."),
        )
        self.table = self.add(Table())
        self.legend = Plot(self, 60)
        self.known = self.row(
            "known cd/m²",
            widgets.FloatSpinBox(value=100, min=0.001, max=1e9, step=0.001),
            "The metered luminance of the regions, such as a grey card.",
        )
        self.buttons(
            Action(
                "Calibrate on regions",
                self._calibrate_on_regions,
                "Scale the radiance so that the regions have that luminance.",
            ),
            Action(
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
            Action(
                "Calibrate on lux",
                self._calibrate_by_lux,
                "Scale the radiance to that illuminance.",
            )
        )
        self.measured: list[Row] = []
        self._first_lines: list[str] = []  # of a calibration, to say with the next figures
        self._soon = QTimer(self.native, singleShot=True, interval=_AT_REST)
        self._soon.timeout.connect(self._measure_again)
        self._seen: set[Hashable] = set()  # the ids of the layers that `_pick_up` has taken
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
        for layer in filter(holds_regions, self.viewer.layers):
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
        image = self.source.require()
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
        show_row(self.lux, is_fisheye)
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

    def prepare(self) -> Work:
        return self._work(show=True)

    def _work(self, show: bool) -> Work:
        """Unless it is to `show` them, false colours are made only to renew a layer of them."""
        layer = self.linear_layer()
        measured = self._measured()
        place = place_of(layer)
        regions = regions_on(layer, self.regions.layer)
        stored = stored_of(layer)
        with_colours = show or find(self.viewer, place.family, "false-colour") is not None
        lines = [*self._first_lines, *self.job.doubts]
        self._first_lines = []

        def work() -> Outcome:
            whole = stored()
            rows = [row | {"unit": whole.unit} for row in measure(measured(), regions())]
            notes = [*lines, _about(rows, whole.unit)]
            if not with_colours:
                return Outcome(notes=notes, value=_Figures(rows, None))
            colours = FalseColour(whole.data, whole.rgb, whole.unit)
            spec = Spec("false-colour", colours.image, place, rgb=True, shown=show)
            return Outcome([spec], notes, value=_Figures(rows, colours))

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        assert isinstance(outcome.value, _Figures)
        self.measured, colours = outcome.value
        self.table.fill([_shown(row) for row in self.measured[:_ROWS_SHOWN]])
        if colours is not None:
            self.legend.draw(colours.draw_legend)

    def _calibrate_on_regions(self) -> None:
        radiance = self.radiance()
        known = self.known.value
        if self.regions.layer is None:
            raise HdrError("Press Draw a region, and mark the grey card.")
        regions = regions_on(self.source.layer, self.regions.layer)
        self._calibrate(lambda: calibration_factor(radiance(), as_one_mask(regions()), known))

    def _calibrate_from_exif(self) -> None:
        radiance = self.radiance()
        merged = self._merged
        self._calibrate(lambda: calibration_factor(merged or radiance()))

    def _calibrate_by_lux(self) -> None:
        measured = self._measured()
        lux = self.lux.value
        self._calibrate(lambda: calibration_factor(measured(), lux=lux))

    @property
    def _merged(self) -> Combined | None:
        """Of the run that the chosen layer came from."""
        return self.job.steps.merged if self.job.steps and self.is_on_a_run else None

    def _measured(self) -> Callable[[], RadianceResult | Picture | Stored]:
        """The chosen layer's result, or else its data with what its file held."""
        layer = self.linear_layer()
        if (result := result_of(layer)) is None:
            return stored_of(layer, uncertainty=True)
        return lambda: result

    def _calibrate(self, factor: Callable[[], float]) -> None:
        """A run is calibrated through its recipe. Any other layer is just multiplied."""
        if isinstance(merged := self._merged, Merged):
            so_far = merged.merger.factor  # that of an earlier calibration
            self.start(lambda: Outcome(value=factor() * so_far), self._calibrate_the_job)
        else:
            self.start(_scaling(self.linear_layer(), factor), self._calibrated)

    def _calibrate_the_job(self, found: Outcome) -> None:
        factor = cast(float, found.value)
        self.job.calibrate(factor)
        said = f"The radiance is now in cd/m². The recipe has the factor, {factor:.6g}."
        work = rerun(self.viewer, str(self.family), describe=lambda _: [said])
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
        rows = self.measured
        place = place_of(self.source.require())
        if path := ask_to_save(self, file_name(self.viewer, place, ".csv"), "CSV (*.csv)"):
            write_table(path, rows)
            self.say(f"Saved {path.name}.")


def _scaling(layer: Image, factor: Callable[[], float]) -> Work:
    """The work of putting a layer, and any uncertainty that its file held, in cd/m²."""
    stored = stored_of(layer, uncertainty=True)
    place = place_of(layer)
    kind = kind_of(layer) or "radiance"

    def work() -> Outcome:
        whole = stored()
        scale = factor()
        own = Facts(unit=CANDELAS, view=whole.view, errors=deferred_errors(whole, scale))
        spec = Spec(kind, whole.data * np.float32(scale), place, whole.rgb, shown=True, facts=own)
        return Outcome([spec], [f"Multiplied by {scale:.6g}, to cd/m²."], outdated=("uncertainty",))

    return work


def _about(rows: list[Row], unit: str) -> str:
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


def _shown(row: Row) -> Row:
    """The few columns that fit in the dock."""

    def with_error(value: str, error: str) -> str:
        bound = "≥ " if row.get("clipped") else ""
        return f"{bound}{row[value]:.4g}" + (f" ± {row[error]:.2g}" if error in row else "")

    shown: Row = {key: row[key] for key in ("region", "plane") if key in row}
    shown[f"mean, {row['unit']}"] = with_error("mean", "uncertainty")
    if "illuminance" in row:
        title = "illuminance, lx" if row["unit"] == CANDELAS else "illuminance"
        shown[title] = with_error("illuminance", "illuminance_uncertainty")
    return shown | {"min": row["minimum"], "max": row["maximum"]}
