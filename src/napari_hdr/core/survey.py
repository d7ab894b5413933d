"""One look through a whole stack, from which everything about its camera is estimated."""

import math
import zlib
from dataclasses import dataclass, replace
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
_PATCHES = 1100  # for each channel; fewer in a long bracket
_PATCH_VALUES = 1_200_000
_SCATTERED = 150_000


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
            full = self.dtype == np.uint8 and self.highest[channel, colour] == 255
            values = self.patches[channel].values[..., colour]
            clips[channel, colour] = 255 if full else find_clip(values)
        return clips

    @cached_property
    def white(self) -> float:
        """Where the values pile up at the top; failing that, the top of the bits in use."""
        if self.dtype == np.uint8:
            return 255.0
        unclipped = self.highest[np.isnan(self.clips)].max(initial=0)
        if np.fmax.reduce(self.clips, axis=None) >= unclipped:
            return float(np.nanmax(self.clips))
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
    return (
        max(_LEAST_PLANES, int(WHOLE_BYTES * count / frames.nbytes)) if is_lazy(frames) else count
    )


def take_survey(
    frames: Stack, order: Array, rgb: bool, channel_axis: int | None, planes: int
) -> Survey:
    """Read about `planes` planes, spread over the stack. `order` runs from short to long."""
    further = further_shape(frames, rgb, 1)
    channels = 1 if channel_axis is None else further[channel_axis]
    indices = _spread_indices(further, channel_axis, planes)
    colours = 3 if rgb else 1
    quota = int(np.clip(_PATCH_VALUES / (len(frames) * SIDE**2), 32, _PATCHES))
    telling = np.unique(order[[0, len(order) // 2, -1]])

    pools: list[list[Patches]] = [[] for _ in range(channels)]
    steps = np.full(channels, np.inf)
    highest = np.zeros((channels, colours))
    scattered = []
    gaps = Gaps()
    most_detail = -np.inf
    for done, index in enumerate(indices):
        report(done=done / len(indices))
        plane = with_channels(read_plane(frames, index, rgb=rgb, lead=1), rgb)
        own_gaps = find_gaps(plane)
        plane = own_gaps.blanked(plane)
        gaps |= Gaps(own_gaps.marks) if is_huge(frames, rgb) else own_gaps

        channel = 0 if channel_axis is None else index[channel_axis]
        brightness = brightness_map([plane[n] for n in telling])
        number = int(np.ravel_multi_index(index, further)) if further else 0
        pool = pools[channel]
        pool.append(cut_patches(plane, number, brightness, quota))
        steps[channel] = min(steps[channel], noise_step(brightness))
        if sum(map(len, pool)) > 16 * quota:
            pool[:] = [fewer(Patches.joined(pool), steps[channel], 4 * quota)]

        highest[channel] = np.maximum(highest[channel], _highest(plane, pool[-1]))
        spread = thinned(plane, max(_SCATTERED // len(indices), 16), 1)
        scattered.append(spread.reshape(len(plane), -1, colours).copy())
        if (detail := _detail(brightness)) > most_detail:
            most_detail, key_index, key_plane = detail, index, plane

    patches = [fewer(Patches.joined(pool), step, quota) for pool, step in zip(pools, steps)]
    if is_huge(frames, rgb):
        patches = [_in_the_plane(each, frames.shape[1 + len(further) :]) for each in patches]
    complete = len(indices) == math.prod(further) and not is_huge(frames, rgb)
    return Survey(
        patches,
        np.concatenate(scattered, 1),
        highest,
        gaps,
        key_index,
        key_plane,
        len(indices),
        complete,
        frames.dtype,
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
    strides = [1 / count, *np.sqrt([2, 3, 5, 7, 11, 13, 17]) % 1][: len(others)]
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
    if plane.dtype == np.uint8 and (patches.values.max((0, 1, 2, 3)) == 255).all():
        return np.full(plane.shape[-1], 255)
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
    places = [np.r_[tuple(windows(size[axis]))][patches.corner[:, axis]] for axis in (0, 1)]
    last = np.subtract(size[:2], patches.values.shape[2:4])
    return replace(patches, corner=np.minimum(np.stack(places, 1), last))
