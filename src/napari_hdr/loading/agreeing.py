"""What to do when a bracket's files disagree on their size, orientation, colour or pixel size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import HdrError
from ..core.notes import Note, doubt, fact
from ..core.types import Array
from . import frames
from .header import UPRIGHT, Header, upright
from .values import most_common

_THUMBNAIL = 32  # cells each way
_FILES_NAMED = 3
_SAME_MATRIX = 0.01  # two profiles of one colour space differ by their rounding


def check_alike(headers: Sequence[Header]) -> None:
    """Refuse a frame whose size or type differs from that of most others."""
    sizes = [f"{header.size[1]} × {header.size[0]} pixels" for header in headers]
    kinds = ["RAW" if header.is_raw else str(header.dtype) for header in headers]
    _refuse_the_odd_one(headers, sizes, "Use frames of one size.")
    _refuse_the_odd_one(headers, kinds, "Use frames of one kind.")


def _refuse_the_odd_one(headers: Sequence[Header], values: list[str], advice: str) -> None:
    usual = most_common(values)
    other = headers[values.index(usual)].path.name
    for header, value in zip(headers, values):
        if value != usual:
            raise HdrError(f"{header.path.name} is {value}, but {other} is {usual}. {advice}")


def turned_alike(headers: Sequence[Header]) -> tuple[list[Header], list[Note]]:
    """A camera that points up or down changes its flag at random, while its pixels stay put.

    A program that turns the pixels sets the flag too. So the pixels say which it was.
    """
    usual = most_common([header.orientation for header in headers])
    with_usual_flag = [n for n, header in enumerate(headers) if header.orientation == usual]
    settled = list(headers)
    overruled = []
    for n, header in enumerate(headers):
        nearest = headers[min(with_usual_flag, key=lambda other: abs(other - n))]
        if header.orientation != usual and _stays_put(header, nearest):
            sensor = replace(header.sensor, pattern=nearest.sensor.pattern)
            settled[n] = replace(header, orientation=usual, sensor=sensor)
            overruled.append(header.path.name)
    if not overruled:
        return settled, []
    text = f"The orientation flag changes in {', '.join(overruled)}. The others' is used for all."
    return settled, [fact("orientation", text)]


def _stays_put(header: Header, model: Header) -> bool:
    """Whether its pixels match the model's better as they are stored than as they are flagged."""
    if header.shape[:2] != model.shape[:2]:
        return False
    if header.size != model.size:  # as flagged, they could not be merged at all
        return True
    if header.is_raw:  # whose pixels no program turns
        return True
    own = _ranks(header)
    other = _ranks(model)
    as_stored = own * other
    as_flagged = upright(own, header.orientation) * upright(other, model.orientation)
    return bool(as_stored.sum() > as_flagged.sum())


def _ranks(header: Header) -> Array:
    """A thumbnail as it is stored, in ranks of brightness, which no exposure changes."""
    from scipy.stats import rankdata

    image = frames.read_pixels(replace(header, orientation=UPRIGHT))
    rows, columns = (np.linspace(0, n - 1, _THUMBNAIL).round().astype(int) for n in image.shape[:2])
    small = np.atleast_3d(image[rows][:, columns]).mean(-1)
    return rankdata(np.nan_to_num(small)).reshape(small.shape)


def disagreements(headers: Sequence[Header]) -> list[Note]:
    """With the first frame, whose profile and pixel size are used."""
    first = headers[0]
    notes = []
    if odd := [h for h in headers if h.unknown_profile]:
        text = f"The colour profile of {_names(odd)} gives no primaries. They are taken as sRGB's."
        notes.append(doubt("profile", text))
    if odd := [h for h in headers if not (h.is_raw or _same_primaries(h, first))]:
        text = (
            f"{_names(odd)} has other primaries than {first.path.name}, whose are used for all. "
            "Save the frames in one colour space."
        )
        notes.append(doubt("profile", text))
    if odd := [h for h in headers if h.steps.get("X") != first.steps.get("X")]:
        text = (
            f"{_names(odd)} has another pixel size than {first.path.name}, whose is used for all."
        )
        notes.append(doubt("pixel-size", text))
    return notes


def _names(headers: Sequence[Header]) -> str:
    return ", ".join(header.path.name for header in headers[:_FILES_NAMED])


def _same_primaries(one: Header, other: Header) -> bool:
    def matrix(header: Header) -> Array:
        return np.eye(3) if header.sensor.matrix is None else header.sensor.matrix

    return bool(np.allclose(matrix(one), matrix(other), atol=_SAME_MATRIX))
