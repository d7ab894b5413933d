"""Dark frames: matching them to a bracket, and taking them off it."""

from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.pieces import Piece
from ..core.planes import at_plane, plane_shape, with_channels
from ..core.sensor import Dark
from ..core.types import Array
from .levels import decide_levels
from .scatter import scatter_of

_SAME_TIME = 0.02  # as a share; chosen by trial
_NEAR_WHITE = 0.995  # of the way to white; the merge gives what is above this no weight


class _Averaged(NamedTuple):
    frames: Array  # one, or one for each of the bracket's
    fewest: int  # dark frames that are known to be in any of them


def unfiltered_times(bracket: Bracket) -> Array:
    """The times that dark current goes by. Filters and lamps do not change it, but gain does."""
    return bracket.times / bracket.exposures.light


def as_dark(dark: Array | Bracket, bracket: Bracket) -> Dark:
    """From what `correct` was given."""
    averaged = _matched_by_time(dark, bracket) if isinstance(dark, Bracket) else _Averaged(dark, 1)
    darks = np.asarray(averaged.frames, np.float32)
    shape = plane_shape(bracket.frames, bracket.rgb)
    if darks.shape not in (shape, (len(bracket), *shape)):
        raise HdrError(
            f"The dark frames have the shape {darks.shape}. Give one of the shape {shape}, "
            f"or {len(bracket)} of them."
        )
    darks = with_channels(darks.reshape(-1, *shape), bracket.rgb)
    shortest = darks[bracket.order[0] if len(darks) > 1 else 0]
    pedestal = np.nanmedian(shortest, (0, 1))
    if not np.isfinite(pedestal).all():
        raise HdrError("The dark frame holds no numbers. Give another.")
    # White is found first, since taking the dark off would smear the level at which frames clip.
    found = decide_levels(bracket, bracket.survey).levels.white
    white = np.where(found.source == "assumed", np.inf, found.value)
    return Dark(darks - pedestal, pedestal, scatter_of(shortest), averaged.fewest, white)


def _matched_by_time(darks: Bracket, bracket: Bracket) -> _Averaged:
    """Darks that all have one time serve every frame, as a single dark frame does."""
    frames = np.asarray(darks.frames)
    if not np.ptp(darks.times):
        return _Averaged(frames.mean(0), len(frames))
    if np.ptp(bracket.exposures.scales):
        raise HdrError(
            "The planes have their own times. Give one dark frame, or one for each frame."
        )
    wanted = unfiltered_times(bracket)
    matches = np.isclose(wanted[:, None], unfiltered_times(darks), rtol=_SAME_TIME, atol=0)
    for name, time, match in zip(bracket.names, wanted, matches):
        if not match.any():
            raise HdrError(f"No dark frame has the time of {name}, {time:g} s. Add one.")
    means = np.stack([frames[match].mean(0) for match in matches])
    return _Averaged(means, int(matches.sum(1).min()))


def subtract_dark(frames: Array, dark: Dark, bracket: Bracket, piece: Piece) -> None:
    """From a piece's float frames, in place. What has clipped is left, and still reads as that."""
    axis = bracket.channel_axis
    white = dark.white[0 if axis is None else piece.index[axis]]
    near_white = dark.pedestal + _NEAR_WHITE * (white - dark.pedestal)
    dtype = bracket.frames.dtype
    top = np.iinfo(dtype).max if dtype.kind == "u" else np.inf
    unclipped = frames < np.fmin(near_white, top)
    np.subtract(frames, dark.excess[:, *piece.area], out=frames, where=unclipped)
    if dark.current is not None and np.ptp(bracket.exposures.scales):
        # The excess is that of the first plane's times.
        longer_by = at_plane(bracket.plane_times, piece.index) - bracket.times
        longer_by = (longer_by / bracket.exposures.light).reshape(-1, 1, 1, 1)
        np.subtract(frames, dark.current[piece.area] * longer_by, out=frames, where=unclipped)
