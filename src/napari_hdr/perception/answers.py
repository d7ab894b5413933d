"""The CSV file of answers, one row each, which must survive a trip through a spreadsheet."""

from pathlib import Path
from typing import Any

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


def write_answers(path: Path, rows: list[dict[str, Any]]) -> None:
    write_table(
        path, [{key: (row | {"version": VERSION}).get(key, "") for key in _COLUMNS} for row in rows]
    )


def read_answers(path: Path) -> list[dict[str, Any]]:
    text = read_text(path)
    for mark in ",;\t":
        table = split_rows(text, mark)
        start = next(
            (n for n, (_, c) in enumerate(table) if set(_COLUMNS) <= set(map(str.lower, c))), None
        )
        if start is not None:
            break
    else:
        raise HdrError(
            f"{path.name} is not a file of answers: it lacks the columns {', '.join(_COLUMNS)}."
        )
    header, rows = [cell.lower() for cell in table[start][1]], []
    for line, cells in table[start + 1 :]:
        cells = [cell.lower() if key == "experiment" else cell for key, cell in zip(header, cells)]
        row: dict[str, Any] = dict.fromkeys(_COLUMNS, "") | dict(zip(header, map(from_cell, cells)))
        try:
            version, trial = (int(_number(row[key])) for key in ("version", "trial"))
            answer = row["answer"].lower()
            answer = f"{_number(answer):g}" if row["experiment"] == "rating" else answer
            value = _number(row["value"]) if row["experiment"] == "staircase" else ""
        except (ValueError, OverflowError):
            raise HdrError(
                f"{path.name}, line {line}: a number is missing or spoilt. Mend or remove the row."
            ) from None
        check_version(path.name, version, VERSION)
        if answer not in ANSWERS.get(row["experiment"], ()):
            raise HdrError(
                f"{path.name}, line {line}: {answer[:20]!r} is no answer in "
                f"{row['experiment'][:20]!r}."
            )
        rows.append(
            {key: row[key] for key in _COLUMNS[1:]}
            | {"trial": trial, "value": value, "answer": answer}
        )
    return rows


def _number(cell: str) -> float:
    value = float(cell.replace(",", "."))
    if not abs(value) < 1e300:
        raise ValueError(cell)
    return value
