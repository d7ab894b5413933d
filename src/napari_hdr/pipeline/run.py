"""A whole run: from a bracket to radiance and a picture."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ..alignment.result import Alignment
from ..checks.load import load_bracket
from ..core.bracket import Bracket, Shared
from ..core.errors import HdrError
from ..core.files import refuse_inputs
from ..core.notes import Note, once
from ..core.planes import is_lazy
from ..core.progress import report
from ..core.record import record_of
from ..core.threads import side_by_side
from ..core.types import Array, PathLike, Stack
from ..flare.remove import Deflared
from ..formats.registry import FORMATS, format_for, write_stored
from ..formats.stored import Stored, uncertainty_of
from ..lens.correction import LensCorrected
from ..merging.fusion import Fused
from ..response.model import Response
from ..tonemapping.tonemap import Picture
from .cache import Cache
from .recipe import Recipe, other_times, stored_text
from .steps import ByHand, Steps, check_stages_fit, picture_of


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
    lens_corrected: LensCorrected | None = None
    _cache: Cache = field(default_factory=Cache)

    @property
    def _final(self) -> Any:
        return self.lens_corrected or self.deflared or self.merged

    @property
    def radiance(self) -> Stack:
        if isinstance(self.merged, Fused):
            raise HdrError("Fusion gives a picture and no radiance. Write a picture, or merge.")
        report("Merging")
        return self._final.radiance

    @cached_property
    def picture(self) -> Picture:
        return picture_of(self._final, self.recipe, self._cache)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What every stage assumed, and what looks wrong."""
        parts = self.aligned, self.alignment, self.response, self.merged, self.deflared
        stages = (getattr(part, "notes", ()) for part in (*parts, self.lens_corrected))
        return once(*stages, other_times(self.recipe, self.aligned))

    @property
    def stored_recipe(self) -> str:
        return stored_text(self.recipe, record_of(self._final))

    def write(
        self,
        path: PathLike,
        format: str | None = None,
        *,
        uncertainty: bool = False,
        **settings: Any,
    ) -> None:
        """The picture for .jpg and .png, else the radiance, with the recipe in its metadata.

        A recipe that asks for the uncertainty gets it in every format that can hold it.
        """
        path = Path(path)
        refuse_inputs(path, [*self.bracket.inputs, *self.recipe._files()])
        format = output_format(path, format, self.recipe)
        if self.recipe["output"]["uncertainty"] and FORMATS[format].extras:
            uncertainty = uncertainty or hasattr(self.merged, "uncertainty")
        if format == "picture":
            stored = Stored(self.picture.image, space=self.aligned.space, recipe=self.stored_recipe)
        else:
            if uncertainty and not hasattr(self.merged, "uncertainty"):
                raise HdrError("Only the merge method 'radiance' has an uncertainty.")
            radiance = self.radiance
            extras = uncertainty_of(self._final) if uncertainty else {}
            view = self.lens_corrected.view if self.lens_corrected else ""
            unit, space = self.merged.unit, self.aligned.space
            stored = Stored(radiance, unit, space, self.stored_recipe, extras, view=view)
        write_stored(path, stored, format, **settings)


def write_all(result: Run, writers: Sequence[Callable[[], None]]) -> None:
    """Write a run's outputs side by side, unless it is too large for memory."""
    if len(writers) < 2 or is_lazy(result.aligned.frames):
        for write in writers:
            write()
        return
    if not isinstance(result.merged, Fused):
        _ = result.radiance  # once, before they all ask for it
    side_by_side(writers)


def output_format(path: Path, format: str | None, recipe: Recipe) -> str:
    picture = (
        path.suffix.lower() in (".jpg", ".jpeg", ".png") or recipe["merge"]["method"] == "fusion"
    )
    return format_for(path, format, picture=picture)


def check_holds_uncertainty(formats: Iterable[str]) -> None:
    if not any(FORMATS[format].extras for format in formats):
        raise HdrError(
            "None of the outputs can hold an uncertainty. Add an .exr, .tif, .fits or .zarr."
        )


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
    check_stages_fit(recipe)  # before any file is read
    bracket = source if isinstance(source, Bracket) else load_bracket(source, **recipe["load"])
    return run_steps(Steps(bracket, recipe, ByHand(paint=paint)))


def run_steps(steps: Steps) -> Run:
    aligned, response = steps.fitted
    return Run(
        steps.recipe,
        steps.corrected,
        steps.alignment,
        aligned,
        response,
        steps.merged,
        steps.deflared,
        steps.lens_corrected,
        steps.cache,
    )
