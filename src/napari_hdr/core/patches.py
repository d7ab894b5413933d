"""Choosing small squares of a stack by what they can tell, so that rare bright ones are kept."""

from dataclasses import dataclass, fields, replace

import numpy as np

from .filters import shrink
from .types import Array

SIDE = 8
_STRATA_PER_STOP = 2
# A stratum is at least this many times the lower quartile of the steps between neighbours. That
# is about nine times their noise, so that no patch is chosen for its noise.
_STRATUM_WIDTH = 20
_FINEST_STEP = 2.0**-24  # of the whole range, as float32 has no more digits


@dataclass(frozen=True, eq=False)
class Patches:
    """The first axis of each array is the patch."""

    values: Array  # (patch, exposure, row, column, colour)
    plane: Array  # which of the stack's planes, counting through the further axes
    corner: Array  # (patch, 2): its first row and column
    weight: Array  # how many patches of the stack it stands for
    brightness: Array

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: Array) -> "Patches":
        return Patches(*(getattr(self, part.name)[chosen] for part in fields(self)))

    @classmethod
    def joined(cls, parts: list["Patches"]) -> "Patches":
        names = [each.name for each in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def share(self, where: Array) -> float:
        """Of the stack's pixels, given a mask whose first axis is the patch."""
        return float(np.average(where.reshape(len(self), -1).mean(1), weights=self.weight))

    @property
    def places(self) -> tuple[Array, Array]:
        """Each pixel's row and column, which broadcast to (patch, row, column)."""
        return _places(self.corner, self.values.shape[2:4])

    def measuring(self, pattern: Array) -> Array:
        """(patch, row, column, 3): whether a mosaic's pixel measured that colour."""
        rows, columns = self.places
        return pattern[rows % len(pattern), columns % len(pattern), None] == np.arange(3)


def _places(corners: Array, size: tuple[int, ...]) -> tuple[Array, Array]:
    rows = corners[:, 0, None, None] + np.arange(size[0])[:, None]
    columns = corners[:, 1, None, None] + np.arange(size[1])
    return rows, columns


def brightness_map(frames: list[Array]) -> Array:
    """Each patch's mean, summed over (row, column, colour) frames."""
    return np.sum([shrink(frame, SIDE).mean(-1, dtype=float) for frame in frames], 0)


def noise_step(brightness: Array) -> float:
    """The least difference of brightness that is worth telling apart."""
    steps = np.abs(np.diff(brightness.ravel()))
    return _STRATUM_WIDTH * float(np.percentile(steps, 25)) if steps.size else 0.0


def cut_patches(frames: Array, plane: int, brightness: Array, count: int) -> Patches:
    """About `count` patches of one plane. One at the edge moves inwards to be whole."""
    chosen, weight = stratified(brightness.ravel(), noise_step(brightness), count, plane)
    size = np.minimum(frames.shape[1:3], SIDE)
    corners = SIDE * np.stack(np.unravel_index(chosen, brightness.shape), 1)
    corners = np.minimum(corners, frames.shape[1:3] - size)
    rows, columns = _places(corners, tuple(size))
    values = frames[:, rows, columns].swapaxes(0, 1)
    return Patches(values, np.full(len(chosen), plane), corners, weight, brightness.ravel()[chosen])


def fewer(patches: Patches, step: float, count: int) -> Patches:
    """About `count` of them, which stand for the rest too."""
    seed = len(patches)
    chosen, weight = stratified(patches.brightness, step, count, seed, patches.weight)
    return replace(patches[chosen], weight=weight)


def stratified(
    brightness: Array, step: float, count: int, seed: int, weight: Array | None = None
) -> tuple[Array, Array]:
    """Equally many from each half stop of brightness, and how many each then stands for.

    A stratum with too few is kept whole. The seed is fixed, so a bracket has one answer.
    """
    weight = np.ones(len(brightness)) if weight is None else weight
    if len(brightness) <= count:
        return np.arange(len(brightness)), weight
    strata = _strata(brightness, step)
    members = np.bincount(strata)
    quota = _largest_quota(members, count)
    # Within a stratum a patch's chance goes with its weight, so that early planes count alike.
    in_proportion = quota * weight / np.bincount(strata, weight)[strata]
    crowded = members[strata] > quota
    chance = np.where(crowded, in_proportion, 1).clip(0, 1)
    chosen = np.flatnonzero(np.random.default_rng(seed).random(len(chance)) < chance)
    return chosen, weight[chosen] / chance[chosen]


def _strata(brightness: Array, step: float) -> Array:
    """Each patch's stratum: half stops above the darkest, but none much narrower than `step`."""
    above = brightness - brightness.min()
    step = max(step, above.max() * _FINEST_STEP) or 1
    return (_STRATA_PER_STOP * np.log2(1 + above / step)).astype(int)


def _largest_quota(members: Array, count: int) -> int:
    """The most that each stratum may give, if together they are to give no more than `count`."""
    quotas = np.arange(1, count + 1)
    given = np.minimum(members, quotas[:, None]).sum(1)
    return int(quotas[given <= count].max(initial=1))
