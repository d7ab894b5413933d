"""Lists of exposure times beside the images, from other programs and from spreadsheets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from ..core.errors import HdrError
from ..core.tables import split_rows
from .columns import Column, kind_of
from .quantities import UNITS, parse_number, plain

Row = tuple[int, list[str]]
SUFFIXES = {".txt", ".csv", ".tsv", ".hdrgen", ".lst", ".list", ".dat", ".tab"}
_EXPOSURE = r"expos|shutter|belicht|verschluss|pose|obtura|esposi|integration|露光|曝光|1/[ts]"
_TIME = r"time|zeit|temps|tiempo|tempo|tijd|dur[aé]|dauer|sec|^t\b|^[mμu]?s$"
_NOT_TIME = r"date|datum|stamp|elapsed|bias|comp|mode|program|\bev\b|index|\bno\b|\bnr\b"
_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+(?!\d)"
_UNIT = (
    r"|-+|[mμun]?(s|sec|w)|(milli|micro)?seconds|1/s|db|%|[x×]|od|ev|stops|nm|°?c|e-?/adu|name|file"
)


@dataclass(frozen=True)
class Listed:
    """`values` are seconds, or their inverses. `inverse` is None where the list doesn't say."""

    values: dict[str, float]
    columns: list[Column]  # all others, with a cell for each of the values
    inverse: bool | None
    missing: tuple[str, ...] = ()


def parse_list(text: str, names: Sequence[str], source: str) -> Listed | None:
    """The times that `text` gives for the images called `names`; None if it is no such list."""
    keys = _keys(names)
    text = re.sub(r'^"?sep=."?\n', "\n", text)
    tables = {mark: split_rows(text, mark) for mark in "\t;,"} | {" ": _words(text, keys)}
    found = {mark: _matches(rows, keys) for mark, rows in tables.items()}
    mark = max(found, key=lambda m: sum(any(map(parse_number, r[2])) for r in found[m]))
    rows = found[mark]
    numeric = sum(any(map(parse_number, cells)) for _, _, cells in rows)
    if not rows:
        return None
    header = _header(
        [cells for line, cells in tables[mark] if line < rows[0][0] and _titles(cells)]
    )
    if numeric < min(2, len(names)) and not (len(rows) > 1 and _time_column(header) is not None):
        return None
    width = max(len(cells) for _, _, cells in rows)
    rows = [(line, name, cells + [""] * (width - len(cells))) for line, name, cells in rows]
    if mark == "," and (len(header) or 2) == width - 1:
        for line, _, cells in rows:
            if re.search(r"(^|,)\d+,\d+$", ",".join(cells)) and (header or "0" in cells):
                raise HdrError(f"{source}, line {line}: is that comma a decimal mark? Use a point.")

    column, title = _choose_column(rows, header, mark)
    if column is None:
        return None
    grouping = _grouping([(line, cells[column]) for line, _, cells in rows], mark, source)
    inverse, unit = _meaning(title, [cells[column] for _, _, cells in rows])
    titles = dict(enumerate(header if mark != " " or len(header) <= width else []))
    if source.lower().endswith(".hdrgen") and not title:
        inverse, titles = True, {column + 1: "aperture", column + 2: "ISO"}

    values: dict[str, float] = {}
    kept: dict[str, tuple[int, list[str]]] = {}
    for line, name, cells in rows:
        number = parse_number(re.sub(grouping, "", cells[column]))
        value = number[0] * (unit if number[1] is None else number[1]) if number else np.nan
        if not 1e-12 <= value <= 1e12:
            raise HdrError(
                f"{source}, line {line}: {cells[column][:40]!r} is not an exposure time for "
                f"{name}. "
                "Write a number above zero; a spreadsheet may have made a fraction into a date."
            )
        if values.setdefault(name, value) != value:
            raise HdrError(f"{source}, line {line}: {name} has two different times. Keep one.")
        kept[name] = line, cells
    in_order = [kept[name] for name in names if name in kept]
    lines = [line for line, _ in in_order]
    columns = [
        Column(titles.get(n) or f"column {n + 1}", [cells[n] for _, cells in in_order], lines)
        for n in range(width)
        if n != column and not _is_also_the_time(titles.get(n, ""))
    ]
    matched = {line for line, _, _ in rows}
    others = [cell for line, cells in tables[mark] if line not in matched for cell in cells[:2]]
    missing = [c for c in others if re.fullmatch(r"[^#].*\.(jpe?g|png|tiff?|p[pg]m|bmp)", c, re.I)]
    return Listed(values, columns, inverse, tuple(missing))


def _is_also_the_time(title: str) -> bool:
    """Some lists give both t and 1/t."""
    return bool(re.search(_EXPOSURE, plain(title))) and not re.search(_NOT_TIME, plain(title))


def bare_times(text: str, count: int) -> list[str] | None:
    """A list with no names: one time on each line, perhaps under a title with the unit."""
    lines = [line.strip(' \t;,"') for line in text.splitlines()]
    times = [line for line in lines if parse_number(line)]
    titles = " ".join(line for line in lines if not parse_number(line))
    inverse, unit = _meaning(titles, times)
    if len(times) != count or inverse:
        return None
    suffix = next(name for name, seconds in UNITS.items() if seconds == unit)
    return [time if time[-1].isalpha() else f"{time} {suffix}" for time in times]


def _stem(key: str) -> str:
    return re.sub(r"\.(?=\d*[a-z])[a-z\d]{2,5}$", "", key)


def _keys(names: Sequence[str]) -> dict[str, str]:
    """A name matches whole; or without its suffix, if no other image shares the rest."""
    stems = [_stem(plain(name)) for name in names]
    unique = {stem: name for stem, name in zip(stems, names) if stems.count(stem) == 1}
    return unique | {plain(name): name for name in names}


def _image(cell: str, keys: dict[str, str]) -> str | None:
    key = re.split(r"[\\/]", plain(cell).strip("'\""))[-1] if not parse_number(cell) else cell
    return keys.get(key) or keys.get(_stem(key))


def _words(text: str, keys: dict[str, str]) -> list[Row]:
    """Split at spaces, but keep a name with spaces whole, and a unit with its number or title."""
    rows = []
    for line, content in enumerate(text.split("\n"), 1):
        words = content.split()[:64]
        comment = bool(words) and words[0].startswith("#") and not _image(words[0], keys)
        if comment:
            words = content.lstrip("# \t").split()[:64]
            if any(_image(word, keys) for word in words):
                continue
        elif "#" in words:
            words = words[: words.index("#")]
        joined = next((n for n in range(len(words), 1, -1) if _image(" ".join(words[:n]), keys)), 1)
        cells = [" ".join(words[:joined])] if words else []
        for word in words[joined:]:
            if word[0] in "([" or (plain(word) in UNITS and len(cells) > 1):
                cells[-1] += " " + word
            else:
                cells.append(word)
        rows += [(line, cells)] if cells else []
    return rows


def _matches(rows: list[Row], keys: dict[str, str]) -> list[tuple[int, str, list[str]]]:
    """The rows that name an image, with the name's cell marked so that it is no number."""
    found = []
    for line, cells in rows:
        hits = [(i, name) for i, cell in enumerate(cells[:64]) if (name := _image(cell, keys))]
        if hits and len(cells) > 1:
            at, name = min(hits, key=lambda hit: bool(parse_number(cells[hit[0]])))
            found.append((line, name, [*cells[:at], "\0", *cells[at + 1 : 64]]))
    return found


def _titles(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and not any(map(parse_number, filled))


def _header(above: list[list[str]]) -> list[str]:
    """The last row of titles. If that holds only units, they join the titles above them."""
    if len(above) > 1 and len(above[-2]) >= len(above[-1]):
        units = [plain(cell).strip("()[]") for cell in above[-1]]
        if all(re.fullmatch(_UNIT, unit) for unit in units):
            pairs = zip_longest(above[-2], units, fillvalue="")
            return [f"{title} ({unit})" if unit.strip("-") else title for title, unit in pairs]
    return above[-1] if above else []


def _time_column(header: list[str]) -> int | None:
    for pattern in _EXPOSURE, _TIME, r"[(\[][mμun]?s[)\]]":
        for index, title in enumerate(map(plain, header)):
            if re.search(pattern, title) and not re.search(_NOT_TIME, title):
                return index
    return None


def _choose_column(rows: list, header: list[str], mark: str) -> tuple[int | None, str]:
    cells, column = rows[0][2], _time_column(header)
    lined_up = mark != " " or len(header) == len(cells)
    if column is not None and lined_up and column < len(cells) and cells[column] != "\0":
        return column, header[column]
    after = cells.index("\0") + 1
    for index in *range(after, len(cells)), *range(after - 1)[::-1]:
        if 2 * sum(bool(parse_number(row[2][index])) for row in rows) >= len(rows):
            title = header[index] if lined_up and index < len(header) else ""
            if not (re.search(_NOT_TIME, plain(title)) or kind_of(title)):
                return index, title or " ".join(header[column:] if column is not None else [])
    return None, ""


def _meaning(title: str, cells: list[str]) -> tuple[bool | None, float]:
    """Whether the numbers are 1/t, and the seconds in their unit."""
    words = re.findall(r"[^\W\d_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)))
    unit = next((UNITS[word] for word in words if word in UNITS), None)
    if re.search(r"1 ?/|invers|recipro|kehrwert|\bhz\b", plain(title)):
        return True, 1 / (unit or 1)
    spelt_out = any("/" in cell or (parse_number(cell) or (0, None))[1] for cell in cells)
    return (False if unit or spelt_out else None), unit or 1.0


def _grouping(cells: list[tuple[int, str]], mark: str, source: str) -> str:
    """A pattern for what only parts thousands. 1,250 can be either, so the others must tell."""
    spaces = r"(?<=\d)[\s'’](?=\d{3})"

    def grouped(sign: str) -> list[tuple[int, str]]:
        return [(n, c) for n, c in cells if re.match(_GROUPED % re.escape(sign), c)]

    def decimal(sign: str) -> bool:
        loose = (re.sub("^" + _GROUPED % re.escape(sign), "", cell) for _, cell in cells)
        return any(re.search(re.escape(sign) + r"\d", cell) for cell in loose)

    if decimal(","):
        return spaces + (r"|\." if grouped(".") and not decimal(".") else "")
    if decimal(".") or mark == ",":
        return spaces + "|,"
    for line, cell in grouped(",") + (grouped(".") if mark == ";" else []):
        raise HdrError(
            f"{source}, line {line}: {cell!r} could have a decimal mark or a thousands separator. "
            "Save the numbers without separators."
        )
    return spaces
