"""Responses as files: our own TOML, or by the suffix another program's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.documents import parse_document, write_document
from ..core.errors import HdrError, unknown
from ..core.figure import Figure
from ..core.files import read_text, write_text
from ..core.types import Array, PathLike
from .errors import FrameErrors
from .foreign import pfstools_curve, radiance_curve, radiance_text
from .levels import Levels

VERSION = 2
_KEYS = "method", "black", "white", "residual", "curves", "levels", "errors"
_FOREIGN_READERS = {".rsp": radiance_curve, ".m": pfstools_curve}
Table = dict[str, Any]  # of TOML


class Stored(NamedTuple):
    """The fields of a `Response` that a file keeps."""

    curve: Array | None
    method: str
    black: float = 0.0
    white: float | None = None
    residual: float | None = None
    levels: Levels | None = None
    errors: FrameErrors | None = None


def write(stored: Stored, path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".m":
        raise HdrError(f"{path}: pfstools' format is only read. Save as .toml or .rsp.")
    if suffix == ".rsp":
        if stored.curve is None and stored.black:
            raise HdrError(f"{path}: a .rsp file cannot hold a black level. Save as .toml.")
        write_text(path, radiance_text(stored.curve))
    else:
        write_document(path, "response", VERSION, _as_table(stored))


def read(path: Path) -> Stored:
    text = read_text(path)
    if read_curve := _FOREIGN_READERS.get(path.suffix.lower()):
        with blamed_on(path), np.errstate(all="ignore"):
            return Stored(read_curve(text), method=path.name)
    table = parse_document(text, path.name, "response", VERSION)
    with blamed_on(path):
        return _from_table(table)


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    """Turn whatever a file's values cause into an error that names the file."""
    try:
        yield
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        cause = str(error).rstrip(".")
        raise HdrError(f"{path.name} is not a usable response: {cause}. Save it again.") from None


def _as_table(stored: Stored) -> Table:
    levels, errors = stored.levels, stored.errors
    table: Table = {"method": stored.method, "black": float(stored.black)}
    # A white that was only assumed must not be imposed on another bracket.
    assumed = levels is not None and (levels.white.source == "assumed").all()
    if stored.white is not None and not assumed:
        table["white"] = float(stored.white)
    if stored.residual is not None:
        table["residual"] = float(stored.residual)
    if stored.curve is not None:
        table["curves"] = stored.curve.T.tolist()
    if levels is not None:
        table["levels"] = {
            "black": _figure_table(levels.black),
            "white": _figure_table(levels.white),
        }
    if errors is not None:
        by_level = errors.by_level.T.tolist()
        table["errors"] = {"by_level": by_level, "bend": errors.bend, "edge": errors.edge}
    return table


def _figure_table(figure: Figure) -> Table:
    return {
        "value": figure.value.tolist(),
        "error": figure.error.tolist(),
        "source": figure.source.tolist(),
    }


def _from_table(table: Table) -> Stored:
    for key in table:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    if "black" not in table:
        raise ValueError("it has no black level")
    white = float(table["white"]) if "white" in table else None
    residual = float(table["residual"]) if "residual" in table else None
    curve = np.array(table["curves"], float).T if "curves" in table else None
    method = str(table.get("method", "given"))
    if curve is None and method not in ("linear", "given"):
        raise ValueError("its curves are missing")
    black = float(table["black"])
    levels = _levels(table["levels"]) if "levels" in table else None
    errors = _errors(table["errors"]) if "errors" in table else None
    return Stored(curve, method, black, white, residual, levels, errors)


def _levels(table: Table) -> Levels:
    black = _figure(table["black"], "black")
    white = _figure(table["white"], "white")
    if black.value.shape != white.value.shape or (white.value <= black.value).any():
        raise ValueError("each of its black levels needs a white above it")
    return Levels(black, white)


def _figure(table: Table, name: str) -> Figure:
    value = np.array(table["value"], float, ndmin=2)
    error = np.array(table["error"], float, ndmin=2)
    source = np.array(table["source"], str, ndmin=2)
    alike = value.ndim == 2 and value.size and value.shape == error.shape == source.shape
    if not (alike and np.isfinite([value, error]).all()):
        raise ValueError(f"its {name} levels need a value, an error and a source each")
    return Figure(value, error, source)


def _errors(table: Table) -> FrameErrors:
    by_level = np.array(table["by_level"], float).T
    return FrameErrors(by_level, float(table["bend"]), float(table["edge"]))
