"""One look through a whole stack, from which everything about its camera is estimated."""

import math
import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .clipping import find_clip, top_of_bits
from .gaps import Gaps, find_gaps
from .patches import SIDE, Patches, brightness_map, cut_patches, fewer, noise_step
from .planes import (
    Index,
    further_shape,
    is_huge,
    is_lazy,
    plane_shape,
    read_plane,
    thinned,
    windows,
    with_channels,
)
from .progress import report
from .types import Array, Stack

WHOLE_BYTES = 2**30  # a lazy stack up to this size is read whole
GLANCE_PLANES = 4  # of a larger one, for a first look
_LEAST_PLANES = 16  # and for a thorough one, however large each is
# How much is kept, for each channel. More would give surer figures, and slower fits.
_PATCH_VALUES = 1_200_000  # over all frames, so a long bracket has fewer patches
_LEAST_PATCHES = 32
_MOST_PATCHES = 1100
_FULL_POOL = 16  # times as many as are wanted in the end
_THINNED_POOL = 4
_SCATTERED = 150_000  # pixels, over all planes
_LEAST_SCATTERED = 16  # of each plane
_TOP_OF_8_BITS = 255
_IRRATIONAL = np.sqrt([2, 3, 5, 7, 11, 13, 17]) % 1


@dataclass(frozen=True, eq=False)
class Survey:
    """Gaps are NaN throughout. A channel is a place on the channel axis; RGB are its colours."""

    patches: list[Patches]  # for each channel, chosen by what they can tell
    scattered: Array  # (exposure, pixel, colour): evenly spread, the same in every frame
    highest: Array  # (channel, colour)
    gaps: Gaps
    key_index: Index  # the plane that shows most
    key_plane: Array  # (exposure, row, column, colour)
    planes_read: int
    complete: bool  # whether every pixel was seen
    dtype: np.dtype

    @cached_property
    def clips(self) -> Array:
        """(channel, colour): the value at which the frames pile up, or NaN if they don't."""
        clips = np.empty(self.highest.shape)
        for channel, colour in np.ndindex(clips.shape):
            full = self.dtype == np.uint8 and self.highest[channel, colour] == _TOP_OF_8_BITS
            values = self.patches[channel].values[..., colour]
            clips[channel, colour] = _TOP_OF_8_BITS if full else find_clip(values)
        return clips

    @cached_property
    def white(self) -> float:
        """Where the values pile up at the top; failing that, the top of the bits in use."""
        if self.dtype == np.uint8:
            return float(_TOP_OF_8_BITS)
        highest_clip = np.fmax.reduce(self.clips, axis=None)  # NaN if no channel clips
        highest_unclipped = self.highest[np.isnan(self.clips)].max(initial=0)
        if highest_clip >= highest_unclipped:
            return float(highest_clip)
        return top_of_bits(float(self.highest.max()), self.dtype.kind == "f")

    @cached_property
    def checksum(self) -> int:
        """Tells these frames from others."""
        return zlib.crc32(np.ascontiguousarray(self.scattered).data)

    @cached_property
    def whole_numbers(self) -> bool:
        """Whether the values are counts as a converter gave them."""
        values = self.scattered[:, ::16]
        return bool(np.array_equal(values, np.rint(values), equal_nan=True) and self.white > 1)


def planes_for_a_thorough_look(frames: Stack, rgb: bool) -> int:
    count = math.prod(further_shape(frames, rgb, 1))
    if not is_lazy(frames):
        return count
    return max(_LEAST_PLANES, int(WHOLE_BYTES * count / frames.nbytes))


@dataclass
class _Pool:
    """One channel's patches so far, which are thinned out before they take much memory."""

    quota: int  # that is wanted in the end
    parts: list[Patches] = field(default_factory=list)
    step: float = np.inf  # the least difference of brightness that is worth telling apart

    def add(self, plane: Array, number: int, brightness: Array) -> None:
        self.parts.append(cut_patches(plane, number, brightness, self.quota))
        self.step = min(self.step, noise_step(brightness))
        if sum(map(len, self.parts)) > _FULL_POOL * self.quota:
            self.parts = [self.thinned_to(_THINNED_POOL * self.quota)]

    def thinned_to(self, count: int) -> Patches:
        return fewer(Patches.joined(self.parts), self.step, count)


def take_survey(
    frames: Stack, order: Array, rgb: bool, channel_axis: int | None, planes: int
) -> Survey:
    """Read about `planes` planes, spread over the stack. `order` runs from short to long."""
    further = further_shape(frames, rgb, 1)
    channels = 1 if channel_axis is None else further[channel_axis]
    colours = 3 if rgb else 1
    huge = is_huge(frames, rgb)
    indices = _spread_indices(further, channel_axis, planes)
    quota = int(np.clip(_PATCH_VALUES / (len(frames) * SIDE**2), _LEAST_PATCHES, _MOST_PATCHES))
    scattered_per_plane = max(_SCATTERED // len(indices), _LEAST_SCATTERED)
    shortest_middle_longest = np.unique(order[[0, len(order) // 2, -1]])

    pools = [_Pool(quota) for _ in range(channels)]
    highest = np.zeros((channels, colours))
    scattered = []
    gaps = Gaps()
    most_detail = -np.inf
    for done, index in enumerate(indices):
        report(done=done / len(indices))
        plane = with_channels(read_plane(frames, index, rgb=rgb, lead=1), rgb)
        own_gaps = find_gaps(plane)
        plane = own_gaps.blanked(plane)
        gaps |= Gaps(own_gaps.marks) if huge else own_gaps  # a window's rows are not the plane's

        channel = 0 if channel_axis is None else index[channel_axis]
        number = int(np.ravel_multi_index(index, further)) if further else 0
        brightness = brightness_map([plane[frame] for frame in shortest_middle_longest])
        pools[channel].add(plane, number, brightness)
        highest[channel] = np.maximum(highest[channel], _highest(plane, pools[channel].parts[-1]))

        spread = thinned(plane, scattered_per_plane, lead=1)
        scattered.append(spread.reshape(len(plane), -1, colours).copy())

        detail = _detail(brightness)
        if detail > most_detail:
            most_detail = detail
            key_index = index
            key_plane = plane

    patches = [pool.thinned_to(quota) for pool in pools]
    if huge:
        patches = [_in_the_plane(each, plane_shape(frames, rgb)) for each in patches]
    return Survey(
        patches=patches,
        scattered=np.concatenate(scattered, 1),
        highest=highest,
        gaps=gaps,
        key_index=key_index,
        key_plane=key_plane,
        planes_read=len(indices),
        complete=len(indices) == math.prod(further) and not huge,
        dtype=frames.dtype,
    )


def _spread_indices(further: tuple[int, ...], channel_axis: int | None, planes: int) -> list[Index]:
    """Every channel, at places that are spread over each of the other axes."""
    if planes >= math.prod(further):
        return list(np.ndindex(further))
    channels = 1 if channel_axis is None else further[channel_axis]
    others = tuple(n for axis, n in enumerate(further) if axis != channel_axis)
    count = min(max(1, planes // channels), math.prod(others))
    # Even steps through all planes could land on the same slice of every time point. So the
    # first axis goes by even steps, and the others by steps that never repeat.
    strides = [1 / count, *_IRRATIONAL][: len(others)]
    shares = (np.arange(count)[:, None] + 0.5) * strides % 1
    places = dict.fromkeys(tuple(map(int, share * others)) for share in shares)
    if channel_axis is None:
        return list(places)
    return [
        (*place[:channel_axis], channel, *place[channel_axis:])
        for place in places
        for channel in range(channels)
    ]


def _highest(plane: Array, patches: Patches) -> Array:
    """Each colour's highest finite value. Most photographs show theirs in a few patches."""
    if plane.dtype == np.uint8 and (patches.values.max((0, 1, 2, 3)) == _TOP_OF_8_BITS).all():
        return np.full(plane.shape[-1], _TOP_OF_8_BITS)
    # Whole rows at a time, which is many times quicker than a colour at a time.
    rows = plane.reshape(-1, plane.shape[2] * plane.shape[3])
    if plane.dtype.kind == "f":
        columns = np.max(rows, 0, where=np.isfinite(rows), initial=0)
    else:
        columns = rows.max(0)
    return columns.reshape(-1, plane.shape[-1]).max(0)


def _detail(brightness: Array) -> float:
    """How much there is to see. The root keeps one very bright spot from deciding."""
    return float(np.mean(np.sqrt(np.abs(brightness - np.median(brightness)))))


def _in_the_plane(patches: Patches, size: tuple[int, ...]) -> Patches:
    """With corners in a huge plane, from those in its windows."""
    corner = np.empty_like(patches.corner)
    for axis in 0, 1:
        in_windows = np.concatenate([np.arange(w.start, w.stop) for w in windows(size[axis])])
        corner[:, axis] = in_windows[patches.corner[:, axis]]
    last = np.subtract(size[:2], patches.values.shape[2:4])
    return replace(patches, corner=np.minimum(corner, last))
