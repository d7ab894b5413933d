"""Trying a format, and saving in it."""

from pathlib import Path
from typing import NamedTuple

import napari
import numpy as np
from magicgui import widgets
from matplotlib.axes import Axes
from napari.layers import Image, Layer

from ...core.errors import HdrError
from ...core.files import refuse_inputs
from ...core.planes import sample_planes
from ...core.record import offers
from ...core.settings import About, Setting
from ...core.types import Array
from ...formats.registry import FORMATS, format_for, format_settings, write_stored
from ...formats.trial import Trial, try_format
from ..job import job_of
from ..outcome import Outcome, Work
from ..ownership import family_of, kind_of
from ..parts.choice import LayerChoice
from ..parts.controls import Action, show_row
from ..parts.dialogs import ask_to_save, file_name
from ..parts.form import Form
from ..parts.panel import Panel
from ..parts.plot import ACCENT, Plot
from ..place import Place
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
from ..types import Settings

_FORMAT = Setting(
    "format", str, "exr", tuple(FORMATS), About("'picture' is for tone-mapped layers.", common=True)
)


# The images inside a two-layer JPEG: the kind of each one's layer, and its name in a trial.
_PARTS = {"picture": "base", "prediction": "prediction", "residual": "residual"}


class _Curve(NamedTuple):
    """How a two-layer JPEG predicts luminance from its picture."""

    levels: Array
    luminances: Array


def _can_be_saved(layer: Layer) -> bool:
    return is_radiance(layer) or (isinstance(layer, Image) and kind_of(layer) in PICTURES)


def _settings(values: Settings) -> dict[str, Setting]:
    return {"format": _FORMAT} | format_settings(values.get("format", "exr"))


class ExportWidget(Panel):
    hint = "Merge a bracket first, or open a radiance file such as an EXR."

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__(napari_viewer, "Save…")
        self.source = LayerChoice(
            self, "layer", "Radiance, or a picture.", _can_be_saved, RADIANCES
        )
        self.settings = self.add(Form(_settings, "format"))
        self.uncertainty = self.row(
            "uncertainty",
            widgets.CheckBox(),
            "Store it beside the radiance, in EXR, TIFF or OME-Zarr.",
        )
        self.plot = Plot(self, 160)
        self.buttons(
            Action("Preview the format", self.preview, "Show its size, and its error as a layer.")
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
        chosen_for_pictures = self.settings.typed["format"] == "picture"
        if picture != chosen_for_pictures or layer.ndim > 2:
            self.settings.set("format", _usual_format(layer))
        show_row(self.uncertainty, not picture)
        wanted = job_of(self.viewer, family_of(layer)).settings("output")["uncertainty"]
        self.uncertainty.value = wanted and offers(result_of(layer), "uncertainty")

    def run(self) -> None:
        self.attempt(self.save)

    def preview(self) -> None:
        self.start(self.prepare())

    def prepare(self) -> Work:
        """The work of the preview. The main button saves."""
        layer = self.source.require()
        settings = self.settings.values
        stored = stored_of(layer)
        place = place_of(layer)
        if settings["format"] == "picture":
            raise HdrError(
                "The preview is for formats of radiance. A picture is saved as you see it."
            )

        def work() -> Outcome:
            whole = stored()
            plane = sample_planes(whole.data, rgb=whole.rgb)[0]
            trial = try_format(plane.astype(np.float32), **settings)
            notes = [trial.summary, *trial.notes]
            if whole.data.ndim > plane.ndim:
                notes.append("This is for the middle plane.")
            curve = _Curve(*trial.parts["curve"]) if trial.parts.get("curve") else None
            outcome = Outcome(_trial_specs(trial, place), notes, tuple(_PARTS), curve)
            return outcome.made_with(settings)

        return work

    def show_outcome(self, outcome: Outcome) -> None:
        self.plot.clear()
        if isinstance(curve := outcome.value, _Curve):
            self.plot.draw(lambda axes: _draw(axes, curve))

    def save(self, path: Path | None = None) -> None:
        layer = self.source.require()
        settings = self.settings.values
        format = settings.pop("format")
        with_uncertainty = self.uncertainty.value and not is_picture(layer)
        stored = stored_of(layer, with_uncertainty)
        if format == "picture" and kind_of(layer) in RADIANCES:
            raise HdrError("Tone map the radiance first, and save the picture's layer.")
        name = file_name(self.viewer, place_of(layer), _ending(format, layer))
        patterns = " ".join(f"*{suffix}" for suffix in FORMATS[format].suffixes)
        path = path or ask_to_save(self, name, f"{format} ({patterns})")
        if path is None:
            return
        refuse_inputs(path, input_files(self.viewer))

        def work() -> Outcome:
            whole = stored()
            if with_uncertainty and not whole.extras:
                raise HdrError("This layer has no uncertainty. Choose a merge's radiance.")
            write_stored(path, whole, format_for(path, format), **settings)
            return Outcome(notes=[f"Saved {path.name}."])

        self.start(work, lambda _: None)


def _usual_format(layer: Image) -> str:
    if is_picture(layer):
        return "picture"
    return "exr" if layer.ndim == 2 else "ome-tiff"


def _ending(format: str, layer: Image) -> str:
    if format == "ome-tiff":
        return ".ome.tif"
    if format == "picture" and layer.ndim > 2:  # no other file of pictures holds a stack
        return ".tif"
    return FORMATS[format].suffixes[0]


def _trial_specs(trial: Trial, place: Place) -> list[Spec]:
    specs = []
    for kind, name in _PARTS.items():
        if (image := trial.parts.get(name)) is not None:
            specs.append(Spec(kind, image, place, rgb=image.ndim == 3, key="of the JPEG"))
    return [*specs, Spec("format-error", trial.error, place, shown=True)]


def _draw(axes: Axes, curve: _Curve) -> None:
    axes.semilogy(curve.levels, curve.luminances, color=ACCENT)
    axes.set(xlabel="the JPEG's level", ylabel="predicted luminance", title="inverse Hill function")
