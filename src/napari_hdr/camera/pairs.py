"""Neighbouring exposures of the same pixels. All that is learnt of a camera comes from these."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..core.bracket import Bracket
from ..core.patches import Patches
from ..core.pieces import placement_at
from ..core.placement import Placement
from ..core.planes import plane_index
from ..core.types import Array

# Chosen by trial.
_NEAR_ZERO = 2  # counts; zeros with no values this near them are no part of the noise
_FEW_VALUES = 3  # frames with no more can be alike by chance, as blank ones are


@dataclass(frozen=True, eq=False)
class Side:
    """One frame of a pair. The arrays have an entry for each pixel."""

    frame: int
    counts: Array  # as stored; under a curve, once that is undone
    at_floor: Array  # whether the converter cut it off at zero
    noise_kept: Array  # the share of the noise's variance that resampling left
    dark_signal: Array  # that was taken off, and whose shot noise stays
    slope: Array  # of the curve, in counts for each stored step
    shot: float  # multiplies the sensor's gain
    amplification: float

    def where(self, chosen: Array) -> "Side":
        names = "counts", "at_floor", "noise_kept", "dark_signal", "slope"
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def noise_terms(self, signal: Array) -> Array:
        """(term, pixel): what multiplies each of `Noise.coefficients` in the variance."""
        shot = self.shot * (signal + self.dark_signal) * self.noise_kept
        amplified = self.amplification**2 * self.noise_kept
        return np.stack([shot, self.noise_kept, amplified, self.slope**2])


@dataclass(frozen=True, eq=False)
class Pair:
    """The pixels that two frames both have."""

    short: Side
    long: Side
    ratio: Array  # of their exposures, for each pixel, since planes can have their own times
    plane: Array
    curvature: Array  # the shorter frame's Laplacian, where either frame was resampled

    def __len__(self) -> int:
        return len(self.ratio)

    def where(self, chosen: Array) -> "Pair":
        sides = self.short.where(chosen), self.long.where(chosen)
        return Pair(*sides, self.ratio[chosen], self.plane[chosen], self.curvature[chosen])

    def below(self, clip: float) -> Array:
        """Which pixels are, in both frames."""
        return np.maximum(self.short.counts, self.long.counts) < clip

    def scaled(self, factor: Array | float) -> "Pair":
        """With a ratio that is greater by that factor."""
        return replace(self, ratio=self.ratio * factor)


@dataclass(frozen=True, eq=False)
class Sample:
    """One channel's patches, with what is known of each pixel, as (exposure, pixel, colour)."""

    values: Array  # NaN where a frame does not have the pixel
    times: Array
    noise_kept: Array
    dark_signal: Array
    curvature: Array
    plane: Array  # (pixel,)
    shot: Array  # (exposure,)
    amplification: Array  # (exposure,)

    @property
    def order(self) -> Array:
        """Frame numbers from short to long, in this channel."""
        return np.argsort(self.times[:, 0, 0], kind="stable")

    def pairs(
        self, colours: slice, counts: Array | None = None, slope: Array | None = None
    ) -> list[Pair]:
        """From short to long. Under a curve, give the linear `counts` and the `slope`."""
        counts = self.values if counts is None else counts
        unsigned = not (self.values < 0).any()
        slope = np.ones(1) if slope is None else slope

        def of(array: Array, frame: int) -> Array:
            """One frame's entry for each pixel and chosen colour."""
            whole = np.broadcast_to(array, self.values.shape)
            return whole[frame, :, colours].ravel().astype(float)

        def side(frame: int) -> Side:
            return Side(
                frame=frame,
                counts=of(counts, frame),
                at_floor=(of(self.values, frame) == 0) & unsigned,
                noise_kept=of(self.noise_kept, frame),
                dark_signal=of(self.dark_signal, frame),
                slope=of(slope, frame),
                shot=self.shot[frame],
                amplification=self.amplification[frame],
            )

        plane = of(self.plane[:, None], 0).astype(int)
        pairs = []
        for short, long in pairwise(map(side, self.order)):
            ratio = of(self.times, long.frame) / of(self.times, short.frame)
            resampled = (short.noise_kept < 1) | (long.noise_kept < 1)
            curvature = np.where(resampled, of(self.curvature, short.frame) * short.slope, 0)
            pair = Pair(short, long, ratio, plane, curvature)
            pairs.append(pair.where(np.isfinite(short.counts) & np.isfinite(long.counts)))
        return pairs


def is_a_copy(frame: Array, other: Array) -> bool:
    """Whether two frames' values are the same, as noise would not let them be."""
    return np.array_equal(frame, other) and np.unique(frame).size > _FEW_VALUES


def sample_of(bracket: Bracket, patches: Patches) -> Sample:
    """Values that are not the sensor's own reading of the scene become NaN."""
    count = len(bracket)
    area = patches.values[0, 0, ..., 0].size
    nowhere = np.zeros((1, 1, 1))

    def for_each_pixel(each_patch: Array) -> Array:
        return each_patch.repeat(area, 1)[..., None]

    def by_frame(array: Array) -> Array:
        return array.swapaxes(0, 1).reshape(count, len(patches) * area, -1)

    values = patches.values.astype(np.float32)
    noise_kept = np.ones((len(patches), count))
    for plane, placement in placements_of(bracket, patches).items():
        own = patches.plane == plane
        noise_kept[own] = placement.noise_kept
        values[own] = np.where(covered(patches[own], placement), values[own], np.nan)
    _blank_dead_pixels(values)
    curvature = by_frame(_laplacian(values)) if (noise_kept < 1).any() else nowhere

    pattern = bracket.sensor.pattern
    if pattern is not None and bracket.placements is None:
        # Interpolated values have less noise than the sensor.
        values = np.where(patches.measuring(pattern)[:, None], values, np.nan)

    dark_signal = nowhere
    if (dark := bracket.sensor.dark) is not None:
        excess = dark.excess[:, *patches.places]
        dark_signal = dark.signal(excess).reshape(len(excess), len(patches) * area, -1)

    return Sample(
        values=by_frame(values),
        times=for_each_pixel(bracket.plane_times.reshape(count, -1)[:, patches.plane]),
        noise_kept=for_each_pixel(noise_kept.T),
        dark_signal=dark_signal,
        curvature=curvature,
        plane=patches.plane.repeat(area),
        shot=bracket.exposures.shot_noise(count),
        amplification=bracket.exposures.amplification(count),
    )


def _blank_dead_pixels(values: Array) -> None:
    """Zero in every frame is a dead pixel or padding, unless the noise reaches down to zero."""
    if not ((values > 0) & (values <= _NEAR_ZERO)).any():
        np.copyto(values, np.nan, where=(values == 0).all(1, keepdims=True))


def _laplacian(patches: Array) -> Array:
    """Of (patch, exposure, row, column, colour) values. A rim takes those just inside it."""
    if min(patches.shape[2:4]) < 3:
        return np.zeros_like(patches)
    with np.errstate(invalid="ignore"):
        down = np.diff(patches, n=2, axis=2)[:, :, :, 1:-1]
        across = np.diff(patches, n=2, axis=3)[:, :, 1:-1]
        inner = np.nan_to_num(down + across, posinf=0, neginf=0)
    rim = (0, 0), (0, 0), (1, 1), (1, 1), (0, 0)
    return np.pad(inner, rim, "edge")


def placements_of(bracket: Bracket, patches: Patches) -> dict[int, Placement]:
    """For those of the patches' planes whose frames were moved."""
    if bracket.placements is None:
        return {}
    found = {}
    for plane in np.unique(patches.plane):
        index = plane_index(plane, bracket.further)
        if (placement := placement_at(bracket, index)) is not None:
            found[int(plane)] = placement
    return found


def covered(patches: Patches, placement: Placement) -> Array:
    """(patch, exposure, row, column, 1): whether a moved frame has that pixel."""
    rows, columns = patches.places
    spans = placement.spans[:, rows]
    return ((columns >= spans[..., 0]) & (columns < spans[..., 1])).swapaxes(0, 1)[..., None]
