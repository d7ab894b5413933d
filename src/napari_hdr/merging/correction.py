"""Dark frames, hot pixels and the flat field."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from scipy import ndimage

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import over_planes, plane_shape, with_channels
from ..core.settings import About, checked
from ..core.types import Array, Stack

_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)[..., None]
_HOT = 8  # robust standard deviations above the neighbours


@checked
def correct(
    bracket: Bracket,
    *,
    dark: Array | Bracket | None = None,
    flat: Array | None = None,
    hot_pixels: Annotated[
        bool, About("Replace pixels far above their neighbours, in the dark frames if given.")
    ] = False,
) -> Bracket:
    """Correct a linear sensor's frames, before they are aligned.

    Parameters
    ----------
    dark
        One frame taken with no light; or one for each frame; or a bracket of them, which is
        matched by time.
    flat
        An evenly lit frame. The black level is taken off it, and the radiance is divided by it.
    """
    shape, sensor, rgb = plane_shape(bracket.frames, bracket.rgb), bracket.sensor, bracket.rgb
    darks = None if dark is None else _darks(dark, bracket)
    if darks is not None:
        # The pedestal stays, so that noise below the black level is not clipped into a bias.
        pedestal = float(np.median(darks[bracket.order[0]]))
        sensor = replace(sensor, black=pedestal, white=bracket.white, linear=True)
    if flat is not None:
        if np.shape(flat) != shape:
            raise HdrError(f"The flat field has the shape {np.shape(flat)}, but a frame {shape}.")
        field = np.asarray(flat, np.float32) - np.float32(sensor.black or 0)
        level = np.median(field, axis=(0, 1))
        if not (level > 0).all():
            raise HdrError(
                "The flat field is no brighter than black. Take its dark level off less."
            )
        field = field / level
        sensor = replace(sensor, flat=np.where(field > 0.02, field, 1).astype(np.float32))
    if darks is None and not hot_pixels:
        return replace(bracket, sensor=sensor)

    hot, notes, white = None, bracket.notes, bracket.white
    if hot_pixels:
        hot = _find_hot(bracket, darks)
        notes += (
            f"Replaced {np.count_nonzero(hot)} hot pixels by the median of their neighbours.",
        )

    def work(plane: Array) -> Array:
        frames = plane.copy() if darks is None else plane - darks + np.float32(sensor.black or 0)
        frames[plane >= white] = white
        if hot is not None:
            _mend(with_channels(frames, rgb), hot)
        return frames

    dtype = bracket.frames.dtype if darks is None else np.float32
    frames: Stack = over_planes(
        work, bracket.frames, rgb=rgb, lead=1, front=(len(bracket),), back=(3,) * rgb, dtype=dtype
    )
    return replace(bracket, frames=frames, sensor=sensor, notes=notes)


def _darks(dark: Array | Bracket, bracket: Bracket) -> Array:
    shape = plane_shape(bracket.frames, bracket.rgb)
    if isinstance(dark, Bracket):
        matches = np.isclose(bracket.times[:, None], dark.times, rtol=0.02, atol=0)
        for name, time, match in zip(bracket.names, bracket.times, matches):
            if not match.any():
                raise HdrError(f"No dark frame has the time of {name}, {time:g} s. Add one.")
        dark = np.stack([np.asarray(dark.frames)[match].mean(0) for match in matches])
    darks = np.asarray(dark, np.float32)
    if darks.shape not in (shape, (len(bracket), *shape)):
        raise HdrError(
            f"The dark frames have the shape {darks.shape}. Give one of the shape {shape}, "
            f"or {len(bracket)} of them."
        )
    return np.broadcast_to(darks, (len(bracket), *shape))


def _find_hot(bracket: Bracket, darks: Array | None) -> Array:
    """Without dark frames, a hot pixel stands far above all its neighbours, as no optics allow."""
    longest = bracket.order[-1]
    if darks is not None:
        frame = with_channels(darks[longest], bracket.rgb)
        excess = frame - ndimage.median_filter(frame, footprint=_RING, mode="mirror")
        return excess > _HOT * max(1.4826 * np.median(np.abs(excess)), 1e-4 * bracket.white)
    if bracket.samples[0].shape[1:3] != bracket.size:
        raise HdrError("Finding hot pixels in a plane this large needs a dark frame. Give one.")
    frame = np.min([plane[longest] for plane in bracket.samples], 0).astype(np.float32)
    high = ndimage.maximum_filter(frame, footprint=_RING, mode="mirror")
    spread = high - ndimage.minimum_filter(frame, footprint=_RING, mode="mirror")
    return frame - high > 3 * np.maximum(spread, max(np.median(spread), 0.004 * bracket.white))


def _mend(frames: Array, hot: Array) -> None:
    rows, columns, channels = np.nonzero(hot)
    dy, dx = (np.argwhere(_RING[..., 0]) - 1).T[..., None]
    near = (rows + dy).clip(0, hot.shape[0] - 1), (columns + dx).clip(0, hot.shape[1] - 1)
    frames[:, rows, columns, channels] = np.median(frames[:, near[0], near[1], channels], 1)
