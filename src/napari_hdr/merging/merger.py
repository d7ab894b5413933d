"""The model of each of a stack's planes, and reading a plane through it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..camera.camera import Camera
from ..core.bracket import Bracket
from ..core.exposures import Exposures
from ..core.pieces import Piece
from ..core.planes import Index, at_plane
from ..core.sensor import Area
from ..core.survey import Survey
from ..core.threads import by_bands, in_parallel
from ..core.types import Array
from ..response.errors import contrast_of
from .levels import Levels, is_tabled, levels_of
from .linear import linear_mean
from .margins import with_margin
from .model import Model
from .outliers import REACH, keep_mask
from .readings import ALONE, FULL_TRUST, Coarse, Readings, Trust
from .steering import Steering, in_whole_pixels
from .tabled import tabled_mean
from .tabled_readings import read_tabled

_MARGIN = 4  # pixels; no formula of the readings looks further around
_MODELS_KEPT = 16  # which bounds the memory of their tables, where each plane has its own times


@dataclass(frozen=True, eq=False)
class Merger:
    """All that a merge knows besides the pixels. It holds no frames, so it can travel."""

    camera: Camera
    times: Array  # (exposure, ...): each plane's
    exposures: Exposures
    channel_axis: int | None
    weighting: str
    reject_outliers: bool = False
    steer: Callable[["Plane"], Steering] | None = None  # a ghost remover
    factor: float = 1.0  # of a calibration
    _models: dict[tuple[int, bytes], Model] = field(default_factory=dict)

    def model(self, index: Index) -> Model:
        """Planes of one channel that have the same times share one."""
        channel = 0 if self.channel_axis is None else index[self.channel_axis]
        times = at_plane(self.times, index)
        key = channel, times.tobytes()
        if key in self._models:
            return self._models[key]
        model = Model(
            self.camera[channel],
            times,
            shot=self.exposures.shot_noise(len(times)),
            amplification=self.exposures.amplification(len(times)),
            weighting=self.weighting,
        )
        if len(self._models) < _MODELS_KEPT:
            self._models[key] = model
        return model

    def survey_of(self, bracket: Bracket) -> Survey:
        """The one that the camera was estimated from, so that no more planes are read."""
        return bracket.survey if self.camera.thorough else bracket.glance

    def plane(self, piece: Piece) -> "Plane":
        """The piece with its model, and with NaN for the values that are no readings."""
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
    cut_from: "Plane | None" = None  # whose steering and tables it shares

    @property
    def steering(self) -> Steering | None:
        return (self.cut_from or self)._steering

    @cached_property
    def _steering(self) -> Steering | None:
        return self.merger.steer(self) if self.merger.steer else None

    @property
    def levels(self) -> Levels:
        return (self.cut_from or self)._levels

    @cached_property
    def _levels(self) -> Levels:
        return levels_of(self.model, self.piece.frames.dtype)

    @property
    def all_rows(self) -> slice:
        return slice(0, self.piece.frames.shape[1])

    @property
    def resampled(self) -> bool:
        """Whether any frame was interpolated when it was moved."""
        return self.piece.placement is not None and bool(self.piece.placement.resampled.any())

    def area(self, rows: slice) -> Area:
        """Of the band, in the whole plane."""
        top = self.piece.origin[0]
        return slice(top + rows.start, top + rows.stop), self.piece.area[1]

    def part(self, rows: slice, columns: slice) -> "Plane":
        top, left = self.piece.origin
        frames = np.ascontiguousarray(self.piece.frames[:, rows, columns])
        piece = replace(self.piece, frames=frames, origin=(top + rows.start, left + columns.start))
        return replace(self, piece=piece, cut_from=self)

    def sensitivity(self, rows: slice) -> Array | None:
        """Each pixel's, by the flat field if there is one."""
        camera = self.model.camera
        flat = camera.sensor.flat
        return None if flat is None else flat.sensitivity(camera.black.value, self.area(rows))

    # The readings, with all their errors, before ghosts and outliers are weighed.

    def read(self, rows: slice, trust: Trust = FULL_TRUST, step: int = 1) -> Readings:
        """Of every `step`th row and column, by a kernel where there is one."""
        trust_by_colour = np.shape(trust)[-1:] == (3,)
        has_dark = self.model.camera.sensor.dark is not None
        if trust_by_colour or has_dark or not is_tabled(self.model, self.piece.frames.dtype):
            return self.read_plainly(rows, trust, step)
        return read_tabled(self.model, self.levels, self.piece, rows, step, trust)

    def read_plainly(self, rows: slice, trust: Trust = FULL_TRUST, step: int = 1) -> Readings:
        model = self.model
        rows = slice(rows.start, rows.stop, step)
        columns = slice(None, None, step)
        frames = self.piece.frames[:, rows, columns]
        readings = model.read(frames, self.piece.covered(rows)[:, :, columns], trust)
        if model.errors is not None:
            contrast = contrast_of(self.piece.frames, rows, columns)
            readings = model.with_edges(readings, frames, contrast)
        if (dark := model.camera.sensor.dark) is not None:
            excess = dark.excess[:, *self.area(rows)][:, ::step, ::step]
            readings = model.with_dark(readings, excess)
        return readings

    def coarse(self, values: int, trust: Trust = FULL_TRUST) -> Coarse:
        """On a grid of no more than so many pixels over all frames."""
        step = math.ceil(math.sqrt(self.piece.frames[..., 0].size / values))
        return Coarse(self.read(self.all_rows, trust, step), step)

    # The readings as the merge weighs them.

    def readings(self, rows: slice, step: int = 1) -> Readings:
        """Outliers can be told only with a `step` of 1."""
        trust: Trust = FULL_TRUST
        if self.merger.reject_outliers and step == 1:
            trust = self._without_outliers(rows)
        if self.steering is None:
            return self.read(rows, trust, step)
        agrees, forced = self.steering.at(self.area(rows), step)
        readings = self.read(rows, agrees * trust, step)
        weight = in_whole_pixels(readings.weight, agrees)
        if forced.any():
            forced = forced * readings.covered
            weight = weight * (1 - forced.sum(0)) + forced
        return readings._replace(weight=weight)

    def _without_outliers(self, rows: slice) -> Array:
        """A trust of 0 for outliers, and 1 for the rest."""
        wider, inner = with_margin(rows, REACH)
        wider = slice(wider.start, min(wider.stop, self.all_rows.stop))
        kept = keep_mask(self.read(wider, ALONE), self.model, self.resampled)
        return kept[:, inner].astype(np.float32)

    def map(self, formula: Callable[[Readings, slice], Array], axis: int = 0) -> Array:
        """A formula of the readings and their rows, joined along `axis`."""
        _ = self.steering  # once, before the threads all ask for it
        frames = self.piece.frames
        return by_bands(
            lambda rows: formula(self.readings(rows), rows),
            frames.shape[1],
            frames[:, 0].size,
            axis,
        )

    # The mean, and the kernels that stand in for the readings.

    @property
    def weighed_as_linear(self) -> bool:
        """Whether the kernels of `linear.py` give the mean and its errors."""
        return self.model.linear and self.model.by_noise and not self.merger.reject_outliers

    @property
    def tabled(self) -> bool:
        """Whether the kernels of `tabled.py` give the errors, and not only the mean."""
        if self.merger.reject_outliers or self.model.in_logs:
            return False
        return is_tabled(self.model, self.piece.frames.dtype)

    def mean(self) -> Array:
        """The frames' weighted mean, before the flat field and colour."""
        model = self.model
        if self.merger.reject_outliers:
            return self.plain_mean()
        if self.weighed_as_linear:
            return self.patched(linear_mean(model, self.piece), Plane.plain_mean)
        may_lack_logs = model.linear and model.in_logs  # of values below black
        if self.piece.frames.dtype.kind == "u" and not may_lack_logs:
            return self.patched(tabled_mean(model, self.levels, self.piece), Plane.plain_mean)
        return self.plain_mean()

    def plain_mean(self) -> Array:
        return self.map(lambda readings, _: readings.mean())

    def patched(self, image: Array, plainly: Callable[["Plane"], Array]) -> Array:
        """A kernel's result, with what a ghost remover steers done again from the readings."""
        if self.steering is None:
            return image

        def patch(area: Area) -> None:
            rows = with_margin(area[0], _MARGIN)
            columns = with_margin(area[1], _MARGIN)
            again = plainly(self.part(rows.wider, columns.wider))
            image[area] = again[rows.inner, columns.inner]

        in_parallel(patch, self.steering.areas(self.piece.origin, image.shape))
        return image
