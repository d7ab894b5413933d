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
from ..formats.registry import FORMATS, write_stored
from ..formats.stored import Stored, uncertainty_of
from ..lens.correction import LensCorrected
from ..merging.fusion import Fused
from ..merging.result import Merged
from ..response.model import Response
from ..tonemapping.tonemap import Picture
from .cache import Cache
from .outputs import output_format
from .recipe import Recipe, other_times, stored_text
from .stages import Combined
from .steps import ByHand, Final, Steps, check_stages_fit, picture_of


@dataclass(frozen=True, eq=False, repr=False)
class Run(Shared):
    """Every stage's result. A stage that was switched off gives None."""

    recipe: Recipe
    bracket: Bracket
    alignment: Alignment | None
    aligned: Bracket
    response: Response | None
    merged: Combined
    deflared: Deflared | None
    lens_corrected: LensCorrected | None = None
    _cache: Cache = field(default_factory=Cache)

    @property
    def _final(self) -> Final:
        return self.lens_corrected or self.deflared or self.merged

    @property
    def radiance(self) -> Stack:
        if isinstance(self._final, Fused):
            raise HdrError("Fusion gives a picture and no radiance. Write a picture, or merge.")
        report("Merging")
        return self._final.radiance

    @cached_property
    def picture(self) -> Picture:
        return picture_of(self._final, self.recipe, self._cache)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What every stage assumed, and what looks wrong."""
        results = (
            self.aligned,
            self.alignment,
            self.response,
            self.merged,
            self.deflared,
            self.lens_corrected,
        )
        by_stage = (getattr(result, "notes", ()) for result in results)
        return once(*by_stage, other_times(self.recipe, self.aligned))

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
        refuse_inputs(path, [*self.bracket.inputs, *self.recipe.files])
        format = output_format(path, format, self.recipe)
        if format == "picture":
            stored = Stored(self.picture.image, space=self.aligned.space, recipe=self.stored_recipe)
        else:
            by_recipe = self.recipe["output"]["uncertainty"] and isinstance(self.merged, Merged)
            stored = self._stored_radiance(uncertainty or (by_recipe and FORMATS[format].extras))
        write_stored(path, stored, format, **settings)

    def _stored_radiance(self, uncertainty: bool) -> Stored:
        if uncertainty and not isinstance(self.merged, Merged):
            raise HdrError("Only the merge method 'radiance' has an uncertainty.")
        radiance = self.radiance
        assert not isinstance(self.merged, Fused)  # which has no radiance
        return Stored(
            radiance,
            unit=self.merged.unit,
            space=self.aligned.space,
            recipe=self.stored_recipe,
            extras=uncertainty_of(self._final) if uncertainty else {},
            view=self.lens_corrected.view if self.lens_corrected else "",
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
    if not isinstance(recipe, Recipe):
        recipe = Recipe.load(recipe) if recipe else Recipe()
    check_stages_fit(recipe)  # before any file is read
    bracket = source if isinstance(source, Bracket) else load_bracket(source, **recipe["load"])
    return run_steps(Steps(bracket, recipe, ByHand(paint=paint)))


def run_steps(steps: Steps) -> Run:
    """The stages in their order. Tone mapping and finishing wait until `picture` is asked for."""
    corrected = steps.corrected  # by dark, flat and a measured camera
    alignment = steps.alignment
    aligned, response = steps.fitted
    merged = steps.merged  # without ghosts and calibrated, if the recipe says so
    deflared = steps.deflared
    lens_corrected = steps.lens_corrected
    results = corrected, alignment, aligned, response, merged, deflared, lens_corrected
    return Run(steps.recipe, *results, steps.cache)


def write_all(result: Run, writers: Sequence[Callable[[], None]]) -> None:
    """Write a run's outputs side by side, unless it is too large for memory."""
    if len(writers) < 2 or is_lazy(result.aligned.frames):
        for write in writers:
            write()
        return
    if not isinstance(result.merged, Fused):
        _ = result.radiance  # once, before they all ask for it
    side_by_side(writers)
