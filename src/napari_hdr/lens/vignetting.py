"""How much of the light a lens passes towards the edge: by a polynomial, a table or a flat."""

import re
from pathlib import Path

import numpy as np

from ..core.errors import HdrError
from ..core.files import read_text
from ..core.tables import split_rows
from ..core.types import Array
from ..loading.quantities import parse_number, plain

TABLE_SUFFIXES = ".txt", ".csv", ".tsv", ".dat"
DEAD = 0.02  # of the centre's light; less than this cannot be put right
_RADII = np.linspace(0, 1, 1001)
_REACHES = 0.88  # of the way to the edge, at least: 80° of 90°. A table's last slope goes on.
_A_SHARE = 1.5  # a larger number is no radius, so it is an angle
_CENTRE = 0.05  # of the way to the edge, within which a flat has its full light


class Falloff:
    """The light that is passed, against the radius: 1 at the centre, and the edge is at 1."""

    def __init__(self, passed: Array, source: str) -> None:
        if not (np.isfinite(passed).all() and passed[0] > 0 and (passed > DEAD * passed[0]).all()):
            raise HdrError(f"By {source}, some of the image gets no light. Check its numbers.")
        self.passed = passed / passed[0]

    def at(self, radii: Array) -> Array:
        return np.interp(radii, _RADII, self.passed).astype(np.float32)


def numbers_in(given: object, name: str) -> list[float]:
    """From a sequence, or from text that parts them with spaces, commas or semicolons."""
    text = given if isinstance(given, str) else " ".join(map(str, np.ravel(given)))  # type: ignore[call-overload]
    text = plain(text).strip("[]() ")
    decimal_commas = "." not in text and bool(re.search(r"[^,][ ;]", text))
    words = re.split(r"[ ;]+" if decimal_commas else r"[ ;,]+", text)
    try:
        numbers = [float(word.strip(",").replace(",", ".")) for word in words]
    except ValueError:
        numbers = [np.nan]
    if not np.isfinite(numbers).all():
        raise HdrError(f"{name} must be numbers with spaces between, not {text[:60]!r}.")
    return numbers


def from_polynomial(coefficients: object) -> Falloff:
    """Those of 1, r, r² and so on."""
    numbers = numbers_in(coefficients, "polynomial")
    if not 0.9 < numbers[0] < 1.1:
        raise HdrError(
            f"The polynomial starts with {numbers[0]:g}, and not near 1. Give the constant first, "
            "as in '1 0 -0.3' for 1 − 0.3 r²."
        )
    return Falloff(np.polynomial.polynomial.polyval(_RADII, numbers), "the polynomial")


def from_table(path: Path, angles: Array | None) -> Falloff:
    """Two columns: a radius from 0 to 1 or an angle in degrees, and the light that is passed.

    `angles` are a fisheye's, at even steps from its centre to its edge.
    """
    places, passed = _columns(path)
    along = _RADII
    if places[-1] > _A_SHARE:
        if angles is None or places[-1] > 2 * angles[-1]:
            raise HdrError(
                f"The first column of {path.name} runs to {places[-1]:g}. Give radii from 0 to 1; "
                "or degrees, and the fisheye's projection."
            )
        along = np.interp(_RADII, np.linspace(0, 1, len(angles)), angles)
    if places[0] > _CENTRE * along[-1] or places[-1] < _REACHES * along[-1]:
        raise HdrError(
            f"{path.name} runs from {places[0]:g} to {places[-1]:g}, and the image from 0 to "
            f"{along[-1]:g}. Give rows from the centre to the edge."
        )
    last_slope = (passed[-1] - passed[-2]) / (places[-1] - places[-2])
    beyond = last_slope * np.maximum(along - places[-1], 0)
    return Falloff(np.interp(along, places, passed) + beyond, path.name)


def _columns(path: Path) -> Array:
    """Sorted by the first. Titles above them, and comments, are passed over."""
    text = re.sub(r'(?m)^(#|"?sep=).*$', "", read_text(path))
    tables = [split_rows(text, mark) for mark in "\t;,"]
    tables.append([(n, line.split()) for n, line in enumerate(text.split("\n"), 1) if line.split()])
    rows = max(tables, key=lambda table: sum(_pair(cells) is not None for _, cells in table))
    pairs: list[tuple[float, ...]] = []
    for line, cells in rows:
        if (pair := _pair(cells)) is not None:
            pairs.append(pair)
        elif pairs or (cells and _number(cells[0]) is not None):
            raise HdrError(f"{path.name}, line {line}: write a radius or an angle, and one value.")
    if len({pair[0] for pair in pairs}) < max(len(pairs), 2) or min(pairs)[0] < 0:
        raise HdrError(f"{path.name} needs two columns, and a row for each radius from 0 on.")
    return np.transpose(sorted(pairs))


def _pair(cells: list[str]) -> tuple[float, ...] | None:
    numbers = [_number(cell) for cell in cells if cell]
    found = tuple(number for number in numbers if number is not None)
    return found if len(found) == len(numbers) == 2 else None


def _number(cell: str) -> float | None:
    found = parse_number(cell.strip().rstrip("°% "))
    if found is None or found[1] is not None:
        return None
    return found[0] / 100 if cell.strip().endswith("%") else found[0]


def from_flat(flat: Array, radii: Array) -> Array:
    """The radiance of an even field through the lens, as (row, column, colour), over its centre."""
    centre = np.nanmedian(flat[radii <= max(_CENTRE, radii.min())], 0)
    if not (centre > 0).all():
        raise HdrError("The flat is black at its centre. Give the radiance of an evenly lit field.")
    passed = (flat / centre).astype(np.float32)
    return np.where(passed > DEAD, passed, np.float32(np.nan))
