"""What to do when a bracket's files disagree on their orientation, colour or pixel size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.notes import Note, doubt, fact
from ..core.types import Array
from . import frames
from .header import Header, upright

_THUMBNAIL = 32  # cells each way


def turned_alike(headers: Sequence[Header]) -> tuple[list[Header], list[Note]]:
    """A camera that points up or down changes its flag at random, while its pixels stay put.

    A program that turns the pixels sets the flag too. So the pixels say which it was.
    """
    flags = [header.orientation for header in headers]
    usual = max(flags, key=flags.count)
    alike = [n for n, flag in enumerate(flags) if flag == usual]
    settled, overruled = list(headers), []
    for n, header in enumerate(headers):
        model = headers[min(alike, key=lambda other: abs(other - n))]
        if flags[n] != usual and header.shape[:2] == model.shape[:2] and _stays_put(header, model):
            sensor = replace(header.sensor, pattern=model.sensor.pattern)
            settled[n] = replace(header, orientation=usual, sensor=sensor)
            overruled.append(header.path.name)
    text = f"The orientation flag changes in {', '.join(overruled)}. The others' is used for all."
    return settled, [fact("orientation", text)] if overruled else []


def _stays_put(header: Header, model: Header) -> bool:
    if header.size != model.size or header.sensor.linear:
        return True
    own, other = _ranks(header), _ranks(model)
    as_flagged = upright(own, header.orientation) * upright(other, model.orientation)
    return bool((own * other).sum() > as_flagged.sum())


def _ranks(header: Header) -> Array:
    """A thumbnail as it is stored, in ranks of brightness, which no exposure changes."""
    from scipy.stats import rankdata

    image = frames.read_pixels(replace(header, orientation=1))
    rows, columns = (np.linspace(0, n - 1, _THUMBNAIL).round().astype(int) for n in image.shape[:2])
    small = np.atleast_3d(image[rows][:, columns]).mean(-1)
    return rankdata(np.nan_to_num(small)).reshape(small.shape)


def disagreements(headers: Sequence[Header]) -> list[Note]:
    """With the first frame, whose profile and pixel size are used."""
    first, notes = headers[0], []

    def names(odd: list[Header]) -> str:
        return ", ".join(header.path.name for header in odd[:3])

    if odd := [h for h in headers if h.unknown_profile]:
        text = f"The colour profile of {names(odd)} gives no primaries. They are taken as sRGB's."
        notes.append(doubt("profile", text))
    if odd := [h for h in headers if not (h.sensor.linear or _same_primaries(h, first))]:
        notes.append(doubt("profile", (
            f"{names(odd)} has other primaries than {first.path.name}, whose are used for all. "
            "Save the frames in one colour space."
        )))  # fmt: skip
    if odd := [h for h in headers if h.steps.get("X") != first.steps.get("X")]:
        notes.append(doubt("pixel-size", (
            f"{names(odd)} has another pixel size than {first.path.name}, whose is used for all."
        )))  # fmt: skip
    return notes


def _same_primaries(one: Header, other: Header) -> bool:
    a, b = (np.eye(3) if h.sensor.matrix is None else h.sensor.matrix for h in (one, other))
    return bool(np.allclose(a, b, atol=0.01))
