"""The CSV file of answers, one row each, which must survive a trip through a spreadsheet."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ..core.documents import check_version
from ..core.errors import HdrError
from ..core.files import read_text
from ..core.tables import from_cell, split_rows, write_table

VERSION = 1
_COLUMNS = (
    "version",
    "experiment",
    "design",
    "observer",
    "trial",
    "scene",
    "left",
    "right",
    "value",
    "answer",
)
ANSWERS = {"pairs": ("left", "right"), "rating": tuple("12345"), "staircase": ("lower", "higher")}
_DELIMITERS = ",;\t"  # a spreadsheet's depends on its language
_LARGEST = 1e300  # leaves room to add numbers up
_QUOTED = 20  # letters of a spoilt cell, in a message

# By each column but the version. All is text, except the trial's number and a staircase's value.
Answer: TypeAlias = dict[str, Any]


def write_answers(path: Path, answers: Sequence[Answer]) -> None:
    rows = [answer | {"version": VERSION} for answer in answers]
    write_table(path, [{column: row.get(column, "") for column in _COLUMNS} for row in rows])


def read_answers(path: Path) -> list[Answer]:
    (_, header), *rows = _table_in(path)
    columns = [cell.lower() for cell in header]
    return [_answer(dict(zip(columns, cells)), path.name, line) for line, cells in rows]


def _table_in(path: Path) -> list[tuple[int, list[str]]]:
    """Each row with its line's number, from the header on. A title may stand above that."""
    text = read_text(path)
    for delimiter in _DELIMITERS:
        rows = split_rows(text, delimiter)
        for start, (_, cells) in enumerate(rows):
            if set(_COLUMNS) <= {cell.lower() for cell in cells}:
                return rows[start:]
    raise HdrError(
        f"{path.name} is not a file of answers: it lacks the columns {', '.join(_COLUMNS)}."
    )


def _answer(cells: dict[str, str], name: str, line: int) -> Answer:
    """A spreadsheet may have changed the case of our words, and the form of our numbers."""
    row = {column: from_cell(cells.get(column, "")) for column in _COLUMNS}
    experiment = row["experiment"].lower()
    answer = row["answer"].lower()
    try:
        version = int(_number(row.pop("version")))
        trial = int(_number(row["trial"]))
        value = _number(row["value"]) if experiment == "staircase" else ""
        if experiment == "rating":
            answer = f"{_number(answer):g}"
    except ValueError:
        raise HdrError(
            f"{name}, line {line}: a number is missing or spoilt. Mend or remove the row."
        ) from None
    check_version(name, version, VERSION)
    if answer not in ANSWERS.get(experiment, ()):
        raise HdrError(
            f"{name}, line {line}: {answer[:_QUOTED]!r} is no answer in {experiment[:_QUOTED]!r}."
        )
    return {**row, "experiment": experiment, "trial": trial, "value": value, "answer": answer}


def _number(cell: str) -> float:
    """With a decimal point or a decimal comma."""
    value = float(cell.replace(",", "."))
    if not abs(value) < _LARGEST:
        raise ValueError(cell)
    return value
