"""The stages of a run, and the settings of each. Recipes, flags and widgets all read this table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from ..alignment.align import align
from ..camera import refine
from ..camera.correction import correct
from ..camera.recover import recover_response
from ..camera.times import estimated_anew
from ..checks.load import load_bracket
from ..core.bracket import Bracket, changed
from ..core.errors import HdrError
from ..core.record import stamped
from ..core.settings import About, Setting, check_settings, only, settings_of
from ..flare.remove import remove_flare
from ..ghosts.deghost import deghost
from ..lens.correction import correct_lens
from ..loading.references import read_darks, read_flats, read_mask
from ..merging.fusion import Fused, fuse
from ..merging.luma_chroma import LumaChroma, merge_luma_chroma
from ..merging.measure import calibration_factor
from ..merging.merge import merge
from ..merging.result import Merged
from ..response.model import Response
from ..tonemapping.finishing import finish
from ..tonemapping.table import OPERATORS
from ..tonemapping.tonemap import tonemap

Combined = Merged | LumaChroma | Fused
MERGES: dict[str, Callable[..., Combined]] = {
    "radiance": merge,
    "luma-chroma": merge_luma_chroma,
    "fusion": fuse,
}


def correct_from_files(
    bracket: Bracket,
    *,
    dark: Annotated[
        Path | None, About("A dark frame, or a folder or stack of them with their times.")
    ] = None,
    flat: Annotated[
        Path | None, About("An evenly lit frame, or a folder or stack of them.")
    ] = None,
    mask: Annotated[
        Path | None, About("An image that is not zero where pixels are to be left out.")
    ] = None,
    **settings: Any,
) -> Bracket:
    """`correct`, with its frames named as files, which a recipe can hold."""
    if not (dark or flat or mask or any(settings.values())):
        return bracket
    corrected = correct(
        bracket,
        dark=read_darks(Path(dark)) if dark else None,
        flat=read_flats(Path(flat)) if flat else None,
        mask=read_mask(Path(mask)) if mask else None,
        **settings,
    )
    files = {"dark": dark, "flat": flat, "mask": mask}
    named = {name: str(Path(path).resolve()) for name, path in files.items() if path}
    return changed(corrected, record=corrected.record.amended("correct", named))


def find_response(
    bracket: Bracket,
    *,
    file: Annotated[
        Path | None, About("A saved response (.toml, .rsp or .m), in place of a fit.")
    ] = None,
    refine_times: Annotated[
        bool,
        About("Correct the times by the pixels: for bleaching, flicker or a shutter that lies."),
    ] = False,
    **settings: Any,
) -> tuple[Bracket, Response]:
    """The response, and the bracket with the times that go with it."""

    def recover(frames: Bracket) -> Response:
        return Response.load(file) if file else recover_response(frames, **settings)

    # Times that came from the pixels rest on a guess at the curve. A known curve gives better.
    if file:
        bracket = estimated_anew(bracket, Response.load(file))
    elif settings.get("method") == "linear":
        bracket = estimated_anew(bracket, None)
    response = recover(bracket)
    if refine_times:
        bracket, response = refine.refine_times(bracket, response, recover)
    record = response.record.amended("response", {"refine_times": refine_times})
    return bracket, stamped(response, record)


def combine(
    bracket: Bracket,
    response: Response | None,
    method: Annotated[
        Literal["radiance", "luma-chroma", "fusion"],
        About(
            "To radiance; by luminance and chrominance; or fused straight to a picture.",
            common=True,
        ),
    ] = "radiance",
    **settings: Any,
) -> Combined:
    if method == "fusion":
        return fuse(bracket, **settings)
    return MERGES[method](bracket, response, **settings)


def calibrate(
    merged: Combined,
    *,
    from_exif: Annotated[bool, About("Rough cd/m², from the aperture and ISO.")] = False,
    factor: Annotated[
        float | None,
        About(
            "Multiply by this for cd/m², as Measure found it.", 1e-12, 1e12, typical=1, unset="none"
        ),
    ] = None,
    lux: Annotated[
        float | None,
        About("What a lux meter read beside a fisheye lens.", 1e-6, 1e7, typical=500, unset="none"),
    ] = None,
    through_lens: Callable[[Merged], object] = lambda merged: merged,
) -> Combined:
    """`through_lens` runs the later stages, whose result is what a lux meter sees."""
    if not (factor or from_exif or lux):
        return merged
    if factor and lux:
        raise HdrError("The calibration has both a factor and lux. Leave one of them out.")
    if not isinstance(merged, Merged):
        raise HdrError("Only the merge method 'radiance' can be calibrated.")
    if factor:
        return merged.calibrated(factor)
    if lux:  # the record gets the factor, which holds for other scenes too
        return merged.calibrated(calibration_factor(through_lens(merged), lux=lux))
    record = merged.record.then("calibrate", {"from_exif": True})
    return stamped(merged.calibrated(calibration_factor(merged)), record)


def _switch(name: str, default: bool, help: str) -> dict[str, Setting]:
    """A setting that belongs to the run, and to no function."""
    return {name: Setting(name, bool, default, (), About(help, common=True))}


@dataclass(frozen=True)
class Stage:
    """With `variants`, the value of the setting `chooser` brings further settings."""

    name: str
    title: str
    own: Mapping[str, Setting]
    chooser: str = ""
    variants: Mapping[str, Callable[..., Any]] = field(default_factory=dict)

    def settings(self, values: Mapping[str, Any]) -> dict[str, Setting]:
        """Its own, and those of the variant that `values` choose."""
        if not self.chooser:
            return dict(self.own)
        chooser = self.own[self.chooser]
        chosen = chooser.check(values.get(self.chooser, chooser.default))
        return {**self.own, **settings_of(self.variants[chosen])}

    def check(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return check_settings(values, self.settings(values), f"{self.name} setting")


_ALIGN = _switch("enabled", True, "Align the frames.")
_CROP = _switch("crop", False, "Keep only the area that all frames share.")
_DEGHOST = _switch("enabled", False, "Remove ghosts. This changes measurements.")
_DEFLARE = _switch("enabled", False, "Remove flare. This changes measurements.")
_UNCERTAINTY = _switch(
    "uncertainty", False, "Show the uncertainty, and store it in each format that can hold it."
)
STAGES = {
    stage.name: stage
    for stage in (
        Stage("load", "Load", settings_of(load_bracket)),
        Stage("correct", "Camera, dark and flat", settings_of(correct_from_files, correct)),
        Stage("align", "Align", _ALIGN | settings_of(align) | _CROP),
        Stage("response", "Response", settings_of(recover_response, find_response)),
        Stage("merge", "Merge", settings_of(combine), "method", MERGES),
        Stage("ghosts", "Ghosts", _DEGHOST | settings_of(deghost)),
        Stage("calibrate", "Calibrate", settings_of(calibrate)),
        Stage("flare", "Flare", _DEFLARE | settings_of(remove_flare)),
        Stage("lens", "Lens", settings_of(correct_lens)),
        Stage("tonemap", "Tone map", settings_of(tonemap), "operator", OPERATORS),
        Stage("finish", "Finish", settings_of(finish)),
        Stage("output", "Output", _UNCERTAINTY),
    )
}


def for_function(values: Mapping[str, Any], function: Callable[..., Any]) -> dict[str, Any]:
    """Those of a stage's settings that its function takes."""
    return only(values, settings_of(function))
