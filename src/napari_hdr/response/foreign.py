"""Other programs' response files, as text. What cannot be read raises ValueError."""

import re

import numpy as np

from ..core.types import Array

_STEPS = np.linspace(0, 1, 256)  # the levels at which a polynomial is tabulated
# Chosen by trial.
_DEGREE = 7
_DARK = 0.01  # a polynomial's error counts as a share of the exposure, down to about this

_OCTAVE_MATRIX = re.compile(r"# name: (\w+)\n((?:(?!# name:).*\n?)*)")  # its name and its body


def radiance_text(curve: Array | None) -> str:
    """Radiance's ``.rsp``. None is a linear sensor.

    It has a line for each of red, green and blue: the degree, then the coefficients from the
    highest power down.
    """
    if curve is None:
        return 3 * _polynomial_line(_STEPS, degree=1)
    degree = min(_DEGREE, len(curve) - 1)
    colours = np.broadcast_to(curve, (len(curve), 3)).T
    return "".join(_polynomial_line(colour, degree) for colour in colours)


def _polynomial_line(exposures: Array, degree: int) -> str:
    levels = np.linspace(0, 1, len(exposures))
    coefficients = np.polyfit(levels, exposures, degree, w=1 / (exposures + _DARK))
    return " ".join([str(degree), *(f"{each:.12g}" for each in coefficients)]) + "\n"


def radiance_curve(text: str) -> Array:
    """From what `radiance_text` describes."""
    lines = [line.split("#")[0].split() for line in text.splitlines()]
    rows = [[float(word) for word in words] for words in lines if words]
    if len(rows) != 3 or any(len(coefficients) != degree + 1 for degree, *coefficients in rows):
        raise ValueError("it needs three lines, each a degree and then its coefficients")
    return _as_curve(np.stack([np.polyval(row[1:], _STEPS) for row in rows], 1))


def pfstools_curve(text: str) -> Array:
    """From Octave matrices named IR, IG and IB, or IY, whose last column is the response."""
    columns = {name: _last_column(name, body) for name, body in _OCTAVE_MATRIX.findall(text)}
    for names in ("IR", "IG", "IB"), ("IY",):
        if all(name in columns for name in names):
            return _as_curve(np.array([columns[name] for name in names]).T)
    raise ValueError("it has no matrices IR, IG and IB, or IY")


def _last_column(name: str, body: str) -> list[float]:
    rows = [line.split() for line in body.splitlines() if line.strip() and line[0] != "#"]
    declared = re.search(r"# rows: (\d+)", body)
    if declared and int(declared[1]) != len(rows):
        raise ValueError(f"{name} should have {declared[1]} rows but has {len(rows)}")
    return [float(row[-1]) for row in rows]


def _as_curve(table: Array) -> Array:
    """Never negative, never falling, and 1 at white. Their files promise none of these."""
    rising = np.maximum.accumulate(table.clip(0), axis=0)
    return rising / rising[-1].mean()
