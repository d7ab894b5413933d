"""The stages of a recipe on one bracket. Each runs when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..alignment.align import align
from ..alignment.result import Alignment
from ..core.bracket import Bracket, changed
from ..core.errors import HdrError
from ..core.progress import report
from ..core.record import offers
from ..core.sensor import Area
from ..core.types import Array, Stack
from ..flare.remove import Deflared, remove_flare
from ..ghosts.deghost import deghost
from ..lens.correction import LensCorrected
from ..merging.fusion import Fused
from ..merging.merge import merge
from ..merging.result import Merged
from ..response.model import Response
from ..tonemapping.finishing import finish
from ..tonemapping.tonemap import Picture, tonemap
from . import lens
from .cache import Cache
from .recipe import Recipe, refuse_if_lacking
from .stages import Combined, calibrate, combine, correct_from_files, find_response, for_function

Final = Combined | Deflared | LensCorrected  # the last result before tone mapping


class Fitted(NamedTuple):
    bracket: Bracket  # aligned, and with any refined times
    response: Response | None  # fusion needs none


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
        shifts = self.by_hand.shifts
        if shifts is None:
            return found
        return self.cache.get("shift", [found], {"to": shifts}, lambda: found.with_shifts(shifts))

    @cached_property
    def aligned(self) -> Bracket:
        alignment = self.alignment
        if alignment is None:
            return self.corrected
        crop = {"crop": self.recipe["align"]["crop"]}
        return self.cache.get(
            "move", [alignment], crop, lambda: alignment.apply(self.corrected, **crop)
        )

    @property
    def area(self) -> Area:
        """The rows and columns of the frames that the results cover."""
        if self.alignment is not None and self.aligned.size != self.source.size:
            return self.alignment.shared_area
        height, width = self.source.size
        return slice(0, height), slice(0, width)

    @cached_property
    def fitted(self) -> Fitted:
        method = self.recipe["merge"]["method"]
        if method == "fusion":
            return Fitted(self.aligned, None)
        settings = self.recipe["response"]
        if method == "luma-chroma" and settings["method"] == "auto":
            settings["method"] = "pirinen"
        if self.by_hand.points is not None:
            corner = [part.start for part in self.area]
            settings["points"] = self.by_hand.points - corner

        def compute() -> Fitted:
            return Fitted(*find_response(self.aligned, **settings))

        return self.cache.get("response", [self.aligned], settings, compute)

    @cached_property
    def uncalibrated(self) -> Combined:
        """Removing ghosts is a way to merge, so it takes the merge's place."""
        bracket, response = self.fitted
        if self.recipe["ghosts"]["enabled"]:
            settings = for_function(self.recipe["merge"], merge)
            settings |= for_function(self.recipe["ghosts"], deghost)
            settings["paint"] = self._paint()
            combiner: Callable[..., Combined] = deghost
        else:
            settings = self.recipe["merge"]
            combiner = combine
        return self.cache.get(
            "merge", [bracket, response], settings, lambda: combiner(bracket, response, **settings)
        )

    def _paint(self) -> Array | None:
        """Cropped as the frames were."""
        paint = self.by_hand.paint
        if paint is not None and np.shape(paint) == self.source.size:
            return np.asarray(paint)[self.area]
        return paint

    @cached_property
    def merged(self) -> Combined:
        merged = self.uncalibrated
        settings = self.recipe["calibrate"]
        depends_on = dict(settings)
        if settings["lux"]:
            depends_on |= {"flare": self.recipe["flare"], "lens": self.recipe["lens"]}

        def compute() -> Combined:
            return calibrate(merged, **settings, through_lens=self._through_lens)

        return self.cache.get("calibrate", [merged], depends_on, compute)

    def _through_lens(self, merged: Merged) -> LensCorrected:
        """The stages after the calibration, for one that rests on their result."""
        result: Merged | Deflared = merged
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
        settings = self.recipe["lens"]
        source = self.deflared or self.merged
        if not lens.is_wanted(settings):
            return None

        def compute() -> LensCorrected:
            return lens.correct_lens_in(self.area, self.source.size, source, settings)

        return self.cache.get("lens", [source], settings, compute)

    @property
    def final(self) -> Final:
        return self.lens_corrected or self.deflared or self.merged


def check_stages_fit(recipe: Recipe) -> None:
    """Refuse stages that cannot follow the recipe's way to merge."""
    method = recipe["merge"]["method"]
    ghosts_do_not_fit = recipe["ghosts"]["enabled"] and method != "radiance"
    flare_does_not_fit = recipe["flare"]["enabled"] and method == "fusion"
    if ghosts_do_not_fit or flare_does_not_fit:
        raise HdrError(
            f"The merge method {method!r} cannot remove ghosts or flare. Use 'radiance'."
        )
    if method == "fusion" and lens.is_wanted(recipe["lens"]):
        raise HdrError("Fusion gives no radiance to correct for a lens. Use the method 'radiance'.")
    if recipe["calibrate"]["lux"] and recipe["lens"]["projection"] == "none":
        raise HdrError("Calibrating by lux needs a fisheye. Give the lens's projection.")


def picture_of(source: Final | Picture | Stack, recipe: Recipe, cache: Cache) -> Picture:
    """The last two stages. What is a picture already is only finished."""
    toned = _toned(source, recipe, cache)
    settings = recipe["finish"]
    return cache.get("finish", [toned], settings, lambda: finish(toned, **settings))


def _toned(source: Final | Picture | Stack, recipe: Recipe, cache: Cache) -> Picture:
    if isinstance(source, Fused):
        return Picture(source.image, "fusion")
    if isinstance(source, Picture):
        return source
    settings = recipe["tonemap"]
    if not offers(source, "radiance"):  # a bare array, which its owner may have changed
        return tonemap(source, **settings)
    report("Merging")
    _ = source.radiance  # so that progress names the right step
    return cache.get("tonemap", [source], settings, lambda: tonemap(source, **settings))
