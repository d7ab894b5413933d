"""The flat field, and whether it still has a black level to be taken off."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.notes import Note, doubt, fact
from ..core.planes import plane_shape, with_channels
from ..core.sensor import Dark, Flat, Sensor
from ..core.types import Array
from ..response.levels import Levels
from ..response.model import Response
from .levels import decide_levels
from .scatter import scatter_of

# Chosen by trial.
_NORMALISED = 10  # a processed flat field with a median below this is no longer in counts
_NEGLIGIBLE = 1e-3  # of the flat's median; a smaller black level may as well come off


class SettledFlat(NamedTuple):
    flat: Flat | None
    notes: list[Note]


def as_flat(flat: Array, bracket: Bracket, dark: Dark | None) -> Flat:
    """From what `correct` was given. Unless it plainly has no black level, that is left open."""
    shape = plane_shape(bracket.frames, bracket.rgb)
    flats = np.asarray(flat, np.float32)
    if shape not in (flats.shape, flats.shape[1:]):
        raise HdrError(f"The flat field has the shape {flats.shape}, but a frame {shape}.")
    flats = flats.reshape(-1, *shape)
    values = with_channels(flats.mean(0), bracket.rgb)
    median = np.nanmedian(values, (0, 1))
    if not (median > 0).all():
        raise HdrError("The flat field is no brighter than black. Take its dark level off less.")

    normalised = (median < _NORMALISED).all()
    as_stored = not normalised and np.array_equal(flats, np.rint(flats), equal_nan=True)
    black = _rough_black(bracket, dark)
    may_have_black = as_stored or (not normalised and (median > black).all())
    return Flat(
        values=values,
        median=median,
        pedestal=None if may_have_black else np.zeros(len(median)),
        scatter=scatter_of(values),
        count=len(flats),
        as_stored=as_stored,
        rough_black=black.astype(np.float32),
    )


def _rough_black(bracket: Bracket, dark: Dark | None) -> Array:
    """For each colour, before there is a response."""
    if dark is not None:
        return dark.pedestal
    if bracket.frames.dtype == np.uint8 and bracket.rgb:  # a picture, with a curve
        return np.zeros(3)
    return decide_levels(bracket, bracket.survey).levels.black.value.mean(0)


def settled_flat(sensor: Sensor, response: Response, levels: Levels) -> SettledFlat:
    """A flat field's black level is the frames' own, unless it has been processed."""
    flat = sensor.flat
    if flat is None or flat.pedestal is not None:
        return SettledFlat(flat, [])
    black = float(levels.black.value.max())
    given = response.levels is None or (response.levels.black.source == "given").all()
    if given and response.black:  # with dark frames too, whose pedestal is another matter
        black = response.black
        flat = replace(flat, pedestal=np.full(len(flat.median), black))

    brighter = (flat.median > black).all()
    estimated = sensor.dark is None and (levels.black.source == "the pixels").any()
    negligible = abs(black) < _NEGLIGIBLE * flat.median.min()
    if brighter and (flat.as_stored or not estimated or negligible):
        note = fact("flat", f"The black level, {black:.5g}, was taken off the flat field.")
        return SettledFlat(flat, [note] if black else [])
    if flat.as_stored:
        raise HdrError(
            f"The flat field is no brighter than black, {black:.5g}. Give it as the camera stored "
            "it; or if its black is already off, divide it by its median."
        )
    note = doubt("flat", (
        f"The flat field has been processed, so it is taken to have no black level. If it still "
        f"has one ({black:.5g} in the frames), give black."
    ))  # fmt: skip
    as_it_is = replace(flat, pedestal=np.zeros(len(flat.median)))
    return SettledFlat(as_it_is, [note] if brighter else [])
