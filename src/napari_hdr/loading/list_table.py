"""Finding the table in a list of times: its separator, its titles, and a row for each image."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from ..core.tables import split_rows
from .quantities import UNITS, parse_number, plain

NAME = "\0"  # stands in the cell that named the image, so that a name like 1 is no number
SPACES = " "
_SEPARATORS = "\t;,"
_MOST_CELLS = 64  # that are read from a line
_EXCELS_SEPARATOR_LINE = re.compile(r'^"?sep=."?\n')
_SUFFIX = re.compile(r"\.(?=\d*[a-z])[a-z\d]{2,5}$")  # has a letter, unlike the end of 0.25
_UNDER_A_TITLE = re.compile(
    r"|-+|[mμun]?(s|sec|w)|(milli|micro)?seconds|1/s|db|%|[x×]|od|ev|stops|nm|°?c|e-?/adu|name|file"
)

Line = tuple[int, list[str]]  # its number, and its cells


class Row(NamedTuple):
    """A line that names one of the images."""

    line: int
    name: str
    cells: list[str]

    @property
    def has_a_number(self) -> bool:
        return any(map(parse_number, self.cells))


@dataclass(frozen=True)
class Table:
    """Its rows all have the same number of cells. `titles` may have another, or none."""

    separator: str
    titles: list[str]
    rows: list[Row]
    other_lines: list[list[str]]

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)


class _Images:
    """A name matches whole; or without its suffix, if no other image shares the rest."""

    def __init__(self, names: Sequence[str]) -> None:
        stems = [_SUFFIX.sub("", plain(name)) for name in names]
        by_stem = {stem: name for stem, name in zip(stems, names) if stems.count(stem) == 1}
        self._by_key = by_stem | {plain(name): name for name in names}

    def named_by(self, cell: str) -> str | None:
        key = cell
        if not parse_number(cell):  # in which a slash parts no folders
            key = re.split(r"[\\/]", plain(cell).strip("'\""))[-1]
        return self._by_key.get(key) or self._by_key.get(_SUFFIX.sub("", key))


def find_table(text: str, names: Sequence[str]) -> Table | None:
    """Split by the separator that leaves the most images with a number. None if none is named."""
    images = _Images(names)
    text = _EXCELS_SEPARATOR_LINE.sub("\n", text)
    lines_by = {separator: split_rows(text, separator) for separator in _SEPARATORS}
    lines_by[SPACES] = _split_at_spaces(text, images)
    rows_by = {separator: _rows(lines, images) for separator, lines in lines_by.items()}
    separator = max(rows_by, key=lambda each: sum(row.has_a_number for row in rows_by[each]))
    lines = lines_by[separator]
    rows = rows_by[separator]
    if not rows:
        return None

    above = [cells for line, cells in lines if line < rows[0].line and _could_be_titles(cells)]
    width = max(len(row.cells) for row in rows)
    padded = [Row(line, name, cells + [""] * (width - len(cells))) for line, name, cells in rows]
    taken = {row.line for row in rows}
    others = [cells for line, cells in lines if line not in taken]
    return Table(separator, _titles(above), padded, others)


def _split_at_spaces(text: str, images: _Images) -> list[Line]:
    lines = []
    for line, content in enumerate(text.split("\n"), 1):
        if words := _uncommented(content, images):
            lines.append((line, _cells(words, images)))
    return lines


def _uncommented(content: str, images: _Images) -> list[str]:
    """A line's words. A comment may hold the titles; if it names an image, it is a row left out."""
    words = content.split()[:_MOST_CELLS]
    if words and words[0].startswith("#") and not images.named_by(words[0]):
        comment = content.lstrip("# \t").split()[:_MOST_CELLS]
        could_be_names = [*comment, _cells(comment, images)[0]] if comment else []
        return [] if any(map(images.named_by, could_be_names)) else comment
    return words[: words.index("#")] if "#" in words else words


def _cells(words: list[str], images: _Images) -> list[str]:
    """A name with spaces stays whole, and a unit stays with its number or title."""
    longest_first = range(len(words), 1, -1)
    in_name = next((n for n in longest_first if images.named_by(" ".join(words[:n]))), 1)
    cells = [" ".join(words[:in_name])]
    for word in words[in_name:]:
        is_unit = word.startswith(("(", "[")) or (plain(word) in UNITS and len(cells) > 1)
        if is_unit:
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells


def _rows(lines: list[Line], images: _Images) -> list[Row]:
    rows = []
    for line, all_cells in lines:
        cells = all_cells[:_MOST_CELLS]
        named = {at: name for at, cell in enumerate(cells) if (name := images.named_by(cell))}
        if not named or len(cells) < 2:
            continue
        # Beside the images 1.png and 2.png, a 2 may be a name or a time. Any other cell wins.
        no_numbers = [at for at in named if not parse_number(cells[at])]
        at = min(no_numbers or named)
        cells[at] = NAME
        rows.append(Row(line, named[at], cells))
    return rows


def _could_be_titles(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and not any(map(parse_number, filled))


def _titles(above: list[list[str]]) -> list[str]:
    """The last row of titles. If that holds only units, they join the titles above them."""
    if not above:
        return []
    if len(above) > 1 and len(above[-2]) >= len(above[-1]):
        units = [plain(cell).strip("()[]") for cell in above[-1]]
        if all(map(_UNDER_A_TITLE.fullmatch, units)):
            pairs = zip_longest(above[-2], units, fillvalue="")
            return [f"{title} ({unit})" if unit.strip("-") else title for title, unit in pairs]
    return above[-1]
