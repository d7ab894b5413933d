"""An alignment for each time point and position of a stack. Its slices and channels share one."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.bracket import Bracket
from ..core.planes import Index, at_plane, is_lazy, with_channels
from ..core.progress import report
from ..core.types import Array, Stack
from .pose import CONFIDENT, Finder, Pose

_SHARED = "ZC"  # the axes of slices and of channels
_UNNAMED = "QI"  # the letters of an axis with no name
_POSES_KEPT = 64  # with flow each is large


@dataclass(frozen=True, eq=False)
class _Search:
    """Finds and remembers each time point's pose. It holds no frames, so it can travel."""

    finder: Finder
    fallback: Pose | None  # for frames that show too little, if an axis has no name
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
    """The poses of a stack's planes, each found when it is first asked for."""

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
        own = _standing_for(index, self.bracket.survey.key_index, self.shared)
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
        # `block` refers to these and not to `self`, so that dask's tasks do not hold the bracket.
        search = self.search
        shared = self.shared
        rgb = self.bracket.rgb
        key = self.bracket.survey.key_index
        axes = len(shared)

        chosen = [slice(best, best + 1) if same else slice(None) for best, same in zip(key, shared)]
        planes = self.bracket.frames[:, *chosen]
        planes = planes.rechunk({n: 1 if 1 <= n <= axes else -1 for n in range(planes.ndim)})

        def block(data: Array, block_info: dict) -> Array:
            place = block_info[0]["chunk-location"][1 : 1 + axes]
            pose = search.pose(_standing_for(place, key, shared), at_plane(data, (0,) * axes), rgb)
            return np.full((1,) * axes, pose)

        return planes.map_blocks(
            block,
            drop_axis=[0, *range(1 + axes, planes.ndim)],
            meta=np.empty((0,) * axes, object),
        )


def _standing_for(index: Index, key: Index, shared: tuple[bool, ...]) -> Index:
    """The plane that is aligned in place of one: the `key` plane's, along each `shared` axis."""
    return tuple(best if same else own for own, best, same in zip(index, key, shared))
