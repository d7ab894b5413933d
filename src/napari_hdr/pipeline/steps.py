"""The stages of a recipe on one bracket. Each runs when it is first asked for."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..alignment.align import align
from ..alignment.result import Alignment
from ..core.bracket import Bracket, changed
from ..core.errors import HdrError
from ..core.progress import report
from ..core.types import Array, Stack
from ..flare.remove import Deflared, remove_flare
from ..ghosts.deghost import deghost
from ..lens.correction import LensCorrected
from ..merging.fusion import Fused
from ..merging.luma_chroma import LumaChroma
from ..merging.merge import merge
from ..merging.result import Merged
from ..response.model import Response
from ..tonemapping.finishing import finish
from ..tonemapping.tonemap import Picture, tonemap
from . import lens
from .cache import Cache
from .recipe import Recipe, refuse_if_lacking
from .stages import calibrate, combine, correct_from_files, find_response, for_function

Combined = Merged | LumaChroma | Fused


@dataclass(frozen=True, eq=False)
class ByHand:
    """What a person drew or typed, which no recipe can hold. Places are in the uncropped frames."""

    shifts: Array | None = None
    points: Array | None = None
    paint: Array | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """As a recipe's `lacks` has them."""
        inputs = {
            "align.shifts": self.shifts,
            "response.points": self.points,
            "ghosts.paint": self.paint,
        }
        return tuple(name for name, given in inputs.items() if given is not None)


@dataclass(frozen=True, eq=False)
class Steps:
    """With the `cache` of earlier steps, only the stages after a change run again."""

    source: Bracket
    recipe: Recipe
    by_hand: ByHand = field(default_factory=ByHand)
    cache: Cache = field(default_factory=Cache)

    def __post_init__(self) -> None:
        check_stages_fit(self.recipe)
        refuse_if_lacking(self.recipe, self.source.record.lacks + self.by_hand.names)

    @cached_property
    def corrected(self) -> Bracket:
        settings = self.recipe["correct"]
        white = self.recipe["response"]["white"]  # correcting and aligning need it too

        def compute() -> Bracket:
            bracket = self.source
            if white is not None:
                bracket = changed(bracket, sensor=replace(bracket.sensor, white=white))
            return correct_from_files(bracket, **settings)

        return self.cache.get("correct", [self.source], settings | {"white": white}, compute)

    @cached_property
    def alignment(self) -> Alignment | None:
        if not self.recipe["align"]["enabled"]:
            return None
        bracket = self.corrected
        settings = for_function(self.recipe["align"], align)
        found = self.cache.get("align", [bracket], settings, lambda: align(bracket, **settings))
        if (shifts := self.by_hand.shifts) is None:
            return found
        return self.cache.get("shift", [found], {"to": shifts}, lambda: found.with_shifts(shifts))

    @cached_property
    def aligned(self) -> Bracket:
        if (alignment := self.alignment) is None:
            return self.corrected
        crop = {"crop": self.recipe["align"]["crop"]}
        return self.cache.get(
            "move", [alignment], crop, lambda: alignment.apply(self.corrected, **crop)
        )

    @property
    def area(self) -> tuple[slice, slice]:
        """The rows and columns of the frames that the results cover."""
        if self.alignment is not None and self.aligned.size != self.source.size:
            return self.alignment.shared_area
        height, width = self.source.size
        return slice(0, height), slice(0, width)

    @cached_property
    def fitted(self) -> tuple[Bracket, Response | None]:
        """The aligned frames with any refined times, and their response."""
        method = self.recipe["merge"]["method"]
        if method == "fusion":
            return self.aligned, None
        settings = self.recipe["response"]
        if method == "luma-chroma" and settings["method"] == "auto":
            settings["method"] = "pirinen"
        if self.by_hand.points is not None:
            settings["points"] = self.by_hand.points - [part.start for part in self.area]
        return self.cache.get(
            "response", [self.aligned], settings, lambda: find_response(self.aligned, **settings)
        )

    @cached_property
    def uncalibrated(self) -> Combined:
        bracket, response = self.fitted
        settings = self.recipe["merge"]
        combiner: Any = combine
        if self.recipe["ghosts"]["enabled"]:
            combiner = deghost
            settings = for_function(settings, merge) | for_function(self.recipe["ghosts"], deghost)
            settings["paint"] = self._paint()
        return self.cache.get(
            "merge", [bracket, response], settings, lambda: combiner(bracket, response, **settings)
        )

    def _paint(self) -> Array | None:
        paint = self.by_hand.paint
        if paint is not None and np.shape(paint) == self.source.size:
            return np.asarray(paint)[self.area]
        return paint

    @cached_property
    def merged(self) -> Combined:
        merged: Any = self.uncalibrated
        settings = self.recipe["calibrate"]
        later = {name: self.recipe[name] for name in ("flare", "lens") if settings["lux"]}

        def compute() -> Combined:
            return calibrate(merged, **settings, through_lens=self._through_lens)

        return self.cache.get("calibrate", [merged], settings | later, compute)

    def _through_lens(self, merged: Merged) -> object:
        """The stages after the calibration, for one that rests on their result."""
        result: object = merged
        if self.recipe["flare"]["enabled"]:
            result = remove_flare(merged, **for_function(self.recipe["flare"], remove_flare))
        return lens.correct_lens_in(self.area, self.source.size, result, self.recipe["lens"])

    @cached_property
    def deflared(self) -> Deflared | None:
        if not self.recipe["flare"]["enabled"]:
            return None
        settings = for_function(self.recipe["flare"], remove_flare)
        return self.cache.get(
            "flare", [self.merged], settings, lambda: remove_flare(self.merged, **settings)
        )

    @cached_property
    def lens_corrected(self) -> LensCorrected | None:
        settings, source = self.recipe["lens"], self.deflared or self.merged
        if not lens.is_wanted(settings):
            return None

        def compute() -> LensCorrected:
            return lens.correct_lens_in(self.area, self.source.size, source, settings)

        return self.cache.get("lens", [source], settings, compute)

    @property
    def final(self) -> Combined | Deflared | LensCorrected:
        """The last result before tone mapping."""
        return self.lens_corrected or self.deflared or self.merged


def check_stages_fit(recipe: Recipe) -> None:
    method = recipe["merge"]["method"]
    if (recipe["ghosts"]["enabled"] and method != "radiance") or (
        recipe["flare"]["enabled"] and method == "fusion"
    ):
        raise HdrError(
            f"The merge method {method!r} cannot remove ghosts or flare. Use 'radiance'."
        )
    if method == "fusion" and lens.is_wanted(recipe["lens"]):
        raise HdrError("Fusion gives no radiance to correct for a lens. Use the method 'radiance'.")
    if recipe["calibrate"]["lux"] and recipe["lens"]["projection"] == "none":
        raise HdrError("Calibrating by lux needs a fisheye. Give the lens's projection.")


def picture_of(
    source: Combined | Deflared | LensCorrected | Picture | Stack, recipe: Recipe, cache: Cache
) -> Picture:
    """The last two stages. What is a picture already is only finished."""
    if isinstance(source, Fused):
        toned = Picture(source.image, "fusion")
    elif isinstance(source, Picture):
        toned = source
    elif hasattr(source, "radiance"):
        report("Merging")
        source.radiance  # noqa: B018 (so that progress names the right step)
        look = recipe["tonemap"]
        toned = cache.get("tonemap", [source], look, lambda: tonemap(source, **look))
    else:  # a bare array, which its owner may have changed
        toned = tonemap(source, **recipe["tonemap"])
    return cache.get("finish", [toned], recipe["finish"], lambda: finish(toned, **recipe["finish"]))
