"""Our own small files: TOML that begins with its kind and version."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from .errors import HdrError
from .files import read_text, write_text
from .types import PathLike


def document_text(kind: str, version: int, content: dict[str, Any]) -> str:
    return tomli_w.dumps({"format": f"napari-hdr {kind}", "version": version, **content})


def write_document(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    write_text(path, document_text(kind, version, content))


def check_version(name: str, found: object, newest: int) -> None:
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise HdrError(f"{name} has no valid format version. It should be {newest}.")
    if found > newest:
        raise HdrError(
            f"{name} has format version {found}, and this release reads up to {newest}. "
            "Upgrade napari-hdr."
        )


def parse_document(text: str, name: str, kind: str, newest: int) -> dict[str, Any]:
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise HdrError(f"{name} is not valid TOML: {error}.") from None
    if content.pop("format", f"napari-hdr {kind}") != f"napari-hdr {kind}":
        raise HdrError(f"{name} is not a {kind} file. Check that it is the right file.")
    check_version(name, content.pop("version", None), newest)
    return content


def read_document(path: PathLike, kind: str, newest: int) -> dict[str, Any]:
    return parse_document(read_text(Path(path)), Path(path).name, kind, newest)
