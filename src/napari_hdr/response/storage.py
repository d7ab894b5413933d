"""Responses as files: our own, Radiance's and pfstools'."""

import re
from dataclasses import fields
from pathlib import Path

import numpy as np

from ..core.documents import parse_document, write_document
from ..core.errors import HdrError, unknown
from ..core.figure import Figure
from ..core.files import read_text, write_text
from ..core.types import Array, PathLike
from .errors import FrameErrors
from .model import LEVELS, Levels, Response

VERSION = 2
_KEYS = "method", "black", "white", "residual", "curves", "levels", "errors"


def save_response(response: Response, path: PathLike) -> None:
    if Path(path).suffix.lower() == ".m":
        raise HdrError(f"{path}: pfstools' format is only read. Save as .toml or .rsp.")
    if Path(path).suffix.lower() == ".rsp":
        write_text(path, _polynomials(response, path))
        return
    curves = None if response.curve is None else response.curve.T.tolist()
    levels = response.levels
    # A white that was only assumed must not be imposed on another bracket.
    assumed = levels is not None and (levels.white.source == "assumed").all()
    numbers = (response.black, None if assumed else response.white, response.residual)
    table = levels and {"black": _figure_table(levels.black), "white": _figure_table(levels.white)}
    errors = response.errors
    learnt = errors and {
        "by_level": errors.by_level.T.tolist(),
        "bend": errors.bend,
        "edge": errors.edge,
    }
    values = (
        response.method,
        *(None if n is None else float(n) for n in numbers),
        curves,
        table,
        learnt,
    )
    content = {key: value for key, value in zip(_KEYS, values) if value is not None}
    write_document(path, "response", VERSION, content)


def load_response(path: PathLike) -> Response:
    path = Path(path)
    text = read_text(path)
    parse = {".rsp": _radiance, ".m": _pfstools}.get(path.suffix.lower())
    content = {} if parse else parse_document(text, path.name, "response", VERSION)
    try:
        if parse:
            with np.errstate(all="ignore"):
                curve = np.maximum.accumulate(parse(text).clip(0), axis=0)
                return Response(curve / curve[-1].mean(), method=path.name)
        for key in content.keys() - set(_KEYS):
            raise unknown("key", key, _KEYS)
        if "black" not in content:
            raise ValueError("it has no black level")
        white, residual = (float(content[k]) if k in content else None for k in _KEYS[2:4])
        own = np.array(content["curves"], float).T if "curves" in content else None
        if own is None and content.get("method", "linear") not in ("linear", "given"):
            raise ValueError("its curves are missing")
        method = str(content.get("method", "given"))
        black = float(content["black"])
        levels = _levels(content["levels"]) if "levels" in content else None
        errors = _errors(content["errors"]) if "errors" in content else None
        return Response(own, black, white, method, residual=residual, levels=levels, errors=errors)
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        cause = str(error).rstrip(".")
        raise HdrError(f"{path.name} is not a usable response: {cause}. Save it again.") from None


def _figure_table(figure: Figure) -> dict[str, list]:
    return {part.name: getattr(figure, part.name).tolist() for part in fields(figure)}


def _levels(table: dict) -> Levels:
    def figure(name: str) -> Figure:
        value, error = (np.array(table[name][key], float, ndmin=2) for key in ("value", "error"))
        source = np.array(table[name]["source"], str, ndmin=2)
        alike = value.ndim == 2 and value.size and value.shape == error.shape == source.shape
        if not (alike and np.isfinite([value, error]).all()):
            raise ValueError(f"its {name} levels need a value, an error and a source each")
        return Figure(value, error, source)

    blacks, whites = figure("black"), figure("white")
    if blacks.value.shape != whites.value.shape or (whites.value <= blacks.value).any():
        raise ValueError("each of its black levels needs a white above it")
    return Levels(blacks, whites)


def _errors(table: dict) -> FrameErrors:
    return FrameErrors(
        np.array(table["by_level"], float).T, float(table["bend"]), float(table["edge"])
    )


def _polynomials(response: Response, path: PathLike) -> str:
    """For each of red, green and blue: the degree, then coefficients from the highest power."""
    if response.curve is None and response.black:
        raise HdrError(f"{path}: a .rsp file cannot hold a black level. Save as .toml.")
    curve = LEVELS[:, None] if response.curve is None else response.curve
    levels, lines = np.linspace(0, 1, len(curve)), []
    for channel in np.broadcast_to(curve, (len(curve), 3)).T:
        degree = 1 if response.curve is None else min(7, len(curve) - 1)
        fit = np.polyfit(levels, channel, degree, w=1 / (channel + 0.01))
        lines.append(" ".join([str(degree), *(f"{c:.12g}" for c in fit)]) + "\n")
    return "".join(lines)


def _radiance(text: str) -> Array:
    rows = [line.split("#")[0].split() for line in text.splitlines()]
    numbers = [[float(word) for word in row] for row in rows if row]
    if len(numbers) != 3 or any(row[0] != len(row) - 2 for row in numbers):
        raise ValueError("it needs three lines, each a degree and then its coefficients")
    return np.stack([np.polyval(row[1:], LEVELS) for row in numbers], 1)


def _pfstools(text: str) -> Array:
    """Octave matrices named IR, IG and IB, or IY, whose last column is the response."""
    tables = {}
    for name, body in re.findall(r"# name: (\w+)\n((?:(?!# name:).*\n?)*)", text):
        rows = [line.split() for line in body.splitlines() if line.strip() and line[0] != "#"]
        declared = re.search(r"# rows: (\d+)", body)
        if declared and int(declared[1]) != len(rows):
            raise ValueError(f"{name} should have {declared[1]} rows but has {len(rows)}")
        tables[name] = [float(row[-1]) for row in rows]
    for names in ("IR", "IG", "IB"), ("IY",):
        if all(name in tables for name in names):
            return np.array([tables[name] for name in names]).T
    raise ValueError("it has no matrices IR, IG and IB, or IY")
