"""Luminance in false colour, numbers for regions, and absolute calibration."""

from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from magicgui import widgets
from napari.layers import Image, Labels, Layer, Shapes

from ...core.display import log_luminance
from ...core.errors import HdrError
from ...core.tables import write_table
from ...formats.stored import CANDELAS, SHARED, UNCERTAINTY
from ...merging.measure import calibration_factor, measure
from ...merging.result import Merged
from ..layers import facts
from ..parts.panel import LayerChoice
from ..parts.plot import Table
from ..parts.stage import RadiancePanel
from ..results import MERGE_KINDS, Outcome, deferred_errors, merge_specs
from ..sources import data_of, stored_of
from ..specs import Spec


class MeasureWidget(RadiancePanel):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer)
        self.regions = LayerChoice(
            self, "regions", "A Shapes or Labels layer. With none, the whole image is measured.",
            lambda layer: isinstance(layer, Shapes | Labels), optional=True,
        )  # fmt: skip
        self.known = self.row(
            "known cd/m²",
            widgets.FloatSpinBox(value=100, min=0.001, max=1e9, step=0.001),
            "The metered luminance of the regions, such as a grey card.",
        )
        self.buttons(
            (
                "Calibrate on regions",
                lambda: self.calibrate(True),
                "Scale the radiance so that the regions have that luminance.",
            ),
            ("From EXIF", lambda: self.calibrate(False), "Roughly, by the light-meter equation."),
        )
        self.table = Table(self)
        self.buttons(("Export CSV…", self.export, "Write the table with all its digits."))
        self.measured: list[dict[str, Any]] = []

    def prepare(self) -> Callable[[], Outcome]:
        (radiance, place), layer = self.radiance(), self.source.layer
        regions, stored = _regions(self.regions.layer, layer), stored_of(layer, uncertainty=True)

        def work() -> Outcome:
            whole = stored()
            rows = [
                row | {"unit": whole.unit}
                for row in measure(
                    radiance(),
                    regions(),
                    uncertainty=whole.extras.get(UNCERTAINTY),
                    shared=whole.extras.get(SHARED),
                )
            ]
            spec = Spec(
                "false-colour", log_luminance(whole.data, whole.rgb), place, shown=True, key="log10"
            )
            return Outcome(
                [spec], [f"The colour bar is log10 of luminance. Unit: {whole.unit}."], value=rows
            )

        return work

    def calibrate(self, on_regions: bool) -> None:
        (radiance, place), known, layer = self.radiance(), self.known.value, self.source.layer
        if on_regions and self.regions.layer is None:
            raise HdrError("Draw the grey card on a Shapes layer, and choose it as the regions.")
        regions, stored = _regions(self.regions.layer, layer), stored_of(layer, uncertainty=True)
        kind = facts(layer).get("kind", "radiance")

        def work() -> Outcome:
            source, found = radiance(), regions()
            mask = (
                np.any(list(found.values()), 0)
                if isinstance(found, dict)
                else np.asarray(found) > 0
            )
            factor = calibration_factor(source, *((mask, known) if on_regions else ()))
            if isinstance(source, Merged):
                result = source.calibrated(factor)
                total = f"For a recipe, the factor is {result.merger.factor:.6g}."
                return Outcome(
                    merge_specs(result, place, every=False),
                    ["The radiance is now in cd/m².", total],
                    MERGE_KINDS,
                )
            whole, scale = stored(), np.float32(factor)
            own = {"unit": CANDELAS, "errors": deferred_errors(whole, factor)}
            spec = Spec(kind, whole.data * scale, place, whole.rgb, shown=True, facts=own)
            return Outcome([spec], [f"Multiplied by {factor:.6g}, to cd/m²."])

        self.start(work)

    def show_outcome(self, outcome: Outcome) -> None:
        self.measured = outcome.value or []
        self.table.fill([_shown(row) for row in self.measured[:500]])

    def export(self) -> None:
        if not self.measured:
            raise HdrError("Press Run first.")
        if path := self.ask_to_save("luminance.csv", "CSV (*.csv)"):
            write_table(path, self.measured)
            self.say(f"Saved {path.name}.")


def _shown(row: dict[str, Any]) -> dict[str, Any]:
    mean = f"{row['mean']:.4g}" + (f" ± {row['uncertainty']:.2g}" if "uncertainty" in row else "")
    first = {key: row[key] for key in ("region", "plane") if key in row}
    return first | {
        "mean": ("≥ " if row.get("clipped") else "") + mean,
        "min": row["minimum"],
        "max": row["maximum"],
    }


def _regions(layer: Layer | None, image: Image) -> Callable[[], Any]:
    """Masks on the image's own grid, whatever the scale of the layer that they were drawn on."""
    size = tuple(image.level_shapes[0][-2:])
    if layer is None:
        return lambda: {"whole": np.broadcast_to(True, size)}
    if isinstance(layer, Labels):
        return data_of(layer)
    if not layer.nshapes:
        raise HdrError(f"{layer.name} has no shapes. Draw a region.")
    outlines = [
        np.array([image.world_to_data(layer.data_to_world(p))[-2:] for p in shape])
        for shape in layer.data
    ]
    masks = Shapes(outlines, shape_type=layer.shape_type).to_masks(size)
    return lambda: {f"shape {n}": mask for n, mask in enumerate(masks, 1)}
