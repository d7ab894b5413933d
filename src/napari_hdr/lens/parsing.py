"""Reading the numbers that describe a lens, from a setting or from a table in a file."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import HdrError
from ..core.files import read_text
from ..core.tables import split_rows
from ..core.types import Array
from ..loading.quantities import parse_number, plain

TABLE_SUFFIXES = ".txt", ".csv", ".tsv", ".dat"
_PASSED_OVER = re.compile(r'^(#|"?sep=).*$', re.MULTILINE)  # comments, and Excel's separator
_PARTED_WITHOUT_A_COMMA = re.compile(r"[^,][ ;]")

_Row = tuple[int, list[str]]  # the number of a line, and its cells


def numbers_in(given: str | ArrayLike, name: str) -> list[float]:
    """From a sequence, or from text that parts them with spaces, commas or semicolons."""
    text = given if isinstance(given, str) else " ".join(map(str, np.ravel(given)))
    text = plain(text).strip("[]() ")
    decimal_commas = "." not in text and _PARTED_WITHOUT_A_COMMA.search(text)
    words = re.split(r"[ ;]+" if decimal_commas else r"[ ;,]+", text)
    try:
        numbers = [float(word.strip(",").replace(",", ".")) for word in words]
    except ValueError:
        numbers = [np.nan]
    if not np.isfinite(numbers).all():
        raise HdrError(f"{name} must be numbers with spaces between, not {text[:60]!r}.")
    return numbers


def two_columns(path: Path) -> Array:
    """(2, row), sorted by the first. Titles above them, and comments, are passed over."""
    pairs: list[tuple[float, float]] = []
    for line, cells in _rows(_PASSED_OVER.sub("", read_text(path))):
        pair = _pair(cells)
        if pair is not None:
            pairs.append(pair)
        elif pairs or not _is_a_title(cells):
            raise HdrError(f"{path.name}, line {line}: write a radius or an angle, and one value.")
    places = {place for place, _ in pairs}
    if len(pairs) < 2 or len(places) < len(pairs) or min(places) < 0:
        raise HdrError(f"{path.name} needs two columns, and a row for each radius from 0 on.")
    return np.transpose(sorted(pairs))


def _rows(text: str) -> list[_Row]:
    """Split at tabs, semicolons, commas or spaces: whichever gives the most pairs of numbers."""
    by_marks = [split_rows(text, mark) for mark in "\t;,"]
    by_spaces = [(n, line.split()) for n, line in enumerate(text.split("\n"), 1) if line.split()]

    def pairs_in(rows: list[_Row]) -> int:
        return sum(_pair(cells) is not None for _, cells in rows)

    return max([*by_marks, by_spaces], key=pairs_in)


def _is_a_title(cells: list[str]) -> bool:
    return not cells or _number(cells[0]) is None


def _pair(cells: list[str]) -> tuple[float, float] | None:
    """None unless the row holds two numbers, and nothing else."""
    filled = [cell for cell in cells if cell]
    if len(filled) != 2:
        return None
    place, value = map(_number, filled)
    return None if place is None or value is None else (place, value)


def _number(cell: str) -> float | None:
    """It may end in ° or %."""
    found = parse_number(cell.strip().rstrip("°% "))
    if found is None:
        return None
    number, unit_of_time = found
    if unit_of_time is not None:
        return None
    return number / 100 if cell.strip().endswith("%") else number
