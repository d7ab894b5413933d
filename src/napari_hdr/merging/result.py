"""A merge's result, with every intermediate computed when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..core.bracket import Bracket, Shared
from ..core.colour import luminance
from ..core.notes import Note, once
from ..core.pieces import over_pieces
from ..core.planes import is_huge
from ..core.record import Record
from ..core.types import Array, Stack
from . import errors
from .merger import Merger, Plane
from .radiance import radiance_of
from .readings import Readings
from .review import review
from .tabled import tabled_ghost_variance
from .variance import ghost_variance


@dataclass(frozen=True, eq=False, repr=False)
class Merged(Shared):
    """Radiance, and how it came about. Each array is NumPy or dask, as the frames were.

    Attributes
    ----------
    radiance
        Linear float32, in `unit`. NaN where no frame has the pixel.
    uncertainty
        One standard deviation of `radiance` from all known causes, in the same unit.
    shared_uncertainty
        The part of that which pixels share, so that averaging them does not reduce it.
    weights
        Each frame's share of each pixel, as (exposure, ..., row, column[, 3]).
    snr
        Luminance over its uncertainty.
    contribution
        The number of the frame with most weight.
    lower_bound
        True where a channel is clipped in every frame, so that the truth is brighter.
    ghost_variance
        The frames' weighted variance over their squared mean, in the worst channel.
    gain, read_noise
        The noise model, in counts: variance = gain × signal + read_noise² + rounding.
    figures
        Black, white, gain, read noise and the times' error, each with its error and its source.
    unit
        "counts/s" for a linear sensor, else "relative", or "cd/m²" once calibrated.
    notes
        What was assumed, and what looks wrong.
    """

    bracket: Bracket
    merger: Merger
    unit: str = field(default="relative", kw_only=True)
    record: Record = field(default_factory=Record, kw_only=True)

    @cached_property
    def radiance(self) -> Stack:
        return self._over_planes(radiance_of)

    @cached_property
    def uncertainty(self) -> Stack:
        return self._over_planes(errors.uncertainty)

    @cached_property
    def shared_uncertainty(self) -> Stack:
        return self._over_planes(errors.shared_uncertainty)

    @cached_property
    def weights(self) -> Stack:
        return self._over_planes(
            lambda plane: plane.map(lambda readings, _: readings.weight, axis=1),
            front=(len(self.bracket),),
        )

    @cached_property
    def snr(self) -> Stack:
        rgb = self.bracket.rgb
        return luminance(self.radiance, rgb) / errors.luminance_sigma(self.uncertainty, rgb)

    @cached_property
    def contribution(self) -> Stack:
        def heaviest(readings: Readings) -> Array:
            return readings.weight.sum(-1, keepdims=True).argmax(0)

        return self._grey(heaviest, np.uint16)

    @cached_property
    def lower_bound(self) -> Stack:
        return self._grey(lambda readings: readings.blown.max(-1, keepdims=True), bool)

    @cached_property
    def ghost_variance(self) -> Stack:
        return self._over_planes(_ghost_variance, depth=1)

    @property
    def gain(self) -> float:
        return self.merger.camera.gain.typical

    @property
    def read_noise(self) -> float:
        return self.merger.camera.read_noise.typical

    @property
    def figures(self) -> dict[str, dict[str, Any]]:
        return self.merger.camera.figures

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        return once(self.merger.camera.notes, review(self.bracket, self.merger))

    def calibrated(self, factor: float, unit: str = "cd/m²") -> "Merged":
        """The same merge times `factor`, as `calibration_factor` finds it."""
        total = float(self.merger.factor * factor)
        settings = {"factor": total, "from_exif": False, "lux": None}
        record = self.record.amended("calibrate", settings)
        return replace(self, merger=replace(self.merger, factor=total), unit=unit, record=record)

    def _over_planes(
        self,
        work: Callable[[Plane], Array],
        *,
        front: tuple[int, ...] = (),
        depth: int | None = None,
        dtype: DTypeLike = np.float32,
    ) -> Stack:
        """`over_pieces`, with each piece's model."""
        merger = self.merger  # a lazy result should carry this along, and not all of `self`
        # A ghost remover needs the whole plane, so it gets tiles only where it must.
        tiled = merger.steer is None or is_huge(self.bracket.frames, self.bracket.rgb)
        return over_pieces(
            lambda piece: work(merger.plane(piece)),
            self.bracket,
            front=front,
            depth=depth,
            dtype=dtype,
            tiled=tiled,
        )

    def _grey(self, formula: Callable[[Readings], Array], dtype: DTypeLike) -> Stack:
        """A formula of the readings that gives one value for all colours."""
        return self._over_planes(
            lambda plane: plane.map(lambda readings, _: formula(readings).astype(dtype)),
            depth=1,
            dtype=dtype,
        )


def _ghost_variance(plane: Plane) -> Array:
    """By a kernel where there is one."""
    if not plane.tabled or plane.model.camera.sensor.dark is not None:
        return _plain_ghost_variance(plane)
    variance = tabled_ghost_variance(plane.model, plane.levels, plane.piece)
    return plane.patched(variance, _plain_ghost_variance)


def _plain_ghost_variance(plane: Plane) -> Array:
    return plane.map(lambda readings, _: ghost_variance(readings))
