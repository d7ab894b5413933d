"""Dark frames, the flat field, hot pixels and masks."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np

from ..core.bracket import Bracket, changed
from ..core.errors import HdrError
from ..core.notes import doubt, fact
from ..core.pieces import Piece, over_pieces
from ..core.planes import at_plane, plane_shape, with_channels
from ..core.sensor import Dark, Flat
from ..core.settings import About, stage
from ..core.types import Array, Stack
from . import applying
from .hot_pixels import hot_in_dark, hot_in_frames, mend
from .levels import decide_levels
from .measured import MeasuredCamera
from .scatter import scatter_of

_SAME_TIME = 0.02
_NEAR_WHITE = 0.995  # of the way to white; the merge gives what is above this no weight
_NORMALISED = 10  # a processed flat field with a median below this is no longer in counts


@stage("correct")
def correct(
    bracket: Bracket,
    *,
    dark: Array | Bracket | None = None,
    flat: Array | None = None,
    hot_pixels: Annotated[
        bool, About("Replace pixels far above their neighbours, in the dark frames if given.")
    ] = False,
    mask: Array | None = None,
    camera: Annotated[
        Path | MeasuredCamera | None,
        About("A measured camera, whose levels, noise and fixed patterns are then used."),
    ] = None,
) -> Bracket:
    """Correct a linear sensor's frames, before they are aligned.

    Parameters
    ----------
    dark
        One frame taken with no light; or one for each frame; or a bracket of them, which is
        matched by time.
    flat
        An evenly lit frame, or several. The black level is taken off it, and the radiance is
        divided by it.
    mask
        Not zero where a pixel is to be left out: one frame, or one for each frame.
    camera
        What `characterise` found, or its file. A `dark` or a `flat` takes the place of its own.
    """
    sensor, notes = bracket.sensor, list(bracket.notes)
    if "align" in bracket.record.steps and any(x is not None for x in (dark, flat, mask, camera)):
        notes.append(doubt("order", (
            "The frames had already been moved, so the dark, flat or mask no longer lies on the "
            "pixels that it was taken with. Correct first, and then align."
        )))  # fmt: skip
    darks = None if dark is None else _as_dark(dark, bracket)
    missing = None if mask is None else _as_mask(mask, bracket)
    hot = None
    if camera is not None:
        camera = camera if isinstance(camera, MeasuredCamera) else MeasuredCamera.load(camera)
        applying.check_fits(camera, bracket)
        sensor = applying.sensor_of(camera, bracket)
        darks = darks or applying.dark_of(camera, bracket)
        hot = applying.bad_of(camera, bracket) if camera.maps.bad.any() else None
        notes += applying.notes_on(camera, bracket)
        bracket = changed(bracket, sidecars=(*bracket.sidecars, *camera.files))
    if flat is not None:
        sensor = replace(sensor, flat=_as_flat(flat, bracket, darks or sensor.dark))
    if darks is None and missing is None and not hot_pixels:
        return changed(bracket, sensor=sensor, notes=tuple(notes))

    if hot_pixels:
        found = hot_in_frames(bracket) if darks is None else hot_in_dark(darks, bracket)
        hot = found if hot is None else hot | found
        count = np.count_nonzero(found)
        notes.append(fact("hot", f"Replaced {count} hot pixels by the median of their neighbours."))
    frames = _corrected_frames(bracket, darks, missing, hot)
    if frames.dtype != bracket.frames.dtype:
        eight_bit = bracket.frames.dtype == np.uint8 or sensor.eight_bit
        counted = bracket.survey.whole_numbers or sensor.counted
        sensor = replace(sensor, counted=counted, eight_bit=eight_bit)
    if darks is not None:
        sensor = replace(sensor, dark=darks, black=float(darks.pedestal.mean()), linear=True)
    return replace(bracket, frames=frames, sensor=sensor, notes=tuple(notes))


def _corrected_frames(
    bracket: Bracket, dark: Dark | None, missing: Array | None, hot: Array | None
) -> Stack:
    gaps, axis = bracket.survey.gaps, bracket.channel_axis
    as_floats = dark is not None or missing is not None or bool(gaps)
    top = np.iinfo(bracket.frames.dtype).max if bracket.frames.dtype.kind == "u" else np.inf
    dtype = np.dtype(np.float32) if as_floats else bracket.frames.dtype

    def work(piece: Piece) -> Array:
        frames = (gaps.blanked(piece.frames, piece.origin) if as_floats else piece.frames).astype(
            dtype
        )
        area = (slice(None), *piece.area)
        if dark is not None:
            white = dark.white[0 if axis is None else piece.index[axis]]
            unclipped = frames < np.fmin(dark.pedestal + _NEAR_WHITE * (white - dark.pedestal), top)
            np.subtract(frames, dark.excess[area], out=frames, where=unclipped)
            if dark.current is not None and np.ptp(bracket.exposures.scales):
                longer = at_plane(bracket.plane_times, piece.index) - bracket.times
                longer = (longer / bracket.exposures.light).reshape(-1, 1, 1, 1)
                np.subtract(frames, dark.current[piece.area] * longer, out=frames, where=unclipped)
        if hot is not None:
            mend(frames, hot)
        if missing is not None:
            np.copyto(frames, np.nan, where=missing[area])
        return frames

    return over_pieces(work, bracket, front=(len(bracket),), dtype=dtype, tiled=hot is None)


def _as_dark(dark: Array | Bracket, bracket: Bracket) -> Dark:
    shape, count = plane_shape(bracket.frames, bracket.rgb), 1
    if isinstance(dark, Bracket):
        dark, count = _matched_by_time(dark, bracket)
    darks = np.asarray(dark, np.float32)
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
    found = decide_levels(bracket, bracket.survey, None, None).levels.white
    white = np.where(found.source == "assumed", np.inf, found.value)
    return Dark(darks - pedestal, pedestal, scatter_of(shortest), count, white)


def _matched_by_time(darks: Bracket, bracket: Bracket) -> tuple[Array, int]:
    """The mean of the dark frames that suit each frame, and the fewest that any has.

    Darks that all have one time serve every frame, as a single dark frame does.
    """
    frames = np.asarray(darks.frames)
    if not np.ptp(darks.times):
        return frames.mean(0), len(frames)
    if np.ptp(bracket.exposures.scales):
        raise HdrError(
            "The planes have their own times. Give one dark frame, or one for each frame."
        )
    # Filters and lamps do not change a dark frame.
    wanted, taken = (each.times / each.exposures.light for each in (bracket, darks))
    matches = np.isclose(wanted[:, None], taken, rtol=_SAME_TIME, atol=0)
    for name, time, match in zip(bracket.names, wanted, matches):
        if not match.any():
            raise HdrError(f"No dark frame has the time of {name}, {time:g} s. Add one.")
    return np.stack([frames[match].mean(0) for match in matches]), int(matches.sum(1).min())


def _as_flat(flat: Array, bracket: Bracket, dark: Dark | None) -> Flat:
    shape, flats = plane_shape(bracket.frames, bracket.rgb), np.asarray(flat, np.float32)
    if shape not in (flats.shape, flats.shape[1:]):
        raise HdrError(f"The flat field has the shape {flats.shape}, but a frame {shape}.")
    flats = flats.reshape(-1, *shape)
    values = with_channels(flats.mean(0), bracket.rgb)
    median = np.nanmedian(values, (0, 1))
    if not (median > 0).all():
        raise HdrError("The flat field is no brighter than black. Take its dark level off less.")
    normalised = (median < _NORMALISED).all()
    as_stored = not normalised and np.array_equal(flats, np.rint(flats), equal_nan=True)
    if dark is not None:
        black = dark.pedestal
    elif bracket.frames.dtype == np.uint8 and bracket.rgb:  # a picture, with a curve
        black = np.zeros(len(median))
    else:
        black = decide_levels(bracket, bracket.survey, None, None).levels.black.value.mean(0)
    pedestal = (
        np.zeros(len(median)) if normalised or not (as_stored or (median > black).all()) else None
    )
    scatter = scatter_of(values)
    return Flat(values, median, pedestal, scatter, len(flats), as_stored, black.astype(np.float32))


def _as_mask(mask: Array, bracket: Bracket) -> Array:
    """(1 or exposure, row, column, 1 or colour)."""
    missing, size, count = np.asarray(mask) != 0, bracket.size, len(bracket)
    if missing.shape in (size, (count, *size)):
        missing = missing.reshape(-1, *size, 1)
    elif missing.shape in ((*size, 3), (count, *size, 3)):
        missing = missing.reshape(-1, *size, 3)
        missing = missing if bracket.rgb else missing.any(-1, keepdims=True)
    else:
        raise HdrError(
            f"The mask has the shape {missing.shape}. Give one of the shape {size}, "
            f"or {count} of them."
        )
    if missing.all():
        raise HdrError("The mask leaves out every pixel. Make it zero where the pixels are good.")
    return missing
