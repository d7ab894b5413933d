"""What level in a longer exposure goes with what level in a shorter one."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .model import Samples

_BINS = 64
_CLIPPING = 0.985


class Pairs(NamedTuple):
    """One entry for each pair of frames, channel and narrow range of levels."""

    short: Array
    long: Array
    log_ratio: Array
    members: Array
    channel: Array
    pair: Array


def level_pairs(samples: Samples) -> Pairs:
    """Medians, which movement in the scene leaves alone, for frames up to two steps apart."""
    order = np.argsort(samples.times, kind="stable")
    frames = [*pairwise(order), *zip(order, order[2:])]
    parts = [np.empty((6, 0))]
    for pair, (a, b) in enumerate(frames):
        log_ratio = np.log(samples.times[b] / samples.times[a])
        for channel in range(samples.levels.shape[2] if log_ratio > 0.05 else 0):
            short, long = samples.levels[[a, b], :, channel]
            usable = (long < _CLIPPING) & (short < _CLIPPING) & (long > 0)
            # A colour bends when another clips. Such pixels serve only where there are no others.
            whole = usable & (samples.levels[b].max(1) < _CLIPPING)
            usable = whole if 4 * whole.sum() > usable.sum() else usable
            short, long = short[usable], long[usable]
            bins = (np.sqrt(long) * _BINS).astype(int)
            counts = np.bincount(bins)
            counts = counts[counts > 0]
            ends = np.cumsum(counts)
            middle = np.stack([ends - 1 - counts // 2, ends - 1 - (counts - 1) // 2])
            medians = [v[np.argsort(2.0 * bins + v)][middle].mean(0) for v in (short, long)]
            parts.append(np.array(np.broadcast_arrays(*medians, log_ratio, counts, channel, pair)))
    short, long, ratios, counts, channels, pairs = np.concatenate(parts, 1)
    return Pairs(short, long, ratios, counts, channels.astype(int), pairs.astype(int))
