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
from ..layers import facts
from ..parts.form import Form
from ..parts.panel import LayerChoice, Panel
from ..parts.plot import ACCENT, Plot
from ..results import Outcome
from ..sources import PICTURES, RADIANCES, input_files, is_picture, is_radiance, place_of, stored_of
from ..specs import Spec

_FORMAT = Setting(
    "format", str, "exr", tuple(FORMATS), About("'picture' is for tone-mapped layers.", common=True)
)


def _settings(values: Mapping[str, Any]) -> dict[str, Setting]:
    return {"format": _FORMAT} | format_settings(values.get("format", "exr"))


class ExportWidget(Panel):
    hint = "Merge a bracket first, or open a radiance file such as an EXR."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Preview")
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
        self.buttons(("Save…", self.save, "Write the layer in this format."))
        self.source.control.changed.connect(self._suit_format)
        self._suit_format()

    def _suit_format(self) -> None:
        layer = self.source.layer
        if layer is not None and is_picture(layer) != (
            self.settings.controls["format"].value == "picture"
        ):
            self.settings.set("format", "picture" if is_picture(layer) else "exr")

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

        self.plot.native.hide()
        if outcome.value:
            self.plot.draw(draw)

    def save(self, path: Path | None = None) -> None:
        layer, settings = self.source.require()[0], self.settings.values
        format, wanted = settings.pop("format"), self.uncertainty.value
        suffixes, stored = FORMATS[format].suffixes, stored_of(layer, wanted)
        if format == "picture" and facts(layer).get("kind") in RADIANCES:
            raise HdrError("Tone map the radiance first, and save the picture's layer.")
        path = path or self.ask_to_save(f"scene{suffixes[0]}", f"{format} (*{' *'.join(suffixes)})")
        if path is None:
            return
        refuse_inputs(path, input_files(self.viewer))

        def work() -> Outcome:
            whole = stored()
            if wanted and not whole.extras:
                raise HdrError("This layer has no uncertainty. Choose a merge's radiance.")
            write_stored(path, whole, format_for(path, format), **settings)
            return Outcome(notes=[f"Saved {path.name}."])

        self.start(work)
