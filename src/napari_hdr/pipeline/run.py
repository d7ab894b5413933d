"""A whole run: from a bracket to radiance and a picture."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..alignment.align import align
from ..alignment.result import Alignment
from ..checks.load import load_bracket
from ..core.bracket import Bracket, Shared, changed
from ..core.errors import HdrError
from ..core.files import refuse_inputs
from ..core.notes import Note, once
from ..core.progress import report
from ..core.record import record_of
from ..core.types import Array, PathLike, Stack
from ..flare.remove import Deflared, remove_flare
from ..formats.registry import FORMATS, format_for, write_stored
from ..formats.stored import Stored, uncertainty_of
from ..ghosts.deghost import deghost
from ..merging.fusion import Fused
from ..merging.merge import merge
from ..response.model import Response
from ..tonemapping.finishing import finish
from ..tonemapping.tonemap import Picture, tonemap
from .recipe import Recipe, other_times, refuse_if_lacking, stored_text
from .stages import calibrate, combine, correct_from_files, find_response, for_function


@dataclass(frozen=True, eq=False, repr=False)
class Run(Shared):
    """Every stage's result. A stage that was switched off gives None."""

    recipe: Recipe
    bracket: Bracket
    alignment: Alignment | None
    aligned: Bracket
    response: Response | None
    merged: Any
    deflared: Deflared | None

    @property
    def radiance(self) -> Stack:
        if isinstance(self.merged, Fused):
            raise HdrError("Fusion gives a picture and no radiance. Write a picture, or merge.")
        report("Merging")
        return (self.deflared or self.merged).radiance

    @cached_property
    def picture(self) -> Picture:
        if isinstance(self.merged, Fused):
            return finish(Picture(self.merged.image, "fusion"), **self.recipe["finish"])
        self.radiance  # noqa: B018 (so that progress names the right step)
        return finish(
            tonemap(self.deflared or self.merged, **self.recipe["tonemap"]), **self.recipe["finish"]
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        """What every stage assumed, and what looks wrong."""
        parts = self.aligned, self.alignment, self.response, self.merged, self.deflared
        stages = (getattr(part, "notes", ()) for part in parts)
        return once(*stages, other_times(self.recipe, self.aligned))

    @property
    def stored_recipe(self) -> str:
        return stored_text(self.recipe, record_of(self.deflared or self.merged))

    def write(
        self,
        path: PathLike,
        format: str | None = None,
        *,
        uncertainty: bool = False,
        **settings: Any,
    ) -> None:
        """The picture for .jpg and .png, else the radiance, with the recipe in its metadata."""
        path = Path(path)
        refuse_inputs(path, [*self.bracket.paths, *self.recipe._files()])
        format = output_format(path, format, self.recipe)
        if format == "picture":
            stored = Stored(self.picture.image, recipe=self.stored_recipe)
        else:
            if uncertainty and not hasattr(self.merged, "uncertainty"):
                raise HdrError("Only the merge method 'radiance' has an uncertainty.")
            radiance = self.radiance
            extras = uncertainty_of(self.merged) if uncertainty else {}
            stored = Stored(
                radiance, self.merged.unit, self.bracket.space, self.stored_recipe, extras
            )
        write_stored(path, stored, format, **settings)


def output_format(path: Path, format: str | None, recipe: Recipe) -> str:
    picture = (
        path.suffix.lower() in (".jpg", ".jpeg", ".png") or recipe["merge"]["method"] == "fusion"
    )
    return format_for(path, format, picture=picture)


def check_holds_uncertainty(formats: Iterable[str]) -> None:
    if not any(FORMATS[format].extras for format in formats):
        raise HdrError("None of the outputs can hold an uncertainty. Add an .exr, .tif or .zarr.")


def run(
    source: Bracket | PathLike | Iterable[PathLike],
    recipe: Recipe | PathLike | None = None,
    *,
    paint: Array | None = None,
) -> Run:
    """The whole pipeline, as the Pipeline widget and ``napari-hdr merge`` run it.

    Examples
    --------
    >>> result = hdr.run(hdr.simulate("room").bracket)
    >>> result.radiance.shape, result.picture.operator
    ((480, 720, 3), 'auto')
    """
    recipe = recipe if isinstance(recipe, Recipe) else Recipe.load(recipe) if recipe else Recipe()
    method, ghosts, flare = recipe["merge"]["method"], recipe["ghosts"], recipe["flare"]
    if (ghosts["enabled"] and method != "radiance") or (flare["enabled"] and method == "fusion"):
        raise HdrError(
            f"The merge method {method!r} cannot remove ghosts or flare. Use 'radiance'."
        )
    bracket = source if isinstance(source, Bracket) else load_bracket(source, **recipe["load"])
    refuse_if_lacking(recipe, bracket.record.lacks + (() if paint is None else ("ghosts.paint",)))
    if (white := recipe["response"]["white"]) is not None:  # correcting and aligning need it too
        bracket = changed(bracket, sensor=replace(bracket.sensor, white=white))
    aligned = bracket = correct_from_files(bracket, **recipe["correct"])
    alignment = response = deflared = None
    if recipe["align"]["enabled"]:
        alignment = align(bracket, **for_function(recipe["align"], align))
        aligned = alignment.apply(bracket, crop=recipe["align"]["crop"])
    if method != "fusion":
        settings = recipe["response"]
        if method == "luma-chroma" and settings["method"] == "auto":
            settings["method"] = "pirinen"
        aligned, response = find_response(aligned, **settings)
    if ghosts["enabled"]:
        settings = for_function(ghosts, deghost) | for_function(recipe["merge"], merge)
        merged: Any = deghost(aligned, response, paint=paint, **settings)
    else:
        merged = combine(aligned, response, **recipe["merge"])
    merged = calibrate(merged, **recipe["calibrate"])
    if flare["enabled"]:
        deflared = remove_flare(merged, **for_function(flare, remove_flare))
    return Run(recipe, bracket, alignment, aligned, response, merged, deflared)
