"""Dark frames, the flat field, hot pixels and masks."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np

from ..core.bracket import Bracket, changed
from ..core.errors import HdrError
from ..core.notes import Note, doubt, fact
from ..core.pieces import Piece, over_pieces
from ..core.sensor import Dark, Sensor
from ..core.settings import About, stage
from ..core.types import Array, Stack
from . import applying
from .darks import as_dark, subtract_dark
from .flats import as_flat
from .hot_pixels import hot_in_dark, hot_in_frames, mend
from .measured import MeasuredCamera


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
    _refuse_file_names(dark=dark, flat=flat, mask=mask)
    sensor = bracket.sensor
    notes = list(bracket.notes)
    tied_to_pixels = any(given is not None for given in (dark, flat, mask, camera))
    if tied_to_pixels and "align" in bracket.record.steps:
        notes.append(_too_late())
    darks = None if dark is None else as_dark(dark, bracket)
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
    if flat is not None:  # the merge divides by it, so the frames stay as they are
        sensor = replace(sensor, flat=as_flat(flat, bracket, darks or sensor.dark))
    if darks is None and missing is None and not hot_pixels:
        return changed(bracket, sensor=sensor, notes=tuple(notes))

    if hot_pixels:
        found = hot_in_frames(bracket) if darks is None else hot_in_dark(darks, bracket)
        hot = found if hot is None else hot | found
        count = np.count_nonzero(found)
        notes.append(fact("hot", f"Replaced {count} hot pixels by the median of their neighbours."))
    frames = _corrected_frames(bracket, darks, missing, hot)
    if frames.dtype != bracket.frames.dtype:
        sensor = _remembering_depth(sensor, bracket)
    if darks is not None:
        sensor = replace(sensor, dark=darks, black=float(darks.pedestal.mean()), linear=True)
    return replace(bracket, frames=frames, sensor=sensor, notes=tuple(notes))


def _too_late() -> Note:
    return doubt("order", (
        "The frames had already been moved, so the dark, flat or mask no longer lies on the "
        "pixels that it was taken with. Correct first, and then align."
    ))  # fmt: skip


def _remembering_depth(sensor: Sensor, bracket: Bracket) -> Sensor:
    """What the bracket's frames will no longer show once they are floats."""
    eight_bit = bracket.frames.dtype == np.uint8 or sensor.eight_bit
    counted = bracket.survey.whole_numbers or sensor.counted
    return replace(sensor, counted=counted, eight_bit=eight_bit)


def _corrected_frames(
    bracket: Bracket, dark: Dark | None, missing: Array | None, hot: Array | None
) -> Stack:
    """Floats, unless only hot pixels are replaced."""
    gaps = bracket.survey.gaps
    as_floats = dark is not None or missing is not None or bool(gaps)
    dtype = np.dtype(np.float32) if as_floats else bracket.frames.dtype

    def work(piece: Piece) -> Array:
        frames = gaps.blanked(piece.frames, piece.origin) if as_floats else piece.frames
        frames = frames.astype(dtype)  # a copy, to be changed in place
        if dark is not None:
            subtract_dark(frames, dark, bracket, piece)
        if hot is not None:
            mend(frames, hot)
        if missing is not None:
            np.copyto(frames, np.nan, where=missing[:, *piece.area])
        return frames

    # A hot pixel's neighbours may lie in another tile.
    return over_pieces(work, bracket, front=(len(bracket),), dtype=dtype, tiled=hot is None)


def _refuse_file_names(**images: object) -> None:
    for name, image in images.items():
        if isinstance(image, str | Path):
            raise HdrError(
                f"Here {name} is an array, not the file {image}. "
                f"Read it first, or name it in a recipe: Recipe(correct={{{name!r}: ...}})."
            )


def _as_mask(mask: Array, bracket: Bracket) -> Array:
    """(1 or exposure, row, column, 1 or colour)."""
    missing = np.asarray(mask) != 0
    size = bracket.size
    count = len(bracket)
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
