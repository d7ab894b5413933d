"""Trying a format, and saving in it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import napari
import numpy as np
from magicgui import widgets
from napari.layers import Image

from ...core.errors import HdrError
from ...core.files import refuse_inputs
from ...core.planes import sample_planes
from ...core.settings import About, Setting
from ...formats.registry import FORMATS, format_for, format_settings, write_stored
from ...formats.trial import try_format
from ..job import job_of
from ..outcome import Outcome
from ..ownership import facts, family_of
from ..parts.choice import LayerChoice
from ..parts.form import Form
from ..parts.naming import file_name
from ..parts.panel import Panel
from ..parts.plot import ACCENT, Plot
from ..sources import (
    PICTURES,
    RADIANCES,
    input_files,
    is_picture,
    is_radiance,
    place_of,
    result_of,
    stored_of,
)
from ..specs import Spec

_FORMAT = Setting(
    "format", str, "exr", tuple(FORMATS), About("'picture' is for tone-mapped layers.", common=True)
)


def _settings(values: Mapping[str, Any]) -> dict[str, Setting]:
    return {"format": _FORMAT} | format_settings(values.get("format", "exr"))


class ExportWidget(Panel):
    hint = "Merge a bracket first, or open a radiance file such as an EXR."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Save…")
        self.source = LayerChoice(
            self,
            "layer",
            "Radiance, or a picture.",
            lambda x: is_radiance(x) or (isinstance(x, Image) and facts(x)["kind"] in PICTURES),
            RADIANCES,
        )
        self.settings = self.add(Form(_settings, "format"))
        self.uncertainty = self.row(
            "uncertainty",
            widgets.CheckBox(),
            "Store it beside the radiance, in EXR, TIFF or OME-Zarr.",
        )
        self.plot = Plot(self, 160)
        self.buttons(
            ("Preview the format", self.preview, "Show its size, and its error as a layer.")
        )
        self.source.control.changed.connect(self._suit_format)
        self._suit_format()

    def _suit_format(self) -> None:
        layer = self.source.layer
        if not self.busy:
            self.say(self.hint if layer is None else "Choose a format, and press Save.")
        self.plot.clear()
        if layer is None:
            return
        picture = is_picture(layer)
        if picture != (self.settings.typed["format"] == "picture") or layer.ndim > 2:
            radiance = "exr" if layer.ndim == 2 else "ome-tiff"
            self.settings.set("format", "picture" if picture else radiance)
        self.show_row(self.uncertainty, not picture)
        wanted = job_of(self.viewer, family_of(layer)).settings("output")["uncertainty"]
        self.uncertainty.value = wanted and hasattr(result_of(layer), "uncertainty")

    def run(self) -> None:
        self.attempt(self.save)

    def preview(self) -> None:
        self.start(self.prepare())

    def prepare(self) -> Callable[[], Outcome]:
        layer, settings = self.source.require()[0], self.settings.values
        stored, place = stored_of(layer), place_of(layer)
        if settings["format"] == "picture":
            raise HdrError(
                "The preview is for formats of radiance. A picture is saved as you see it."
            )

        def work() -> Outcome:
            whole = stored()
            trial = try_format(
                sample_planes(whole.data, rgb=whole.rgb)[0].astype(np.float32), **settings
            )
            parts = {
                "picture": trial.parts.get("base"),
                **{k: trial.parts.get(k) for k in ("prediction", "residual")},
            }
            specs = [
                Spec(k, v, place, v.ndim == 3, key="of the JPEG")
                for k, v in parts.items()
                if v is not None
            ]
            specs.append(Spec("format-error", trial.error, place, shown=True))
            notes = [
                trial.summary,
                *trial.notes,
                *["This is for the middle plane."] * (whole.data.ndim > 2 + whole.rgb),
            ]
            return Outcome(specs, notes, tuple(parts), trial.parts.get("curve")).made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        def draw(axes: Any) -> None:
            axes.semilogy(*outcome.value, color=ACCENT)
            axes.set(
                xlabel="the JPEG's level",
                ylabel="predicted luminance",
                title="inverse Hill function",
            )

        self.plot.clear()
        if outcome.value:
            self.plot.draw(draw)

    def save(self, path: Path | None = None) -> None:
        layer, settings = self.source.require()[0], self.settings.values
        format, wanted = settings.pop("format"), self.uncertainty.value and not is_picture(layer)
        suffixes, stored = FORMATS[format].suffixes, stored_of(layer, wanted)
        if format == "picture" and facts(layer).get("kind") in RADIANCES:
            raise HdrError("Tone map the radiance first, and save the picture's layer.")
        ending = (
            ".ome.tif"
            if format == "ome-tiff"
            else ".tif"
            if format == "picture" and layer.ndim > 2
            else suffixes[0]
        )
        name = file_name(self.viewer, place_of(layer), ending)
        path = path or self.ask_to_save(name, f"{format} (*{' *'.join(suffixes)})")
        if path is None:
            return
        refuse_inputs(path, input_files(self.viewer))

        def work() -> Outcome:
            whole = stored()
            if wanted and not whole.extras:
                raise HdrError("This layer has no uncertainty. Choose a merge's radiance.")
            write_stored(path, whole, format_for(path, format), **settings)
            return Outcome(notes=[f"Saved {path.name}."])

        self.start(work, lambda _: None)
