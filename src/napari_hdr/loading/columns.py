"""A list's other columns: what besides the time makes one frame brighter than another."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.errors import HdrError
from ..core.exposures import Exposures
from ..core.notes import Note, fact
from ..core.types import Array
from .quantities import NUMBER, QUOTED, decimal, plain

# The kinds of column, tried in this order on a title, in which underscores count as spaces.
_TITLES = {
    "aperture": r"f/?-?stop|aperture|f[- ]?number|blende",
    "ISO": r"\biso",
    "EM gain": r"\bem\b|emgain|emccd|multiplier",
    "gain": r"gain|verst[aä]rk",
    "ND": r"\bnd\b|\bod\b|neutral|density|transmi|attenuat|graufilter",
    # A laser's column is its power, unless it is its wavelength or its temperature.
    "power": r"power|leistung|^(?!.*(\bnm\b|wave|line|temp)).*(laser|\bled\b|lamp|illum|excit)",
}
_AS_IN_EXIF = ("aperture", "ISO")  # which need no note, and are 0 where they are not known
_AMPLIFYING = ("ISO", "gain", "EM gain")
_DIMMING = ("aperture", "ND", "power")

_CELL = re.compile(rf"[a-z×/ ]{{0,4}}(?P<number>[-+]?{NUMBER}) ?\D{{0,8}}")
_DECIBELS = r"db\b"
_ELECTRONS_FOR_A_COUNT = r"\be-? ?(/|per) ?(adu|dn|count)"
_NO_FILTER = ("", "-", "none", "open", "empty", "clear")
_DENSEST = 6  # A greater number is taken for a factor, since this density passes a millionth.
_WATTS = {"nw": 1e-9, "μw": 1e-6, "uw": 1e-6, "mw": 1e-3, "w": 1.0}
_EM_NOISE = 2.0  # electron multiplying doubles the shot variance (Robbins and Hadwen 2003)
_WIDEST = 1e9  # no column makes one frame this many times brighter than another


@dataclass(frozen=True)
class Column:
    """A cell for each frame, and the lines of the list `source` that they are on."""

    title: str
    cells: Sequence[str]
    lines: Sequence[int]
    source: str

    @cached_property
    def numbers(self) -> Array:
        """Of cells such as 4, x4, 12 dB, f/8, ND2 and 50%. NaN for a cell that has none."""
        matches = (_CELL.fullmatch(plain(cell)) for cell in self.cells)
        return np.array([decimal(match["number"]) if match else np.nan for match in matches])

    def says(self, pattern: str) -> bool:
        """Whether the title or a cell names a unit."""
        return any(re.search(pattern, _words(text)) for text in (self.title, *self.cells))


def _words(text: str) -> str:
    return plain(text).replace("_", " ")


def kind_of(title: str) -> str | None:
    words = _words(title)
    return next((kind for kind, pattern in _TITLES.items() if re.search(pattern, words)), None)


def read_columns(columns: Sequence[Column], source: str) -> tuple[Exposures, list[Note]]:
    """Radiance refers to the lowest gain and the clearest filter, and else to the first frame."""
    factors: dict[str, Array] = {}
    excess_noise: Array | float = 1.0
    unused = []
    for column in filter(_varies, columns):
        kind = kind_of(column.title)
        if kind is None or (kind in _AS_IN_EXIF and not (column.numbers > 0).all()):
            unused.append(column.title)
            continue
        with np.errstate(all="ignore"):
            own = _FACTORS[kind](column)
            _check_is_possible(own, column)
        factors[kind] = factors.get(kind, 1.0) * own
        if kind == "EM gain":
            multiplied = column.numbers > 1
            excess_noise = np.where(multiplied, _EM_NOISE, 1.0) if multiplied.any() else 1.0

    def product(kinds: Sequence[str]) -> Array | float:
        present = [factors[kind] for kind in kinds if kind in factors]
        return np.prod(present, 0) if present else 1.0

    exposures = Exposures(
        gains=product(_AMPLIFYING), excess_noise=excess_noise, light=product(_DIMMING)
    )
    return exposures, _notes(list(factors), unused, source)


def _varies(column: Column) -> bool:
    """Whether it holds numbers that differ. Powers may differ by their unit alone."""
    is_number = np.isfinite(column.numbers)
    if len({plain(cell) for cell in column.cells}) < 2 or not is_number.any():
        return False
    one_number = is_number.all() and not np.ptp(column.numbers)
    return not one_number or kind_of(column.title) == "power"


def _notes(kinds_used: Sequence[str], titles_unused: Sequence[str], source: str) -> list[Note]:
    notes = []
    if folded := [kind for kind in kinds_used if kind not in _AS_IN_EXIF]:
        text = f"The {' and '.join(folded)} in {source} is folded into the times."
        notes.append(fact("columns", text))
    if titles_unused:
        text = (
            f"{source} also has {', '.join(map(repr, titles_unused))}, which varies and is not "
            "used. If it changes the frames' brightness, call it gain, EM gain, ND or power."
        )
        notes.append(fact("unused-column", text))
    return notes


def _check_is_possible(factors: Array, column: Column) -> None:
    """One bad cell can spoil every factor, so the likeliest culprit is named."""
    spoilt = ~((factors > 1 / _WIDEST) & (factors < _WIDEST))
    if not spoilt.any():
        return
    suspicions = (spoilt & np.isnan(column.numbers), spoilt & (column.numbers <= 0), spoilt)
    suspects = next(each for each in suspicions if each.any())
    at = int(suspects.argmax())
    raise HdrError(
        f"{column.source}, line {column.lines[at]}: {column.cells[at][:QUOTED]!r} is not possible "
        f"for {column.title[:QUOTED]!r}. Write a number above zero, or put a unit such as (dB) in "
        "the title."
    )


def _aperture(column: Column) -> Array:
    """Light goes with the opening's area."""
    return (column.numbers[0] / column.numbers) ** 2


def _iso(column: Column) -> Array:
    return column.numbers / column.numbers[0]


def _gain(column: Column) -> Array:
    return _over_the_lowest_gain(column.numbers, column)


def _em_gain(column: Column) -> Array:
    """Cameras write 0 where the multiplier is off."""
    off = (column.numbers == 0) | [plain(cell) == "off" for cell in column.cells]
    return _over_the_lowest_gain(np.where(off, 1, column.numbers), column)


def _over_the_lowest_gain(numbers: Array, column: Column) -> Array:
    gains = numbers
    if column.says(_DECIBELS):  # of a voltage
        gains = 10 ** (numbers / 20)
    elif column.says(_ELECTRONS_FOR_A_COUNT):
        gains = 1 / numbers
    return gains / gains.min() if (gains > 0).all() else gains


def _filter(column: Column) -> Array:
    clear = np.array([plain(cell) in _NO_FILTER for cell in column.cells])
    transmission = np.where(clear, 1, _transmission(column, column.numbers[~clear]))
    return transmission / transmission.max()


def _transmission(column: Column, filters: Array) -> Array:
    """ND 2 is a hundredth in a lab, and a half to a photographer.

    If no unit is named, the numbers of the `filters` in use must tell which is meant.
    """
    numbers = column.numbers
    if column.says(r"%|percent"):
        return numbers / 100
    if column.says(r"transmi"):
        return numbers / 100 if filters.max() > 1 else numbers
    if column.says(r"\bstops?\b|\bev\b"):
        return 2.0**-numbers
    if column.says(_DECIBELS):  # of a power
        return 10 ** (-numbers / 10)
    if column.says(r"factor|\dx|x\d|×"):
        return 1 / numbers

    whole = np.array_equal(filters, np.rint(filters))
    like_densities = filters.max() <= _DENSEST and (filters.min() == 0 or not whole)
    like_factors = filters.max() > _DENSEST and filters.min() >= 1 and whole
    if column.says(r"\bod|density") or like_densities:
        return 10.0**-numbers
    if like_factors:
        return 1 / numbers
    raise HdrError(
        f"{column.source}: is {column.title[:QUOTED]!r} an optical density, a factor or stops? "
        "Title it 'ND (OD)', 'ND (factor)', 'ND (stops)' or 'transmission (%)'."
    )


def _power(column: Column) -> Array:
    after_the_number = [re.sub(r".*\d\.? ?", "", plain(cell)) for cell in column.cells]
    watts = column.numbers * [_WATTS.get(unit, 1.0) for unit in after_the_number]
    return watts / watts[0] if (watts > 0).all() else watts


# For each kind, how much brighter the column makes each frame.
_FACTORS: dict[str, Callable[[Column], Array]] = {
    "aperture": _aperture,
    "ISO": _iso,
    "gain": _gain,
    "EM gain": _em_gain,
    "ND": _filter,
    "power": _power,
}
