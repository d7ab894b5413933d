"""What level in a longer exposure goes with what level in a shorter one."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .errors import CLIPPED
from .sampling import Samples

# Chosen by trial.
_BINS = 64  # at even steps of the root of the longer frame's level
_LEAST_LOG_RATIO = 0.05  # frames that are closer than this say nothing of the curve
_ENOUGH_WHOLE = 0.25  # the share of patches with no colour clipped, above which only they serve


class Pairs(NamedTuple):
    """One entry for each pair of frames, channel and narrow range of levels."""

    short: Array
    long: Array
    log_ratio: Array  # of the longer time over the shorter
    members: Array  # how many patches it stands for
    channel: Array


def level_pairs(samples: Samples) -> Pairs:
    """Medians, which movement in the scene leaves alone, for frames up to two steps apart."""
    order = np.argsort(samples.times, kind="stable")
    parts = [np.empty((len(Pairs._fields), 0))]
    for shorter, longer in [*pairwise(order), *zip(order, order[2:])]:
        log_ratio = np.log(samples.times[longer] / samples.times[shorter])
        if log_ratio <= _LEAST_LOG_RATIO:
            continue
        for channel in range(samples.levels.shape[2]):
            usable = _usable(samples.levels[shorter], samples.levels[longer], channel)
            short = samples.levels[shorter, usable, channel]
            long = samples.levels[longer, usable, channel]
            bins = (np.sqrt(long) * _BINS).astype(int)
            members = np.unique(bins, return_counts=True)[1]
            medians = _medians(short, bins, members), _medians(long, bins, members)
            parts.append(np.array(np.broadcast_arrays(*medians, log_ratio, members, channel)))
    pairs = Pairs(*np.concatenate(parts, 1))
    return pairs._replace(channel=pairs.channel.astype(int))


def _usable(short: Array, long: Array, channel: int) -> Array:
    """Which patches show that channel in both frames, given their (patch, channel) levels."""
    usable = (short[:, channel] < CLIPPED) & (long[:, channel] < CLIPPED) & (long[:, channel] > 0)
    # A colour bends when another clips. Such pixels serve only where there are few others.
    whole = usable & (long.max(1) < CLIPPED)
    return whole if whole.sum() > _ENOUGH_WHOLE * usable.sum() else usable


def _medians(levels: Array, bins: Array, members: Array) -> Array:
    """Of each bin that has `members`."""
    # Levels span less than 2, so this sorts by bin, and within each by level.
    in_order = levels[np.argsort(2.0 * bins + levels)]
    last = np.cumsum(members) - 1
    return (in_order[last - members // 2] + in_order[last - (members - 1) // 2]) / 2
