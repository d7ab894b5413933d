"""Finding the frames among a folder's other files."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..core import limits
from ..core.errors import HdrError, reading
from ..core.files import SOFTWARE
from ..core.notes import Note, fact
from . import frames, raw
from .header import Header
from .quantities import plain

FILES = 100_000  # in a folder that holds many brackets


def natural(path: Path) -> list[object]:
    """A sorting key that puts 2.jpg before 10.jpg."""
    parts = re.split(r"([0-9]+)", plain(path.name))
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


def files_in(folder: Path, suffixes: set[str]) -> list[Path]:
    with reading(folder):
        found = [p for p in folder.iterdir() if p.suffix.lower() in suffixes and not p.is_dir()]
    return sorted((p for p in found if not p.name.startswith((".", "~$"))), key=natural)


def headers_of(paths: Sequence[Path], whole_folder: bool) -> tuple[list[Header], list[Note]]:
    """Of RAW and JPEG twins the RAW file is kept, and of one data set's files the first.

    In a folder, our own outputs are passed over.
    """
    if len(paths) > FILES:
        limits.check_frames(paths[0].parent.name, len(paths))
    is_raw = {path: path.suffix.lower() in raw.SUFFIXES for path in paths}
    stems = [{plain(p.stem) for p in paths if is_raw[p] == kind} for kind in (False, True)]
    twins, notes = stems[0] & stems[1], []
    if twins:
        keep_raw = raw.available()
        paths = [p for p in paths if plain(p.stem) not in twins or is_raw[p] == keep_raw]
        used = (
            "the RAW files are used"
            if keep_raw
            else "the JPEG files are used: RAW needs the extra 'raw'"
        )
        notes.append(fact("twins", f"Of the RAW and JPEG twins, {used}."))
    headers: list[Header] = []
    covered: set[Path] = set()
    for path in paths:
        if path not in covered:
            headers.append(frames.read_header(path))
            covered.update(headers[-1].companions if headers[-1].pages > 1 else ())
    if whole_folder:
        headers = [h for h in headers if not h.software.startswith(SOFTWARE)] or headers
    return headers, notes


def check_alike(headers: Sequence[Header]) -> None:
    """Name the frame that differs from most of the others."""
    aspects = {
        "Use frames of one size.": [f"{h.size[1]} × {h.size[0]} pixels" for h in headers],
        "Use frames of one kind.": [("RAW" if h.sensor.linear else str(h.dtype)) for h in headers],
    }
    for advice, values in aspects.items():
        usual = max(values, key=values.count)
        for header, value in zip(headers, values):
            if value != usual:
                other = headers[values.index(usual)].path.name
                raise HdrError(f"{header.path.name} is {value}, but {other} is {usual}. {advice}")
