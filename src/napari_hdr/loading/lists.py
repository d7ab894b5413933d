"""Lists of exposure times beside the images, from other programs and from spreadsheets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.errors import HdrError
from ..core.exposures import LONGEST, SHORTEST
from .columns import Column, kind_of
from .list_table import NAME, SPACES, Row, Table, find_table
from .quantities import QUOTED, UNITS, parse_number, plain

SUFFIXES = {".txt", ".csv", ".tsv", ".hdrgen", ".lst", ".list", ".dat", ".tab"}

# The title of the times' column, from the surest sign to the weakest; and what rules one out.
_EXPOSURE = r"expos|shutter|belicht|verschluss|pose|obtura|esposi|integration|露光|曝光|1/[ts]"
_TIME = r"time|zeit|temps|tiempo|tempo|tijd|dur[aé]|dauer|sec|^t\b|^[mμu]?s$"
_UNIT_IN_BRACKETS = r"[(\[][mμun]?s[)\]]"
_NOT_TIME = r"date|datum|stamp|elapsed|bias|comp|mode|program|\bev\b|index|\bno\b|\bnr\b"
_INVERSE = r"1 ?/|invers|recipro|kehrwert|\bhz\b"

_SPACE_IN_THOUSANDS = r"(?<=\d)[\s'’](?=\d{3})"  # 2 000, and the Swiss 2'000
_IMAGE_NAME = re.compile(r"[^#].*\.(jpe?g|png|tiff?|p[pg]m|bmp)", re.IGNORECASE)


@dataclass(frozen=True)
class Listed:
    """`values` are seconds, or their inverses. `inverse` is None where the list doesn't say."""

    values: dict[str, float]
    columns: list[Column]  # all others, with a cell for each of the values
    inverse: bool | None
    missing: tuple[str, ...] = ()  # images that it lists, and that are not among the frames


class _TimeColumn(NamedTuple):
    at: int
    title: str


class _Meaning(NamedTuple):
    inverse: bool | None  # whether the numbers are 1/t, if that is known
    unit: float  # what a number with no unit of its own is multiplied by


def parse_list(text: str, names: Sequence[str], source: str) -> Listed | None:
    """The times that `text` gives for the images called `names`; None if it is no such list."""
    table = find_table(text, names)
    if table is None or not _is_about_times(table, len(names)):
        return None
    _refuse_split_decimals(table, source)
    column = _time_column(table)
    if column is None:
        return None
    inverse, unit = _meaning(column.title, [row.cells[column.at] for row in table.rows])
    values = _values(table, column.at, unit, source)

    titles = dict(enumerate(table.titles))
    if table.separator == SPACES and len(titles) > table.width:  # then a title has several words
        titles = {}
    if source.lower().endswith(".hdrgen") and not column.title:
        # pfscalibration's lists have no titles, and hold a name, 1/t, the aperture and the ISO.
        inverse = True
        titles = {column.at + 1: "aperture", column.at + 2: "ISO"}
    others = _other_columns(table, column.at, titles, names, source)
    return Listed(values, others, inverse, _other_images(table))


def bare_times(text: str, count: int) -> list[str] | None:
    """A list with no names: one time on each line, perhaps under a title with the unit."""
    lines = [line.strip(' \t;,"') for line in text.splitlines()]
    times = [line for line in lines if parse_number(line)]
    title = " ".join(line for line in lines if not parse_number(line))
    inverse, unit = _meaning(title, times)
    if len(times) != count or inverse:
        return None
    symbol = next(name for name, seconds in UNITS.items() if seconds == unit)
    return [time if time[-1].isalpha() else f"{time} {symbol}" for time in times]


def _is_about_times(table: Table, images: int) -> bool:
    """Notes may name the images too. A list has numbers beside them, or a title for the times."""
    with_numbers = sum(row.has_a_number for row in table.rows)
    if with_numbers >= min(2, images):
        return True
    return len(table.rows) > 1 and _titled_as_time(table.titles) is not None


def _refuse_split_decimals(table: Table, source: str) -> None:
    """Where commas part the cells, a time of 0,01 leaves one cell more than there are titles."""
    expected = len(table.titles) or 2  # a name and a time
    if table.separator != "," or table.width != expected + 1:
        return
    for row in table.rows:
        ends_in_two_integers = re.search(r"(^|,)\d+,\d+$", ",".join(row.cells))
        if ends_in_two_integers and (table.titles or "0" in row.cells):
            raise HdrError(f"{source}, line {row.line}: is that comma a decimal mark? Use a point.")


def _title_says(pattern: str, title: str) -> bool:
    words = plain(title)
    return bool(re.search(pattern, words)) and not re.search(_NOT_TIME, words)


def _titled_as_time(titles: list[str]) -> int | None:
    for pattern in _EXPOSURE, _TIME, _UNIT_IN_BRACKETS:
        for at, title in enumerate(titles):
            if _title_says(pattern, title):
                return at
    return None


def _time_column(table: Table) -> _TimeColumn | None:
    """The one so titled. Else the nearest of numbers after the names, or failing that before."""
    titles = table.titles
    first_row = table.rows[0].cells
    titled = _titled_as_time(titles)
    lined_up = table.separator != SPACES or len(titles) == table.width
    if titled is not None and lined_up and titled < table.width and first_row[titled] != NAME:
        return _TimeColumn(titled, titles[titled])

    names_at = first_row.index(NAME)
    for at in *range(names_at + 1, table.width), *reversed(range(names_at)):
        title = titles[at] if lined_up and at < len(titles) else ""
        is_something_else = re.search(_NOT_TIME, plain(title)) or kind_of(title)
        if is_something_else or not _holds_mostly_numbers(table.rows, at):
            continue
        if not title and titled is not None:  # its words are over no column, but may name a unit
            title = " ".join(titles[titled:])
        return _TimeColumn(at, title)
    return None


def _holds_mostly_numbers(rows: list[Row], at: int) -> bool:
    return 2 * sum(parse_number(row.cells[at]) is not None for row in rows) >= len(rows)


def _meaning(title: str, cells: list[str]) -> _Meaning:
    """From the title. A unit or a fraction in a cell also shows that it is a time."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)  # ExposureMs is two words
    words = re.findall(r"[^\W\d_]+", plain(spaced))
    unit = next((UNITS[word] for word in words if word in UNITS), None)
    if re.search(_INVERSE, plain(title)):
        return _Meaning(inverse=True, unit=1 / (unit or 1))
    if unit or any(map(_is_spelt_as_a_time, cells)):
        return _Meaning(inverse=False, unit=unit or 1.0)
    return _Meaning(inverse=None, unit=1.0)


def _is_spelt_as_a_time(cell: str) -> bool:
    found = parse_number(cell)
    return "/" in cell or (found is not None and found.unit is not None)


def _values(table: Table, at: int, unit: float, source: str) -> dict[str, float]:
    """Each image's number in a column."""
    thousands_marks = _thousands_marks(table, at, source)
    values: dict[str, float] = {}
    for line, name, cells in table.rows:
        found = parse_number(re.sub(thousands_marks, "", cells[at]))
        value = found.value * (found.unit or unit) if found else np.nan
        if not SHORTEST <= value <= LONGEST:
            raise HdrError(
                f"{source}, line {line}: {cells[at][:QUOTED]!r} is not an exposure time for "
                f"{name}. Write a number above zero; a spreadsheet may have made a fraction into "
                "a date."
            )
        if values.setdefault(name, value) != value:
            raise HdrError(f"{source}, line {line}: {name} has two different times. Keep one.")
    return values


def _thousands_marks(table: Table, at: int, source: str) -> str:
    """A pattern for what only parts thousands. 1,250 can be either, so the others must tell."""

    def in_threes(mark: str) -> str:
        return rf"^[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+(?!\d)"

    def grouped_by(mark: str) -> list[Row]:
        return [row for row in table.rows if re.match(in_threes(mark), row.cells[at])]

    def is_decimal(mark: str) -> bool:
        """Whether a cell has it where it cannot part thousands."""
        rests = (re.sub(in_threes(mark), "", row.cells[at]) for row in table.rows)
        return any(re.search(re.escape(mark) + r"\d", rest) for rest in rests)

    if is_decimal(","):
        if grouped_by(".") and not is_decimal("."):
            return _SPACE_IN_THOUSANDS + r"|\."
        return _SPACE_IN_THOUSANDS
    if is_decimal(".") or table.separator == ",":
        return _SPACE_IN_THOUSANDS + "|,"

    doubtful = grouped_by(",")
    if table.separator == ";":  # which Excel writes where the comma is the decimal mark
        doubtful += grouped_by(".")
    if doubtful:
        row = doubtful[0]
        raise HdrError(
            f"{source}, line {row.line}: {row.cells[at]!r} could have a decimal mark or a "
            "thousands separator. Save the numbers without separators."
        )
    return _SPACE_IN_THOUSANDS


def _other_columns(
    table: Table, time_at: int, titles: dict[int, str], names: Sequence[str], source: str
) -> list[Column]:
    """With their cells in the order of `names`."""
    by_name = {row.name: row for row in table.rows}
    rows = [by_name[name] for name in names if name in by_name]
    lines = [row.line for row in rows]
    columns = []
    for at in range(table.width):
        title = titles.get(at) or f"column {at + 1}"
        is_also_the_time = _title_says(_EXPOSURE, title)  # some lists give both t and 1/t
        if at != time_at and not is_also_the_time:
            columns.append(Column(title, [row.cells[at] for row in rows], lines, source))
    return columns


def _other_images(table: Table) -> tuple[str, ...]:
    """A name comes first in its line, or after a running number."""
    cells = (cell for line in table.other_lines for cell in line[:2])
    return tuple(filter(_IMAGE_NAME.fullmatch, cells))
