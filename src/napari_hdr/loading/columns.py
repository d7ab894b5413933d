"""A list's other columns: what besides the time makes one frame brighter than another."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.errors import HdrError
from ..core.exposures import Exposures
from ..core.notes import Note, fact
from ..core.types import Array
from .quantities import NUMBER, plain

# Tried in this order on a title, in which underscores count as spaces.
_TITLES = {
    "aperture": r"f/?-?stop|aperture|f[- ]?number|blende",
    "ISO": r"\biso",
    "EM gain": r"\bem\b|emgain|emccd|multiplier",
    "gain": r"gain|verst[aä]rk",
    "ND": r"\bnd\b|\bod\b|neutral|density|transmi|attenuat|graufilter",
    "power": r"power|leistung|^(?!.*(\bnm\b|wave|line|temp)).*(laser|\bled\b|lamp|illum|excit)",
}
_CELL = re.compile(rf"[a-z×/ ]{{0,4}}([-+]?{NUMBER}) ?\D{{0,8}}")
_NO_FILTER = ("", "-", "none", "open", "empty", "clear")
_WATTS = {"nw": 1e-9, "μw": 1e-6, "uw": 1e-6, "mw": 1e-3, "w": 1.0}
_EM_NOISE = 2.0  # electron multiplying doubles the shot variance (Robbins and Hadwen 2003)
_WIDEST = 1e9  # no column makes one frame this many times brighter than another


class Column(NamedTuple):
    title: str
    cells: Sequence[str]
    lines: Sequence[int]


def kind_of(title: str) -> str | None:
    words = plain(title).replace("_", " ")
    return next((kind for kind, pattern in _TITLES.items() if re.search(pattern, words)), None)


def read_columns(columns: Sequence[Column], source: str) -> tuple[Exposures, list[Note]]:
    """Radiance refers to the lowest gain and the clearest filter, and else to the first frame."""
    factors: dict[str, Array] = {}
    unused, multiplied = [], np.zeros(1, bool)
    for column in columns:
        kind, numbers = kind_of(column.title), _numbers(column)
        if len(set(map(plain, column.cells))) < 2 or not np.isfinite(numbers).any():
            continue
        if np.isfinite(numbers).all() and not np.ptp(numbers) and kind != "power":
            continue
        if kind is None or (kind in ("aperture", "ISO") and not (numbers > 0).all()):
            unused.append(column.title)
            continue
        with np.errstate(all="ignore"):
            own = _checked(_READERS[kind](numbers, column, source), column, source)
        factors[kind] = factors.get(kind, 1.0) * own
        multiplied = numbers > 1 if kind == "EM gain" else multiplied

    def product(*kinds: str) -> Array | float:
        return (
            np.prod([factors[k] for k in kinds if k in factors], 0)
            if {*kinds} & {*factors}
            else 1.0
        )

    exposures = Exposures(
        gains=product("ISO", "gain", "EM gain"),
        excess_noise=np.where(multiplied, _EM_NOISE, 1.0) if multiplied.any() else 1.0,
        light=product("aperture", "ND", "power"),
    )
    notes = []
    if used := [kind for kind in factors if kind not in ("aperture", "ISO")]:
        notes.append(
            fact("columns", f"The {' and '.join(used)} in {source} is folded into the times.")
        )
    if unused:
        notes.append(fact("unused-column", (
            f"{source} also has {', '.join(map(repr, unused))}, which varies and is not used. "
            "If it changes the frames' brightness, call it gain, EM gain, ND or power."
        )))  # fmt: skip
    return exposures, notes


def _numbers(column: Column) -> Array:
    """Such as 4, x4, 12 dB, f/8, ND2 and 50%. NaN for a cell that is none."""
    matches = (_CELL.fullmatch(plain(cell)) for cell in column.cells)
    return np.array([float(match[1].replace(",", ".")) if match else np.nan for match in matches])


def _says(column: Column, pattern: str) -> bool:
    """Whether the title or a cell names a unit."""
    texts = (plain(text).replace("_", " ") for text in (column.title, *column.cells))
    return any(re.search(pattern, text) for text in texts)


def _checked(factors: Array, column: Column, source: str) -> Array:
    sound = (factors > 1 / _WIDEST) & (factors < _WIDEST)
    if not sound.all():
        numbers = _numbers(column)
        suspects = (np.isnan(numbers), numbers <= 0, ~sound)
        at = int(next(suspect for suspect in suspects if suspect.any()).argmax())
        raise HdrError(
            f"{source}, line {column.lines[at]}: {column.cells[at][:40]!r} is not possible for "
            f"{column.title[:40]!r}. Write a number above zero, or put a unit such as (dB) in "
            "the title."
        )
    return factors


def _gain(numbers: Array, column: Column, _: str) -> Array:
    if _says(column, r"db\b"):
        numbers = 10 ** (numbers / 20)
    elif _says(column, r"\be-? ?(/|per) ?(adu|dn|count)"):  # electrons for a count: the inverse
        numbers = 1 / numbers
    return numbers / numbers.min() if (numbers > 0).all() else numbers


def _em_gain(numbers: Array, column: Column, source: str) -> Array:
    """Cameras write 0 where the multiplier is off."""
    off = (numbers == 0) | [plain(cell) == "off" for cell in column.cells]
    return _gain(np.where(off, 1, numbers), column, source)


def _filter(numbers: Array, column: Column, source: str) -> Array:
    """The transmission. ND 2 is a hundredth in a lab, and a half to a photographer."""
    clear = np.array([plain(cell) in _NO_FILTER for cell in column.cells])
    given = numbers[~clear]
    whole = np.array_equal(given, np.rint(given))
    if _says(column, r"%|percent"):
        through = numbers / 100
    elif _says(column, r"transmi"):
        through = numbers / (100 if given.max() > 1 else 1)
    elif _says(column, r"\bstops?\b|\bev\b"):
        through = 2.0**-numbers
    elif _says(column, r"db\b"):
        through = 10 ** (-numbers / 10)
    elif _says(column, r"factor|\dx|x\d|×"):
        through = 1 / numbers
    elif _says(column, r"\bod|density") or (given.max() <= 6 and (given.min() == 0 or not whole)):
        through = 10.0**-numbers
    elif whole and given.min() >= 1 and given.max() > 6:
        through = 1 / numbers
    else:
        raise HdrError(
            f"{source}: is {column.title[:40]!r} an optical density, a factor or stops? "
            "Title it 'ND (OD)', 'ND (factor)', 'ND (stops)' or 'transmission (%)'."
        )
    through = np.where(clear, 1, through)
    return through / through.max()


def _power(numbers: Array, column: Column, _: str) -> Array:
    units = [re.sub(r".*\d\.? ?", "", plain(cell)) for cell in column.cells]
    watts = numbers * [_WATTS.get(unit, 1.0) for unit in units]
    return watts / watts[0] if (watts > 0).all() else watts


_READERS: dict[str, Callable[[Array, Column, str], Array]] = {
    "aperture": lambda numbers, *_: (numbers[0] / numbers) ** 2,
    "ISO": lambda numbers, *_: numbers / numbers[0],
    "gain": _gain,
    "EM gain": _em_gain,
    "ND": _filter,
    "power": _power,
}
