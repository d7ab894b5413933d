"""CSV that survives a spreadsheet, in both directions."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

from .files import write_text
from .types import PathLike

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_FORMULA = r"[=+\-@\s']"
_NUMBER_OR_DATE = r"[\d.,/: %e-]*\d[\d.,/: %e-]*$"
_TRUTH = r"(true|false)$"
_CHANGED = re.compile(f"{_FORMULA}|{_NUMBER_OR_DATE}|{_TRUTH}", re.IGNORECASE)


def as_cell(value: object) -> object:
    """Text that a spreadsheet would run or change gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and _CHANGED.match(value) else value


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    return cell[1:] if cell.startswith("'") and _CHANGED.match(cell[1:] or " ") else cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([as_cell(value) for value in row] for row in rows)
    return text.getvalue()


def write_table(path: PathLike, rows: Sequence[Mapping[str, object]]) -> None:
    """With a byte-order mark, without which Excel misreads accents."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    body = [[row.get(key, "") for key in header] for row in rows]
    write_text(path, csv_text([header, *body]), "utf-8-sig")


def split_rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """The rows that are not empty, each with its line number. Malformed text has none."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error:
        return []
    return [(line, cells) for line, cells in rows if any(cells)]
