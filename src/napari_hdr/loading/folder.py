"""Finding the frames among a folder's other files."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..core import limits
from ..core.errors import reading
from ..core.files import SOFTWARE
from ..core.notes import Note, fact
from . import frames, raw
from .header import Header
from .quantities import plain

_MOST_FILES = 100_000  # in a folder that holds many brackets
_LITTER = (".", "~$")  # hidden files, such as macOS's ._ twins, and Microsoft Office's locks


def natural(path: Path) -> list[int | str]:
    """A sorting key that puts 2.jpg before 10.jpg."""
    text_and_digits_in_turn = re.split(r"([0-9]+)", plain(path.name))
    return [int(part) if n % 2 else part for n, part in enumerate(text_and_digits_in_turn)]


def files_in(folder: Path, suffixes: set[str]) -> list[Path]:
    with reading(folder):
        found = [p for p in folder.iterdir() if p.suffix.lower() in suffixes and not p.is_dir()]
    return sorted((p for p in found if not p.name.startswith(_LITTER)), key=natural)


def headers_of(paths: Sequence[Path]) -> tuple[list[Header], list[Note]]:
    """Of RAW and JPEG twins the RAW file is kept, and of one data set's files the first."""
    if len(paths) > _MOST_FILES:
        limits.check_frames(paths[0].parent.name, len(paths))
    paths, notes = _without_twins(paths)
    headers = []
    covered: set[Path] = set()
    for path in paths:
        if path in covered:
            continue
        header = frames.read_header(path)
        headers.append(header)
        if header.is_stack:
            covered.update(header.companions)
    return headers, notes


def without_our_outputs(headers: list[Header]) -> list[Header]:
    """A result may have been written beside its frames. If all are ours, they are the frames."""
    return [header for header in headers if not header.software.startswith(SOFTWARE)] or headers


def _without_twins(paths: Sequence[Path]) -> tuple[Sequence[Path], list[Note]]:
    """A camera that is set to RAW + JPEG writes each frame twice, under one name."""
    raws = {path for path in paths if path.suffix.lower() in raw.SUFFIXES}
    others = set(paths) - raws
    twins = {plain(path.stem) for path in raws} & {plain(path.stem) for path in others}
    if not twins:
        return paths, []
    if raw.available():
        preferred = raws
        used = "the RAW files are used"
    else:
        preferred = others
        used = "the JPEG files are used: RAW needs the extra 'raw'"
    kept = [path for path in paths if path in preferred or plain(path.stem) not in twins]
    return kept, [fact("twins", f"Of the RAW and JPEG twins, {used}.")]
