"""Units of length and time: OME-XML's symbols, which we keep, and their other spellings."""

import unicodedata
from typing import Literal, NamedTuple

CANDELAS = "cd/m²"
INCH = 0.0254  # metres


class Unit(NamedTuple):
    symbol: str  # as in OME-XML
    name: str  # as in OME-Zarr and pint
    kind: Literal["length", "time"]
    size: float  # in metres or seconds


_PREFIXES = {
    "y": ("yocto", -24), "z": ("zepto", -21), "a": ("atto", -18), "f": ("femto", -15),
    "p": ("pico", -12), "n": ("nano", -9), "µ": ("micro", -6), "m": ("milli", -3),
    "c": ("centi", -2), "d": ("deci", -1), "": ("", 0), "da": ("deca", 1), "h": ("hecto", 2),
    "k": ("kilo", 3), "M": ("mega", 6), "G": ("giga", 9), "T": ("tera", 12), "P": ("peta", 15),
    "E": ("exa", 18), "Z": ("zetta", 21), "Y": ("yotta", 24),
}  # fmt: skip
_UNITS = [
    *(Unit(f"{p}m", f"{name}meter", "length", 10.0**n) for p, (name, n) in _PREFIXES.items()),
    *(Unit(f"{p}s", f"{name}second", "time", 10.0**n) for p, (name, n) in _PREFIXES.items()),
    Unit("Å", "angstrom", "length", 1e-10),
    Unit("in", "inch", "length", INCH),
    Unit("ft", "foot", "length", 0.3048),
    Unit("yd", "yard", "length", 0.9144),
    Unit("mi", "mile", "length", 1609.344),
    Unit("min", "minute", "time", 60.0),
    Unit("h", "hour", "time", 3600.0),
    Unit("d", "day", "time", 86400.0),
]
_BY_SYMBOL = {unit.symbol: unit for unit in _UNITS}
# ImageJ's units are whatever its user typed.
_TYPED = {
    "um": "µm", "micron": "µm", "nm": "nm", "mm": "mm", "cm": "cm", "inche": "in", "feet": "ft",
    "ångström": "Å", "us": "µs", "usec": "µs", "µsec": "µs", "ms": "ms", "msec": "ms",
    "nsec": "ns", "sec": "s", "min": "min", "hr": "h", "µm": "µm",
}  # fmt: skip
_BY_WORD = {unit.name: unit for unit in _UNITS} | {k: _BY_SYMBOL[v] for k, v in _TYPED.items()}


def unit_of(text: object) -> Unit | None:
    """None for "pixel", and for whatever else is no length or time.

    Examples
    --------
    >>> unit_of("Microns").symbol, unit_of("ms").name, unit_of("pixel")
    ('µm', 'millisecond', None)
    """
    greek_mu, micro_sign = "\u03bc", "\u00b5"
    text = unicodedata.normalize("NFKC", str(text)).strip().replace(greek_mu, micro_sign)
    word = text.lower().replace("metre", "meter").removesuffix(".")
    return _BY_SYMBOL.get(text) or _BY_WORD.get(word) or _BY_WORD.get(word.removesuffix("s"))


def symbol_of(text: object) -> str:
    unit = unit_of(text)
    return unit.symbol if unit else ""
