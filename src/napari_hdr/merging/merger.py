"""The model of each of a stack's planes, and reading a plane through it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..camera.camera import Camera
from ..camera.colour import develop
from ..core.bracket import Bracket
from ..core.demosaic import demosaic, measured
from ..core.exposures import Exposures
from ..core.pieces import Piece
from ..core.planes import Index, at_plane
from ..core.sensor import Area
from ..core.survey import Survey
from ..core.threads import by_bands, in_parallel
from ..core.types import Array, floats
from ..response.errors import contrast_of
from .highlights import CLIPPING, keep_hue
from .levels import Levels, is_tabled, levels_of
from .linear import linear_mean
from .model import ALONE, Model, Readings
from .outliers import REACH, keep_mask
from .reading import read_tabled
from .steering import Steering, in_whole_pixels
from .tabled import tabled_mean

_MARGIN = 4  # pixels; no formula of the readings looks further around
_MODELS_KEPT = 16


@dataclass(frozen=True, eq=False)
class Merger:
    """All that a merge knows besides the pixels. It holds no frames, so it can travel."""

    camera: Camera
    times: Array  # (exposure, ...): each plane's
    exposures: Exposures
    channel_axis: int | None
    weighting: str
    reject_outliers: bool = False
    steer: Callable[["Plane"], Steering] | None = None
    factor: float = 1.0  # of a calibration
    _models: dict[tuple[int, bytes], Model] = field(default_factory=dict)

    def model(self, index: Index) -> Model:
        channel = 0 if self.channel_axis is None else index[self.channel_axis]
        times = at_plane(self.times, index)
        key = channel, times.tobytes()
        if (model := self._models.get(key)) is None:
            gains = self.exposures.shot_noise(len(times)), self.exposures.amplification(len(times))
            model = Model(self.camera[channel], times, *gains, self.weighting)
            if len(self._models) < _MODELS_KEPT:
                self._models[key] = model
        return model

    def survey_of(self, bracket: Bracket) -> Survey:
        """The one that the camera was estimated from, so that no more planes are read."""
        return bracket.survey if self.camera.thorough else bracket.glance

    def plane(self, piece: Piece) -> "Plane":
        model = self.model(piece.index)
        frames = model.camera.gaps.blanked(piece.frames, piece.origin)
        frames = model.camera.without_dead_pixels(frames)
        return Plane(self, model.meeting(frames), replace(piece, frames=frames))


@dataclass(frozen=True, eq=False)
class Plane:
    """A piece of a bracket with its model. Its methods take a band of rows."""

    merger: Merger
    model: Model
    piece: Piece

    @cached_property
    def steering(self) -> Steering | None:
        return self.merger.steer(self) if self.merger.steer else None

    @property
    def resampled(self) -> bool:
        return self.piece.placement is not None and bool(self.piece.placement.resampled.any())

    def area(self, rows: slice) -> Area:
        """Of the band, in the whole plane."""
        top = self.piece.origin[0]
        return slice(top + rows.start, top + rows.stop), self.piece.area[1]

    def read(self, rows: slice, trust: Any = None, step: int = 1) -> Readings:
        """Of every `step`th pixel, with all its errors, before ghosts and outliers are weighed."""
        by_colour = np.shape(trust)[-1:] == (3,)
        dark = self.model.camera.sensor.dark
        if by_colour or dark is not None or not is_tabled(self.model, self.piece.frames.dtype):
            return self.read_plainly(rows, trust, step)
        return read_tabled(
            self.model, self.levels, self.piece, rows, step, 1 if trust is None else trust
        )

    def read_plainly(self, rows: slice, trust: Any = None, step: int = 1) -> Readings:
        rows, columns = slice(rows.start, rows.stop, step), slice(None, None, step)
        frames, model = self.piece.frames[:, rows, columns], self.model
        readings = model.read(frames, self.piece.covered(rows)[:, :, columns], trust)
        if model.errors is not None:
            readings = model.with_edges(
                readings, frames, contrast_of(self.piece.frames, rows, columns)
            )
        if (dark := model.camera.sensor.dark) is not None:
            excess = dark.excess[(slice(None), *self.area(rows))][:, ::step, ::step]
            readings = model.with_dark(readings, excess)
        return readings

    def coarse(self, values: int, trust: Any = None) -> tuple[Readings, int]:
        """On a grid of no more than so many pixels over all frames, and that grid's step."""
        frames = self.piece.frames
        step = math.ceil(math.sqrt(frames[..., 0].size / values))
        return self.read(slice(0, frames.shape[1]), trust, step), step

    def readings(self, rows: slice, step: int = 1) -> Readings:
        """As the merge weighs them. Outliers can be told only with a `step` of 1."""
        trust = self._without_outliers(rows) if self.merger.reject_outliers and step == 1 else None
        if self.steering is None:
            return self.read(rows, trust, step)
        agrees, forced = self.steering.at(self.area(rows), step)
        readings = self.read(rows, agrees if trust is None else agrees * trust, step)
        weight = in_whole_pixels(readings.weight, agrees)
        if not forced.any():
            return readings._replace(weight=weight)
        forced = forced * readings.covered
        return readings._replace(weight=weight * (1 - forced.sum(0)) + forced)

    def _without_outliers(self, rows: slice) -> Array:
        """Their test looks at neighbours, so it reads more rows on each side."""
        wider = slice(
            max(rows.start - REACH, 0), min(rows.stop + REACH, self.piece.frames.shape[1])
        )
        kept = keep_mask(self.read(wider, ALONE), self.model, self.resampled)
        return kept[:, rows.start - wider.start : rows.stop - wider.start].astype(np.float32)

    def map(self, formula: Callable[[Readings, slice], Array], axis: int = 0) -> Array:
        """A formula of the readings and their rows, joined along `axis`."""
        self.steering  # noqa: B018 (once, before the threads all ask for it)
        frames = self.piece.frames
        return by_bands(
            lambda rows: formula(self.readings(rows), rows),
            frames.shape[1],
            frames[:, 0].size,
            axis,
        )

    def mean(self) -> Array:
        """The frames' weighted mean, before the flat field and colour."""
        model = self.model
        if self.merger.reject_outliers:
            return self.plain_mean()
        if self.weighed_as_linear:
            return self.patched(linear_mean(model, self.piece), Plane.plain_mean)
        if self.piece.frames.dtype.kind == "u" and not (model.linear and model.in_logs):
            return self.patched(tabled_mean(model, self.levels, self.piece), Plane.plain_mean)
        return self.plain_mean()

    def plain_mean(self) -> Array:
        return self.map(lambda readings, _: readings.mean())

    @property
    def weighed_as_linear(self) -> bool:
        """Whether the kernels of `linear.py` can stand in for the readings."""
        by_noise = self.model.linear and self.model.weighting == "noise"
        return by_noise and not self.merger.reject_outliers

    @property
    def tabled(self) -> bool:
        """Whether the kernel's sums can stand in for the readings' errors too."""
        plain = not (self.merger.reject_outliers or self.model.in_logs)
        return plain and is_tabled(self.model, self.piece.frames.dtype)

    @cached_property
    def levels(self) -> Levels:
        return levels_of(self.model, self.piece.frames.dtype)

    def patched(self, image: Array, plainly: Callable[["Plane"], Array]) -> Array:
        """A kernel's result, with what a ghost remover steers done again from the readings."""
        if self.steering is None:
            return image

        def patch(area: Area) -> None:
            wider = tuple(slice(max(part.start - _MARGIN, 0), part.stop + _MARGIN) for part in area)
            inner = tuple(
                slice(part.start - around.start, part.stop - around.start)
                for part, around in zip(area, wider)
            )
            image[area] = plainly(self.part(wider))[inner]

        in_parallel(patch, self.steering.areas(self.piece.origin, image.shape))
        return image

    def part(self, area: tuple[slice, ...]) -> "Plane":
        origin = self.piece.origin[0] + area[0].start, self.piece.origin[1] + area[1].start
        frames = np.ascontiguousarray(self.piece.frames[:, *area])
        part = replace(self, piece=replace(self.piece, frames=frames, origin=origin))
        vars(part).update(
            {name: vars(self)[name] for name in ("steering", "levels") if name in vars(self)}
        )
        return part

    def sensitivity(self, rows: slice) -> Array | None:
        camera = self.model.camera
        flat = camera.sensor.flat
        return None if flat is None else flat.sensitivity(camera.black.value, self.area(rows))

    def radiance(self) -> Array:
        image, model, sensor = self.mean(), self.model, self.model.camera.sensor
        to_radiance = model.to_radiance.max(0)[0]
        blown = None
        if not model.linear and image.shape[-1] == 3:
            image = self._with_hue_kept(image)
        elif sensor.balance is not None:
            ceilings = (model.fading[1] * model.camera.span * to_radiance)[0]
            image = self._demosaiced_anew(image, ceilings)
            blown = image >= ceilings
            if self.steering is not None:  # beside a ghost, a longer frame may be all there is
                blown |= self.map(lambda readings, _: readings.blown)
        if (sensitivity := self.sensitivity(slice(0, len(image)))) is not None:
            image = image / sensitivity
        image = develop(image, sensor, blown)
        return image if self.merger.factor == 1 else image * np.float32(self.merger.factor)

    def _with_hue_kept(self, image: Array) -> Array:
        """Highlights clip where the shortest frame does, or in a ghost's place the next one."""
        model = self.model
        clipping = model.camera.signal(floats(CLIPPING)[:, None].repeat(3, 1))
        clipping = clipping * model.to_radiance.max(0)[0]
        bend = model.errors.bend if model.errors else 0.0
        if self.steering is None or self.steering.trust.all():
            return keep_hue(image, clipping, bend)
        # Where the shortest frame is ruled out, the picture is scaled to the one that is not.
        areas = self.steering.areas(self.piece.origin, image.shape)
        times = floats(model.times / model.times.min())
        longer = [self.steering.shortest_time(times, area, self.piece.origin) for area in areas]
        for area, factor in zip(areas, longer):
            image[area] *= factor
        image = keep_hue(image, clipping, bend)
        for area, factor in zip(areas, longer):
            image[area] /= factor
        return image

    def _demosaiced_anew(self, image: Array, ceilings: Array) -> Array:
        """Frames that were not moved still hold their mosaic, and so does their merge.

        Demosaicing that, no interpolation ever crosses a value that one frame clipped.
        """
        pattern, model = self.model.camera.sensor.pattern, self.model
        if pattern is None or self.piece.placement is not None:
            return image
        noise = float(model.faint.max())
        return demosaic(*measured(image, pattern, self.piece.origin), ceilings, noise)
