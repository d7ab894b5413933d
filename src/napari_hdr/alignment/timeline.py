"""An alignment for each time point and position of a stack. Its slices and channels share one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.bracket import Bracket
from ..core.planes import Index, at_plane, is_lazy, with_channels
from ..core.progress import report
from ..core.types import Array, Stack
from .pose import CONFIDENT, Finder, Pose

_SHARED = "ZC"
_UNNAMED = "QI"
_POSES_KEPT = 64  # with flow each is large


@dataclass(frozen=True, eq=False)
class _Search:
    """Finds and remembers each time point's pose. It holds no frames, so it can travel."""

    finder: Finder
    fallback: Pose | None
    found: dict[Index, Pose] = field(default_factory=dict)

    def pose(self, index: Index, frames: Stack, rgb: bool) -> Pose:
        if (pose := self.found.get(index)) is None:
            pose = self._completed(self.finder.find(with_channels(np.asarray(frames), rgb)))
            if pose.flow is None or len(self.found) < _POSES_KEPT:
                self.found[index] = pose
        return pose

    def _completed(self, pose: Pose) -> Pose:
        """An axis with no name may be depth. There a slice that shows little follows the best."""
        if self.fallback is None:
            return pose
        unsure = (pose.confidence < CONFIDENT)[:, None, None]
        matrices = np.where(unsure, self.fallback.matrices, pose.matrices)
        return replace(pose, matrices=matrices, notes=self.fallback.notes)


@dataclass(frozen=True, eq=False)
class Timeline:
    bracket: Bracket
    shared: tuple[bool, ...]  # for each further axis
    search: _Search

    @classmethod
    def of(cls, bracket: Bracket, finder: Finder, key_pose: Pose) -> "Timeline | None":
        """None for a stack that has one time point."""
        names = bracket.space.axes[: len(bracket.further)].ljust(len(bracket.further), "Q")
        shared = tuple(name in _SHARED or n == 1 for name, n in zip(names, bracket.further))
        if all(shared):
            return None
        fallback = key_pose if any(name in _UNNAMED for name in names) else None
        return cls(bracket, shared, _Search(finder, fallback, {bracket.survey.key_index: key_pose}))

    def at(self, index: Index) -> Pose:
        """From the slice and channel that show most."""
        key = self.bracket.survey.key_index
        own = tuple(best if shared else n for n, best, shared in zip(index, key, self.shared))
        return self.search.pose(own, at_plane(self.bracket.frames, own), self.bracket.rgb)

    @cached_property
    def poses(self) -> Stack:
        """An array of them, whose shared axes have length 1. With lazy frames it is lazy."""
        if is_lazy(self.bracket.frames):
            return self._lazy_poses()
        shape = tuple(1 if shared else n for n, shared in zip(self.bracket.further, self.shared))
        poses = np.empty(shape, object)
        for done, index in enumerate(np.ndindex(shape)):
            report("Aligning each time point", done / poses.size)
            poses[index] = self.at(index)
        return poses

    def _lazy_poses(self) -> Stack:
        key, frames = self.bracket.survey.key_index, self.bracket.frames
        search, shared, rgb, count = self.search, self.shared, self.bracket.rgb, len(self.shared)
        chosen = [slice(best, best + 1) if same else slice(None) for best, same in zip(key, shared)]
        source = frames[(slice(None), *chosen)].rechunk((-1, *(1,) * count, *(-1,) * (2 + rgb)))

        def block(data: Array, block_info: Any = None) -> Array:
            place = block_info[0]["chunk-location"][1 : 1 + count]
            index = tuple(best if same else n for n, best, same in zip(place, key, shared))
            return np.full((1,) * count, search.pose(index, at_plane(data, (0,) * count), rgb))

        return source.map_blocks(
            block,
            drop_axis=[0, *range(1 + count, source.ndim)],
            meta=np.empty((0,) * count, object),
        )
