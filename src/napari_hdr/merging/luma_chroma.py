"""Merging luminance and chrominance apart (Pirinen 2007, chapter 4)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from ..camera.recover import recover_response
from ..camera.times import with_fitted_times
from ..core.bracket import Bracket, Shared
from ..core.colour import LUMA_SPACES, LumaSpace, picture_in_srgb, transform
from ..core.errors import HdrError
from ..core.notes import Note, fact
from ..core.pieces import Piece, over_pieces
from ..core.record import Record
from ..core.settings import About, stage
from ..core.threads import by_bands
from ..core.types import Array, Stack
from ..response.model import Response, exposure_at, levels_of, suited
from .merge import with_response


@dataclass(frozen=True, eq=False, repr=False)
class LumaChroma(Shared):
    """`radiance` in RGB, and the `luminance` and two `chrominance` channels that it came from."""

    _parts: Stack  # luminance, two chrominances, and the factor μ of Eq. 4.5
    space: str
    _control: bool
    record: Record
    _merged: object = None  # the bracket, whose pixel size goes into a file
    unit: ClassVar[str] = "relative"
    notes: ClassVar[tuple[Note, ...]] = (
        fact(
            "luma-chroma",
            "The luminance-chrominance merge takes its colours from the encoded frames. "
            "Use it for pictures, not for measuring colour.",
        ),
    )

    @property
    def luminance(self) -> Stack:
        return self._parts[..., 0]

    @property
    def chrominance(self) -> Stack:
        return self._parts[..., 1:3]

    @cached_property
    def radiance(self) -> Stack:
        inverse = np.linalg.inv(LUMA_SPACES[self.space])
        chroma = self.chrominance * (self._parts[..., 3:] if self._control else 1)
        colour = chroma[..., :1] * inverse[:, 1] + chroma[..., 1:] * inverse[:, 2]
        return (self._parts[..., :1] * inverse[:, 0] + colour).clip(0).astype(np.float32)


@stage("merge", method="luma-chroma")
def merge_luma_chroma(
    bracket: Bracket,
    response: Response | None = None,
    *,
    space: Annotated[
        LumaSpace, About("The luminance-chrominance space.", common=True)
    ] = "opponent",
    saturation_power: Annotated[
        float, About("Chrominance is weighted by saturation to this power.", 1, 4)
    ] = 1.5,
    saturation_control: Annotated[
        bool, About("Scale chrominance with luminance. Without it, bright colours turn grey.")
    ] = True,
) -> LumaChroma:
    """Merge log luminance by its response, and chrominance by saturation (Pirinen 2007)."""
    if not bracket.rgb or bracket.sensor.linear:
        raise HdrError("The luminance-chrominance merge needs RGB pictures. Use the plain merge.")
    response = response or recover_response(bracket, "pirinen")
    response = suited(response, bracket)
    record = with_response(bracket, response)
    bracket = with_fitted_times(bracket, response)
    if response.curve is not None:
        response = replace(response, curve=response.curve.mean(1))
    fitted, order, times = response, bracket.order, bracket.plane_times

    def compose(frames: Array, covered: Array, log_times: Array) -> Array:
        covered = covered & ~np.isnan(frames).any(-1, keepdims=True)
        levels = np.nan_to_num(levels_of(fitted, frames)).clip(0, 1)
        parts = transform(picture_in_srgb(levels, bracket.sensor.matrix), LUMA_SPACES[space])
        luma, chroma = parts[..., :1].clip(0, 1), parts[..., 1:]
        weight = luma**2 * (1 - luma) ** 2 * covered
        weight[0] += 1e-9 * (luma[0] > 0.5)  # clipped in every frame, or black in every frame
        weight[-1] += 1e-9 * (luma[0] <= 0.5)
        log_radiance = np.log(exposure_at(fitted, luma).clip(1e-6)) - log_times
        merged = np.exp((weight * log_radiance).sum(0) / weight.sum(0))  # Eq. 4.3
        weight = np.hypot(chroma[..., :1], chroma[..., 1:]) ** saturation_power * covered + 1e-12
        colour = (weight * chroma).sum(0) / weight.sum(0)  # Eq. 4.4
        mu = merged * weight.sum(0) / np.maximum((weight * luma).sum(0), 1e-15)  # Eq. 4.5
        parts = np.concatenate([merged, colour, mu], -1, dtype=np.float32)
        return np.where(covered.any(0), parts, np.float32(np.nan))

    def work(piece: Piece) -> Array:
        frames = piece.frames
        log_times = np.log(times[(order, *piece.index)], dtype=np.float32)[:, None, None, None]
        return by_bands(
            lambda rows: compose(frames[order, rows], piece.covered(rows)[order], log_times),
            frames.shape[1],
            frames[:, 0].size,
        )

    parts = over_pieces(work, bracket, depth=4, tiled=True)
    return LumaChroma(parts, space, saturation_control, record, bracket)
