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
from .model import BRIGHT

# Each keeps a quotient or a logarithm finite, and is too small to count anywhere else.
_LAST_RESORT = 1e-9  # the weight of one frame, where all are white or black
_GREY_WEIGHT = 1e-12  # of a chrominance with no saturation; the paper's Eq. 4.4 is 0/0 there
_LEAST_EXPOSURE = 1e-6
_LEAST_LUMA = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class LumaChroma(Shared):
    """`radiance` in RGB, and the `luminance` and two `chrominance` channels that it came from."""

    _parts: Stack  # luminance, two chrominances, and the factor μ of Eq. 4.5
    space: str
    _saturation_control: bool
    record: Record
    source: Bracket  # whose pixel size goes into a file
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
        # (Y, μU, μV), through the inverse of the space's matrix (section 4.4.1).
        chroma = self.chrominance
        if self._saturation_control:
            chroma = chroma * self._parts[..., 3:]
        from_y, from_u, from_v = np.linalg.inv(LUMA_SPACES[self.space]).T
        colour = chroma[..., :1] * from_u + chroma[..., 1:] * from_v
        return (self._parts[..., :1] * from_y + colour).clip(0).astype(np.float32)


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
    composer = _Composer(response, space, saturation_power, bracket.sensor.matrix)
    order = bracket.order
    times = bracket.plane_times

    def work(piece: Piece) -> Array:
        frames = piece.frames
        log_times = np.log(times[(order, *piece.index)], dtype=np.float32)[:, None, None, None]

        def band(rows: slice) -> Array:
            return composer.parts(frames[order, rows], piece.covered(rows)[order], log_times)

        return by_bands(band, frames.shape[1], frames[:, 0].size)

    parts = over_pieces(work, bracket, depth=4, tiled=True)
    return LumaChroma(parts, space, saturation_control, record, bracket)


@dataclass(frozen=True, eq=False)
class _Composer:
    """The paper's equations, for frames in order from the shortest exposure on."""

    response: Response  # of luminance
    space: LumaSpace
    saturation_power: float
    to_srgb: Array | None  # from the pictures' own primaries

    def parts(self, frames: Array, covered: Array, log_times: Array) -> Array:
        """(row, column, 4): luminance, two chrominances and μ. NaN where no frame has the pixel."""
        covered = covered & ~np.isnan(frames).any(-1, keepdims=True)
        levels = np.nan_to_num(levels_of(self.response, frames)).clip(0, 1)
        in_space = transform(picture_in_srgb(levels, self.to_srgb), LUMA_SPACES[self.space])
        luma = in_space[..., :1].clip(0, 1)
        chroma = in_space[..., 1:]

        luminance = self._luminance(luma, covered, log_times)

        saturation = np.hypot(chroma[..., :1], chroma[..., 1:])
        weight = saturation**self.saturation_power * covered + _GREY_WEIGHT
        chrominance = (weight * chroma).sum(0) / weight.sum(0)  # Eq. 4.4
        mu = luminance * weight.sum(0) / np.maximum((weight * luma).sum(0), _LEAST_LUMA)  # Eq. 4.5

        parts = np.concatenate([luminance, chrominance, mu], -1, dtype=np.float32)
        return np.where(covered.any(0), parts, np.float32(np.nan))

    def _luminance(self, luma: Array, covered: Array, log_times: Array) -> Array:
        """Eq. 4.3: the mean of g(Y) − ln time, with the weights Y² (1 − Y)²."""
        weight = luma**2 * (1 - luma) ** 2 * covered
        weight += np.float32(_LAST_RESORT) * _lone_frame(luma, covered)
        log_radiance = np.log(exposure_at(self.response, luma).clip(_LEAST_EXPOSURE)) - log_times
        with np.errstate(invalid="ignore"):  # where no frame has the pixel
            return np.exp((weight * log_radiance).sum(0) / weight.sum(0))


def _lone_frame(luma: Array, covered: Array) -> Array:
    """True for the shortest frame that has the pixel if that is bright, or else the longest."""
    shortest = _first(covered)
    longest = _first(covered[::-1])[::-1]
    bright = (shortest & (luma > BRIGHT)).any(0)
    return (shortest & bright) | (longest & ~bright)


def _first(covered: Array) -> Array:
    """True for the first frame that has the pixel. NumPy's `argmax` is slow across frames."""
    first = covered.copy()
    for frame in range(len(covered) - 1):
        first[frame + 1 :] &= ~covered[frame]
    return first
